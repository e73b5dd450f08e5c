# Forests from randomForestSRC.

# With two threads the last bit differs from run to run, and older versions fork on a factor.
on_one_thread <- function(code) {
  previous <- options(rf.cores = 1, mc.cores = 1)
  on.exit(options(previous))
  code
}

grow <- function(x, y, kind, options, seed) {
  data <- as_frame(x)
  if (kind == "hazard") {
    data$time <- ranked_time(y)
    data$event <- y[, 2]
  } else {
    data$response <- if (kind == "probability") factor(y, c(0, 1)) else y
  }
  formula <- as.formula(if (kind == "hazard") "Surv(time, event) ~ ." else "response ~ .",
                        env = baseenv())
  # Error rates are never read, and leave the predictions as they are.
  fixed <- list(formula, quote(data), seed = -seed, perf.type = "none", use.uno = FALSE)
  on_one_thread(do.call(randomForestSRC::rfsrc, c(fixed, options)))
}

knots <- function(forest, y) event_times(y)[forest$time.interest - 1]

point_predictions <- function(values) if (NCOL(values) == 2) values[, "1"] else as.vector(values)

fit <- function(x, y, kind, options, seed) {
  forest <- grow(x, y, kind, options, seed)
  fitted_model(forest = forest, knots = if (kind == "hazard") knots(forest, y), seed = seed)
}

drop_down <- function(model, x) {
  on_one_thread(randomForestSRC::predict.rfsrc(
    model$forest, as_frame(x), perf.type = "none", seed = -model$seed
  ))
}

predict <- function(model, x, times = NULL) {
  predicted <- drop_down(model, x)
  if (is.null(model$knots)) return(point_predictions(predicted$predicted))
  evaluate_steps(predicted$chf, model$knots, times, 0)
}

# Not exp(-chf): the two are averaged over the trees separately.
survival <- function(model, x, times) {
  evaluate_steps(drop_down(model, x)$survival, model$knots, times, 1)
}

# `samples` lists each tree's rows in a column. Hazard forests give their survival curves.
out_of_bag <- function(x, y, kind, options, seed, samples, times = NULL) {
  counts <- apply(samples + 1, 2, tabulate, nrow(x$values))
  sampling <- list(bootstrap = "by.user", samp = counts, forest = FALSE)
  if (is.null(options$ntime)) options$ntime <- 0
  forest <- grow(x, y, kind, c(options, sampling), seed)
  if (kind != "hazard") return(point_predictions(forest$predicted.oob))
  evaluate_steps(forest$survival.oob, knots(forest, y), times, 1)
}
