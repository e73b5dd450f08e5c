# The tilt of a propensity's log odds that balances the columns of `x`, under normal priors.
# The first column is the constant.

# The loss's slope in a coefficient is the gap between the arms' weighted sums of its column. It is
# scaled to curve as the logistic likelihood does, so that a prior means the same under both.
tilt <- function(x, y, log_odds, sd, weights) {
  precision <- 1 / c(10, sd)^2
  sign <- 2 * y - 1
  weights <- or_ones(weights, length(y))
  scale <- weights * weighted.mean(dlogis(log_odds), weights)
  other_odds <- function(predictor) relative_risk(-sign * predictor, 0)
  imbalance <- list(evaluate = function(predictor) {
    odds <- other_odds(predictor)
    list(loss = sum(scale * (odds - sign * predictor)), slope = -scale * sign * (1 + odds))
  })
  beta <- numeric(ncol(x))
  for (pass in 1:2) {
    curvature <- weighted_squares(x, scale * other_odds(log_odds + drop(x %*% beta)))
    root <- chol(curvature + diag(precision))
    beta <- posterior_mode(x, log_odds, imbalance, precision, beta, root)
  }
  plogis(log_odds + drop(x %*% beta))
}
