# The Nelson-Aalen estimator: Breslow's baseline when everyone has the same risk.

fit <- function(y, weights) fitted_model(baseline = breslow(y, numeric(nrow(y)), weights))

predict <- function(model, x, times = NULL) {
  proportional_hazard(model$baseline, numeric(nrow(x)), times)
}

# A copy of a model of relative risks, or a new one without covariates, with these jumps.
with_baseline <- function(model, times, jumps) {
  baseline <- list(times = times, hazard = c(0, cumsum(jumps)), centre = 0)
  do.call(fitted_model, modifyList(as.list(model), list(baseline = baseline)))
}
