# The other side of each comparison in speed.py, which times the whole of this script.
# Usage: Rscript rivals.R RIVAL DATA.csv HORIZON

arguments <- commandArgs(trailingOnly = TRUE)
d <- read.csv(arguments[2])
horizon <- as.numeric(arguments[3])
covariates <- names(d)[-(1:3)]

rivals <- list(
  grf = function() {
    x <- as.matrix(d[covariates])
    forest <- grf::causal_survival_forest(
      x, d$time, d$A, as.numeric(d$status > 0), horizon = horizon, num.threads = 2,
      failure.times = seq(min(d$time), horizon, length.out = 50)
    )
    grf::average_treatment_effect(forest)
    grf::best_linear_projection(forest, x)
  },
  mets = function() {
    d$A <- factor(d$A)
    resmeanATE(Event(time, status) ~ A + x1 + x2 + x3 + x4, d, time = horizon, cause = 1,
               treat.model = A ~ x1 + x2 + x3 + x4, outcome = "rmst-cause", model = "lin")
  }
)

library(arguments[1], character.only = TRUE)
invisible(rivals[[arguments[1]]]())
