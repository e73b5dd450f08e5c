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
# next. Ranks move them back to the one before. Those with none before have rank 1: see the callers.
growing_time <- function(y, ntime) {
  findInterval(ranked_time(y) - 1, c(0, kept_ranks(y, ntime)), left.open = TRUE) + 1
}

knots <- function(forest, y, ntime) {
  c(-Inf, event_times(y)[kept_ranks(y, ntime)])[forest$unique.death.times]
}

# The rows that ranger is given, and the options by which it samples them.
sampled <- function(y, kind, options, weights) {
  rows <- if (kind == "hazard") ranked_time(y) > 1 else rep(TRUE, length(y))
  counts <- sample_counts(options$samples, length(rows))
  options$samples <- NULL
  if (length(counts)) {
    options$inbag <- lapply(seq_len(ncol(counts)), function(tree) counts[rows, tree])
    options$num_trees <- ncol(counts)
  } else if (!is.null(weights)) {
    options$case.weights <- weights[rows]
    options$sample_fraction <- prod(options$sample_fraction, effective_share(weights[rows]))
  }
  list(rows = rows, options = options)
}

as_written <- function(x, y, kind, options, seed, weights = NULL) {
  own <- sampled(y, kind, options, weights)
  scope <- users_scope(x, y, kind)
  scope$x <- scope$data[own$rows, seq_along(scope$given), drop = FALSE]
  scope$y <- switch(kind, mean = y, probability = factor(y, c(0, 1)), hazard = {
    times <- c(0, event_times(y)[kept_ranks(y, options$ntime)])[growing_time(y, options$ntime)]
    survival::Surv(times, has_event(y))[own$rows]
  })
  more <- arguments(kind, own$options, seed)
  for (long in intersect(c("inbag", "case.weights"), names(more))) {
    scope[[long]] <- more[[long]]
    more[[long]] <- as.name(long)
  }
  written_model(scope, quote(ranger::ranger), x = quote(x), y = quote(y), more = more)
}

fit <- function(x, y, kind, options, seed, weights = NULL) {
  own <- sampled(y, kind, options, weights)
  response <- y
  if (kind == "hazard") response <- survival::Surv(growing_time(y, options$ntime), has_event(y))
  forest <- grow(x$values[own$rows, , drop = FALSE], response[own$rows], kind,
                 c(own$options, oob.error = FALSE), seed)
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
  values <- x$values
  response <- y
  if (kind == "hazard") {
    # A row that no tree samples has an event at rank 1, so that ranger knows that time too.
    values <- rbind(values, values[1, ])
    response <- survival::Surv(c(growing_time(y, options$ntime), 1), c(has_event(y), 1))
  }
  counts <- lapply(seq_len(ncol(samples)), function(b) tabulate(samples[, b] + 1, nrow(values)))
  options[c("num_trees", "inbag", "write.forest")] <- list(length(counts), counts, FALSE)
  forest <- grow(values, response, kind, options, seed)
  if (kind != "hazard") return(point_predictions(forest$predictions))
  hazard <- as.matrix(forest$chf)[seq_len(nrow(y)), , drop = FALSE]
  evaluate_steps(hazard, knots(forest, y, options$ntime), times, 0)
}
