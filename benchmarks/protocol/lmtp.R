# lmtp's sequentially doubly robust risk, had everyone stayed in one arm, with plain regressions.
# Usage: Rscript lmtp.R WIDE.csv PERIODS

arguments <- commandArgs(trailingOnly = TRUE)
d <- read.csv(arguments[1])
periods <- function(name) paste0(name, "_", seq_len(as.integer(arguments[2])))

set.seed(1)
fit <- lmtp::lmtp_sdr(
  d, trt = periods("on"), outcome = periods("failed"), compete = periods("competing"),
  cens = periods("seen"), baseline = c("age", "sex", "crp"), time_vary = as.list(periods("marker")),
  shift = lmtp::static_binary_on, outcome_type = "survival", mtp = FALSE
)
cat(1 - fit$estimate@x, fit$estimate@std_error, "\n")
