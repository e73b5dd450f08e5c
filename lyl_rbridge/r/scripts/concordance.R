# The share of comparable pairs in which the one with the higher risk fails first.
harrell <- function(y, risk) {
  response <- survival::Surv(ranked_time(y), has_event(y))
  survival::concordancefit(response, risk, reverse = TRUE)$concordance
}
