# Forests from ranger.

# ranger recodes a factor from the new rows alone. Its default orders levels by their codes,
# so passing the codes themselves gives the same forest and safe predictions.
coded <- function(values) `colnames<-`(values, paste0("x", seq_len(ncol(values))))

grow <- function(values, response, kind, options, seed) {
  if (kind == "probability") response <- factor(response, c(0, 1))
  options$ntime <- NULL
  names(options) <- gsub("_", ".", names(options), fixed = TRUE)
  # Up to 0.14 the node size bounds a survival tree's leaves. Later that takes an option of its own.
  if (kind == "hazard" && "min.bucket" %in% names(formals(ranger::ranger))) {
    options$min.bucket <- options$min.node.size
  }
  fixed <- list(x = coded(values), y = response, probability = kind == "probability",
                seed = seed, num.threads = 1, verbose = FALSE)
  do.call(ranger::ranger, c(fixed, options))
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

fit <- function(x, y, kind, options, seed, weights = NULL) {
  values <- x$values
  response <- y
  if (kind == "hazard") {
    ever_at_risk <- ranked_time(y) > 1
    values <- values[ever_at_risk, , drop = FALSE]
    response <- survival::Surv(growing_time(y, options$ntime), has_event(y))[ever_at_risk]
    weights <- weights[ever_at_risk]
  }
  if (!is.null(weights)) {
    options$case.weights <- weights
    options$sample_fraction <- prod(options$sample_fraction, effective_share(weights))
  }
  forest <- grow(values, response, kind, c(options, oob.error = FALSE), seed)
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
