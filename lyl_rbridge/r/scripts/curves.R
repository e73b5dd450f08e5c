# Step functions of time, shared by the hazard learners.

# `curves` has a row per subject and a column per knot.
evaluate_steps <- function(curves, knots, times, start) {
  position <- findInterval(times, knots)
  values <- matrix(curves, ncol = length(knots))[, pmax(position, 1), drop = FALSE]
  values[, position == 0] <- start
  values
}

proportional_hazard <- function(baseline, predictor, times) {
  hazard <- baseline$hazard[findInterval(times, baseline$times) + 1]
  tcrossprod(relative_risk(as.vector(predictor), baseline$centre), hazard)
}
