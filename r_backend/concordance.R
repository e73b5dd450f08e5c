# The share of comparable pairs in which the one with the higher risk fails first.
harrell <- function(y, risk) {
  survival::concordancefit(survival::Surv(ranked_time(y), y[, 2]), risk, reverse = TRUE)$concordance
}
