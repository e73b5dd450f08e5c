# Forests from ranger.

# ranger recodes a factor from the new rows alone. Its default orders levels by their codes,
# so passing the codes themselves gives the same forest and safe predictions.
coded <- function(values) `colnames<-`(values, paste0("x", seq_len(ncol(values))))

arguments <- function(kind, options, seed) {
  options$ntime <- NULL
  names(options) <- gsub("_", ".", names(options), fixed = TRUE)
  # Up to 0.14 the node size bounds a survival tree's leaves. Later that takes an option of its own.
  if (kind == "hazard" && "min.bucket" %in% names(formals(ranger::ranger))) {
    options$min.bucket <- options$min.node.size
  }
  c(options, list(probability = kind == "probability", seed = seed, num.threads = 1,
                  verbose = FALSE))
}

grow <- function(values, response, kind, options, seed) {
  if (kind == "probability") response <- factor(response, c(0, 1))
  do.call(ranger::ranger, c(list(x = coded(values), y = response), arguments(kind, options, seed)))
}

# Each leaf stores a whole curve, so event times are rounded up to at most `ntime` values.
kept_ranks <- function(y, ntime) {
  count <- length(event_times(y))
  if (ntime == 0 || count <= ntime) seq_len(count) else ceiling(seq_len(ntime) * count / ntime)
}

# From 0.17 ranger knows only the event times, and keeps whoever leaves between two at risk for the
# next. Ranks move them back to the one before. Those with none before have rank 1: see `sampled`.
growing_time <- function(y, ntime) {
  findInterval(ranked_time(y) - 1, c(0, kept_ranks(y, ntime)), left.open = TRUE) + 1
}

knots <- function(forest, y, ntime) {
  c(-Inf, event_times(y)[kept_ranks(y, ntime)])[forest$unique.death.times]
}

# The rows that ranger is given, with their `response`, and the options by which it samples them.
sampled <- function(y, kind, options, weights = NULL) {
  rows <- seq_len(NROW(y))
  counts <- sample_counts(options$samples, length(rows) + (kind == "hazard"))
  options$samples <- NULL
  if (kind == "hazard") {
    y <- cbind(growing_time(y, options$ntime), has_event(y))
    # A row that no tree samples has an event at rank 1, so that ranger knows that time too.
    if (length(counts)) y <- rbind(y, 1)
    rows <- if (length(counts)) c(rows, 1) else which(y[, 1] > 1)
    y <- survival::Surv(y[, 1], y[, 2])[if (length(counts)) TRUE else rows]
  }
  if (length(counts)) {
    options$inbag <- lapply(seq_len(ncol(counts)), function(tree) counts[, tree])
    options$num_trees <- ncol(counts)
  } else if (!is.null(weights)) {
    options$case.weights <- weights[rows]
    options$sample_fraction <- prod(options$sample_fraction, effective_share(weights[rows]))
  }
  list(rows = rows, response = y, options = options)
}

as_written <- function(x, y, kind, options, seed, weights = NULL) {
  own <- sampled(y, kind, options, weights)
  scope <- users_scope(x, y, kind)
  scope$x <- scope$data[own$rows, seq_along(scope$given), drop = FALSE]
  scope$y <- switch(kind, mean = y, probability = factor(y, c(0, 1)), hazard = {
    times <- event_times(y)[kept_ranks(y, options$ntime)]
    survival::Surv(c(times[1] - 1, times)[own$response[, 1]], own$response[, 2])
  })
  more <- arguments(kind, own$options, seed)
  for (long in intersect(c("inbag", "case.weights"), names(more))) {
    scope[[long]] <- more[[long]]
    more[[long]] <- held_in(scope, long)
  }
  written_model(scope, quote(ranger::ranger), x = held_in(scope, "x"), y = held_in(scope, "y"),
                more = more)
}

fit <- function(x, y, kind, options, seed, weights = NULL) {
  own <- sampled(y, kind, options, weights)
  values <- x$values[own$rows, , drop = FALSE]
  forest <- grow(values, own$response, kind, c(own$options, oob.error = FALSE), seed)
  forest$call <- NULL
  fitted_model(forest = forest, knots = if (kind == "hazard") knots(forest, y, options$ntime))
}

predict <- function(model, x, times = NULL) {
  loadNamespace("ranger")
  predicted <- stats::predict(model$forest, coded(x$values), num.threads = 1, seed = 1,
                              verbose = FALSE)
  if (is.null(model$knots)) return(point_predictions(predicted$predictions))
  evaluate_steps(predicted$chf, model$knots, times, 0)
}

# `samples` lists each tree's rows in a column. Hazard forests give cumulative hazards.
out_of_bag <- function(x, y, kind, options, seed, samples, times = NULL) {
  own <- sampled(y, kind, c(options, list(samples = samples, write.forest = FALSE)))
  forest <- grow(x$values[own$rows, , drop = FALSE], own$response, kind, own$options, seed)
  if (kind != "hazard") return(point_predictions(forest$predictions))
  hazard <- as.matrix(forest$chf)[seq_len(nrow(y)), , drop = FALSE]
  evaluate_steps(hazard, knots(forest, y, options$ntime), times, 0)
}
