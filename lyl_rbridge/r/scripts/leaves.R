# A survival forest's curves, from which rows share a leaf.
#
# rfsrc builds these while it grows and predicts, along with curves that we never read, and that
# takes half of its time. The tests hold both to the same numbers.

# Each leaf's Nelson-Aalen and Kaplan-Meier steps, in one sorted list. A key is
# leaf * span + rank, with leaves numbered on from tree to tree.
leaf_steps <- function(membership, inbag, rank, event) {
  leaves <- apply(membership, 2, max)
  first_leaf <- cumsum(leaves) - leaves
  span <- max(rank) + 1
  cell <- rep(which(inbag > 0), inbag[inbag > 0])
  row <- (cell - 1) %% length(rank) + 1
  key <- (first_leaf[(cell - 1) %/% length(rank) + 1] + membership[cell]) * span + rank[row]
  events <- rle(sort(key[event[row] == 1]))
  key <- sort(key)
  leaf <- events$values %/% span
  at_risk <- findInterval((leaf + 1) * span, key) - findInterval(events$values - 0.5, key)
  jump <- events$lengths / at_risk
  sum_in_leaf <- function(values) {
    running <- cumsum(values)
    running - (running - values)[match(leaf, leaf)]
  }
  survival <- exp(sum_in_leaf(log1p(-jump * (jump < 1)))) * (jump < 1)
  list(keys = events$values, leaf = leaf, chf = sum_in_leaf(jump), survival = survival,
       first_leaf = first_leaf, leaves = leaves, span = span)
}

# The mean over trees of "chf" or "survival", with a row per subject and a column per rank.
ensemble_curves <- function(steps, membership, ranks, what) {
  values <- c(if (what == "survival") 1 else 0, steps[[what]])
  distinct <- sort(unique(ranks))
  total <- 0
  bounds <- findInterval(c(steps$first_leaf, sum(steps$leaves)), steps$leaf)
  for (tree in seq_along(steps$leaves)) {
    own <- seq.int(bounds[tree] + 1, length.out = bounds[tree + 1] - bounds[tree])
    leaf <- rep(steps$first_leaf[tree] + seq_len(steps$leaves[tree]), each = length(distinct))
    step <- findInterval(leaf * steps$span + distinct, steps$keys[own]) + 1
    # The last step so far may be an earlier leaf's, and then this leaf has had none.
    position <- c(0, own)[step] * (c(0, steps$leaf[own])[step] == leaf)
    curves <- matrix(values[position + 1], length(distinct))
    total <- total + curves[, membership[, tree], drop = FALSE]
  }
  t(total[match(ranks, distinct), , drop = FALSE]) / length(steps$leaves)
}
