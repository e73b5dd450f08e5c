# The share of comparable pairs in which the one with the higher risk fails first.
harrell <- function(y, risk) {
  survival::concordancefit(survival::Surv(ranked_time(y), has_event(y)), risk, reverse = TRUE)$concordance
}
