# Forests from ranger.

# ranger recodes a factor from the new rows alone. Its default orders levels by their codes,
# so passing the codes themselves gives the same forest and safe predictions.
coded <- function(x) `colnames<-`(x$values, paste0("x", seq_len(ncol(x$values))))

grow <- function(x, y, kind, options, seed) {
  response <- switch(kind,
    hazard = survival::Surv(growing_time(y, options$ntime), y[, 2]),
    probability = factor(y, c(0, 1)),
    mean = y
  )
  options$ntime <- NULL
  names(options) <- gsub("_", ".", names(options), fixed = TRUE)
  fixed <- list(x = coded(x), y = response, probability = kind == "probability", seed = seed,
                num.threads = 1, verbose = FALSE)
  do.call(ranger::ranger, c(fixed, options))
}

# Each leaf stores a whole curve, so event times are rounded up to at most `ntime` values.
kept_ranks <- function(y, ntime) {
  count <- length(event_times(y))
  if (ntime == 0 || count <= ntime) seq_len(count) else ceiling(seq_len(ntime) * count / ntime)
}

# Ranks put censoring at the last event time before it. ranger 0.17 would keep such a subject at
# risk for the next event, which understates the hazard.
growing_time <- function(y, ntime) {
  findInterval(ranked_time(y) - 1, c(0, kept_ranks(y, ntime)), left.open = TRUE) + 1
}

knots <- function(forest, y, ntime) {
  c(-Inf, event_times(y)[kept_ranks(y, ntime)])[forest$unique.death.times]
}

point_predictions <- function(values) if (NCOL(values) == 2) values[, "1"] else as.vector(values)

fit <- function(x, y, kind, options, seed) {
  forest <- grow(x, y, kind, c(options, oob.error = FALSE), seed)
  forest$call <- NULL
  fitted_model(forest = forest, knots = if (kind == "hazard") knots(forest, y, options$ntime))
}

predict <- function(model, x, times = NULL) {
  loadNamespace("ranger")
  predicted <- stats::predict(model$forest, coded(x), num.threads = 1, seed = 1, verbose = FALSE)
  if (is.null(model$knots)) return(point_predictions(predicted$predictions))
  evaluate_steps(predicted$chf, model$knots, times, 0)
}

# `samples` lists each tree's rows in a column. Hazard forests give cumulative hazards.
out_of_bag <- function(x, y, kind, options, seed, samples, times = NULL) {
  counts <- lapply(seq_len(ncol(samples)), function(b) tabulate(samples[, b] + 1, nrow(x$values)))
  options$num_trees <- length(counts)
  forest <- grow(x, y, kind, c(options, list(inbag = counts, write.forest = FALSE)), seed)
  if (kind != "hazard") return(point_predictions(forest$predictions))
  evaluate_steps(forest$chf, knots(forest, y, options$ntime), times, 0)
}
