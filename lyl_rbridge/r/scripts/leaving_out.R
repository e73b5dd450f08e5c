# Ridge regressions of many outcomes, each on all of one design but a few of its columns. One
# inverse serves them all: leaving columns out is holding their coefficients at zero.

penalties <- 10^(-1:5)

# `columns` lists the positions to leave out, and `outcomes` those of the outcomes that leave them.
slopes_without <- function(inverse, products, columns, outcomes) {
  slopes <- inverse %*% products
  for (k in which(lengths(columns) > 0)) {
    out <- columns[[k]]
    own <- outcomes[[k]]
    pull <- solve(inverse[out, out, drop = FALSE], slopes[out, own, drop = FALSE])
    slopes[, own] <- slopes[, own] - inverse[, out, drop = FALSE] %*% pull
    slopes[out, own] <- 0
  }
  slopes
}

# Each row's predictions from the other folds, under the penalty that gives each outcome its least
# loss. An outcome is not learnt from the columns whose `source` is its `left_out`.
held_out <- function(x, y, weights, folds, source, left_out) {
  x <- cbind(1, x)
  outcomes <- split(seq_len(ncol(y)), left_out)
  columns <- lapply(outcomes, function(own) 1 + which(source == left_out[own[1]]))
  rows <- split(seq_len(nrow(x)), folds)
  squares <- lapply(rows, function(own) weighted_squares(x, weights, own))
  products <- lapply(rows, function(own) {
    crossprod(x[own, , drop = FALSE] * weights[own], y[own, , drop = FALSE])
  })
  of_others <- function(each) {
    all <- Reduce(`+`, each)
    if (length(each) == 1) each else lapply(each, function(own) all - own)
  }
  squares <- of_others(squares)
  products <- of_others(products)
  best <- found <- 0 * y
  least <- rep(Inf, ncol(y))
  for (penalty in penalties) {
    prior <- diag(c(0, rep(penalty, ncol(x) - 1)), ncol(x))
    for (fold in seq_along(rows)) {
      inverse <- chol2inv(chol(squares[[fold]] + prior))
      slopes <- slopes_without(inverse, products[[fold]], columns, outcomes)
      found[rows[[fold]], ] <- x[rows[[fold]], , drop = FALSE] %*% slopes
    }
    loss <- colSums(weights * (y - found)^2)
    best[, loss < least] <- found[, loss < least]
    least <- pmin(least, loss)
  }
  best
}
