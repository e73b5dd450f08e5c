# Step functions of time, shared by the hazard learners. `y` has the columns time and event.

event_times <- function(y) sort(unique(y[y[, 2] == 1, 1]))

# These learners use only the order of times. Ranks keep them clear of tolerances that merge
# times in tiny units, and of rules against time 0. Rank k + 1 is the k-th event time.
ranked_time <- function(y) findInterval(y[, 1], event_times(y)) + 1

# `curves` has a row per subject and a column per knot.
evaluate_steps <- function(curves, knots, times, start) {
  position <- findInterval(times, knots)
  values <- matrix(curves, ncol = length(knots))[, pmax(position, 1), drop = FALSE]
  values[, position == 0] <- start
  values
}

# The limit only keeps exp() finite when a coefficient diverges.
relative_risk <- function(predictor, centre) exp(pmin(pmax(predictor - centre, -300), 300))

# Breslow's baseline. Efron's jumps are not Nelson-Aalen's under ties, and can pass 1.
# Centring avoids 0 * Inf with a covariate such as calendar year.
breslow <- function(y, predictor, weights = NULL) {
  centre <- mean(predictor)
  by_time <- order(y[, 1])
  time <- y[by_time, 1]
  weights <- or_ones(weights, nrow(y))[by_time]
  at_risk <- rev(cumsum(rev(weights * relative_risk(predictor[by_time], centre))))
  has_event <- y[by_time, 2] == 1
  events <- rle(time[has_event])
  counts <- diff(c(0, cumsum(weights[has_event])[cumsum(events$lengths)]))
  first_at_risk <- findInterval(events$values, time, left.open = TRUE) + 1
  list(times = events$values, hazard = c(0, cumsum(counts / at_risk[first_at_risk])),
       centre = centre)
}

proportional_hazard <- function(baseline, predictor, times) {
  hazard <- baseline$hazard[findInterval(times, baseline$times) + 1]
  tcrossprod(relative_risk(as.vector(predictor), baseline$centre), hazard)
}
