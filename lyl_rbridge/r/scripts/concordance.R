# The share of comparable pairs in which the one with the higher risk fails first.
harrell <- function(y, risk, weights = NULL) {
  response <- survival::Surv(ranked_time(y), has_event(y))
  weights <- or_ones(weights, length(risk))
  survival::concordancefit(response, risk, weights = weights, reverse = TRUE)$concordance
}
