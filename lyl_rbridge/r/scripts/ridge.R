# Ridge regression of many outcomes on one design, with one penalty, so that sums of outcomes have
# the sums of their predictions.

# By generalised cross-validation, with each outcome on the scale of its own variance.
choose_penalty <- function(squares, products, spread, rows) {
  parts <- eigen(squares, symmetric = TRUE)
  sizes <- pmax(parts$values, 0)
  varies <- spread > 0
  along <- crossprod(parts$vectors, products[, varies, drop = FALSE])
  explained <- drop(along^2 %*% (1 / spread[varies]))
  penalties <- 10^seq(-1, 5, by = 0.25)
  loss <- vapply(penalties, function(penalty) {
    left <- sum(varies) - sum(explained * (sizes + 2 * penalty) / (sizes + penalty)^2)
    left / max(1 - (1 + sum(sizes / (sizes + penalty))) / rows, 1e-6)^2
  }, 0)
  penalties[which.min(loss)]
}

# Predictions for every row, from the other folds' rows of positive weight. Where those are none,
# as with one fold, they come from all such rows. The outcomes at `leading` choose the penalty.
held_out <- function(x, y, weights, folds, leading) {
  means <- colSums(y * weights) / sum(weights)
  x <- cbind(1, sweep(x, 2, colSums(x * weights) / sum(weights)))
  y <- sweep(y, 2, means)
  spread <- colSums(y^2 * weights) * (seq_len(ncol(y)) %in% (leading + 1))
  found <- matrix(means, nrow(y), ncol(y), byrow = TRUE)
  if (!any(spread > 0) || ncol(x) == 1) return(found)
  sums <- function(rows) {
    own <- x[rows, , drop = FALSE]
    crossprod(own * weights[rows], cbind(own, y[rows, , drop = FALSE]))
  }
  rows <- split(seq_len(nrow(x)), folds)
  each <- lapply(rows, sums)
  all <- Reduce(`+`, each)
  design <- seq_len(ncol(x))
  penalty <- choose_penalty(all[-1, design[-1], drop = FALSE], all[-1, -design, drop = FALSE],
                            spread, sum(weights > 0))
  for (fold in seq_along(rows)) {
    known <- if (any(weights[-rows[[fold]]] > 0)) all - each[[fold]] else all
    slopes <- solve(known[, design] + diag(c(0, rep(penalty, ncol(x) - 1))), known[, -design])
    found[rows[[fold]], ] <- found[rows[[fold]], ] + x[rows[[fold]], , drop = FALSE] %*% slopes
  }
  found
}
