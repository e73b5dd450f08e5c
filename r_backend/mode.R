# The coefficients that minimise a convex loss of the linear predictor, under normal priors.

# `root` is the Cholesky factor of a nearby curvature. In its coordinates BFGS needs only a few
# steps, and none of them costs more than a product of `x` with a vector.
posterior_mode <- function(x, offset, likelihood, precision, start, root) {
  last <- NULL
  at <- function(step) {
    if (!identical(step, last$step)) {
      beta <- start + backsolve(root, step)
      last <<- c(likelihood$evaluate(offset + drop(x %*% beta)), list(step = step, beta = beta))
    }
    last
  }
  loss <- function(step) at(step)$loss + sum(precision * at(step)$beta^2) / 2
  slope <- function(step) {
    gradient <- drop(crossprod(x, at(step)$slope)) + precision * at(step)$beta
    backsolve(root, gradient, transpose = TRUE)
  }
  found <- optim(0 * start, loss, slope, method = "BFGS", control = list(reltol = 1e-10))
  start + backsolve(root, found$par)
}
