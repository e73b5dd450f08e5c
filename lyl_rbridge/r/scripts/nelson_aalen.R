# The Nelson-Aalen estimator: Breslow's baseline when everyone has the same risk.

fit <- function(y, weights) fitted_model(baseline = breslow(y, numeric(nrow(y)), weights))

predict <- function(model, x, times = NULL) {
  proportional_hazard(model$baseline, numeric(nrow(x)), times)
}
