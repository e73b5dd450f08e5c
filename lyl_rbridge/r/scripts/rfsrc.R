# Forests from randomForestSRC.

# With two threads the last bit differs from run to run, and older versions fork on a factor.
on_one_thread <- function(code) {
  previous <- options(rf.cores = 1, mc.cores = 1)
  on.exit(options(previous))
  code
}

uses_only_order <- function(options) all(options$splitrule == "logrank")

grow <- function(x, y, kind, options, seed) {
  data <- as_frame(x)
  if (kind == "hazard") {
    data$time <- if (uses_only_order(options)) ranked_time(y) else exit_time(y)
    data$event <- has_event(y)
  } else {
    data$response <- if (kind == "probability") factor(y, c(0, 1)) else y
  }
  formula <- as.formula(if (kind == "hazard") "Surv(time, event) ~ ." else "response ~ .",
                        env = baseenv())
  # Error rates are never read, and leave the predictions as they are.
  fixed <- list(formula, quote(data), seed = -seed, perf.type = "none", use.uno = FALSE)
  on_one_thread(do.call(randomForestSRC::rfsrc, c(fixed, options)))
}

# The forest's call holds all of rfsrc's code, and its sample size the frame in which it was grown.
without_baggage <- function(forest) {
  size <- forest$forest$sampsize
  if (is.function(size)) {
    forest$forest$sampsize <- eval(bquote(function(x) .(size(forest$n))), baseenv())
  }
  forest$call <- NULL
  forest
}

# Not by case.wt: that leaves a pointer behind, which a later forest with given samples frees again.
with_weighted_samples <- function(options, weights) {
  size <- if (is.null(options$sampsize)) length(weights) else options$sampsize
  trees <- if (is.null(options$ntree)) 500 else options$ntree
  counts <- rmultinom(trees, ceiling(size * effective_share(weights)), weights)
  modifyList(options, list(bootstrap = "by.user", samp = counts, sampsize = NULL, samptype = NULL))
}

# Samples that Python drew have had any weights in mind.
with_samples <- function(options, weights, rows) {
  counts <- sample_counts(options$samples, rows)
  options$samples <- NULL
  if (length(counts)) {
    return(modifyList(options, list(bootstrap = "by.user", samp = counts, ntree = ncol(counts))))
  }
  if (is.null(weights)) options else with_weighted_samples(options, weights)
}

as_written <- function(x, y, kind, options, seed, weights = NULL) {
  options <- with_samples(options, weights, nrow(x$values))
  scope <- users_scope(x, if (kind == "probability") factor(y, c(0, 1)) else y, kind)
  scope$samp <- options[["samp"]]
  if (!is.null(scope$samp)) options$samp <- held_in(scope, "samp")
  on_one_thread(written_model(scope, quote(randomForestSRC::rfsrc), users_formula(NULL, x, scope),
                              data = held_in(scope, "data"), seed = -seed, more = options))
}

fit <- function(x, y, kind, options, seed, weights = NULL) {
  options <- with_samples(options, weights, nrow(x$values))
  if (kind != "hazard") {
    return(fitted_model(forest = without_baggage(grow(x, y, kind, options, seed)), seed = seed))
  }
  # ntime only thins the output, so the forest is the same and its own curves cost nothing.
  kept <- thinned_events(length(event_times(y)), if (is.null(options$ntime)) 150 else options$ntime)
  options[c("ntime", "membership")] <- list(2, TRUE)
  forest <- without_baggage(grow(x, y, kind, options, seed))
  steps <- leaf_steps(forest$membership, forest$inbag, ranked_time(y), has_event(y))
  forest$membership <- forest$inbag <- NULL
  fitted_model(forest = forest, seed = seed, steps = steps, knots = event_times(y)[kept],
               ranks = kept + 1)
}

# The event times at which rfsrc reports its curves.
thinned_events <- function(count, ntime) {
  if (ntime == 0 || count <= ntime) return(seq_len(count))
  unique(round(seq.int(1, count, length.out = ntime)))
}

drop_down <- function(model, x) {
  on_one_thread(randomForestSRC::predict.rfsrc(
    model$forest, as_frame(x), perf.type = "none", seed = -model$seed,
    membership = !is.null(model$steps)
  ))
}

curves <- function(model, x, times, what) {
  ranks <- c(1, model$ranks)[findInterval(times, model$knots) + 1]
  ensemble_curves(model$steps, drop_down(model, x)$membership, ranks, what)
}

predict <- function(model, x, times = NULL) {
  if (is.null(model$steps)) return(point_predictions(drop_down(model, x)$predicted))
  curves(model, x, times, "chf")
}

# Not exp(-chf): the two are averaged over the trees separately.
survival <- function(model, x, times) curves(model, x, times, "survival")

# `samples` lists each tree's rows in a column. Hazard forests give their survival curves.
out_of_bag <- function(x, y, kind, options, seed, samples, times = NULL) {
  options <- with_samples(c(options, list(samples = samples, forest = FALSE)), NULL, nrow(x$values))
  if (is.null(options$ntime)) options$ntime <- 0
  forest <- grow(x, y, kind, options, seed)
  if (kind != "hazard") return(point_predictions(forest$predicted.oob))
  knots <- forest$time.interest
  if (uses_only_order(options)) knots <- event_times(y)[knots - 1]
  evaluate_steps(forest$survival.oob, knots, times, 1)
}
