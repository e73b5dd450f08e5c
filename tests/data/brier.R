# Gives the numbers in tests/learners/test_brier.py. Run it in this folder, with riskRegression.
library(riskRegression)
library(prodlim)
library(survival)
data <- read.csv("paper_n1000_tied.csv")
times <- c(6, 15, 20)
risks <- outer(plogis(data$x1 - data$A), times / 25)
brier <- function(formula, ...) {
  scores <- Score(list(own = risks), formula, data, times = times, metrics = "brier",
                  null.model = FALSE, se.fit = FALSE, cens.model = "km", ...)
  format(scores$Brier$score$Brier, digits = 12)
}
data$any <- 1 * (data$status > 0)
print(rbind(brier(Hist(time, status) ~ 1, cause = 1), brier(Hist(time, status) ~ 1, cause = 2),
            brier(Hist(time, any) ~ 1)))
