# Cox models from survival, with Breslow's ties.

fit <- function(x, y, kind, options, seed, weights = NULL) {
  if (any(grepl("\\b(strata|pspline) *\\(", options$formula))) {
    return(fit_with_specials(as_frame(x), y, options$formula, weights))
  }
  # coxph.fit is coxph's own fitter, less the residuals and concordance that we never read.
  design <- model_design(x, options$formula, kind)
  coefficients <- numeric()
  if (ncol(design$matrix) > 0) {
    coefficients <- zero_if_aliased(marking_divergence(survival::coxph.fit(
      design$matrix, y, strata = NULL, offset = NULL, init = NULL,
      control = survival::coxph.control(), weights = weights, method = "breslow",
      rownames = NULL, resid = FALSE
    ))$coefficients)
  }
  baseline <- breslow(y, as.vector(design$matrix %*% coefficients), weights)
  fitted_model(recipe = design$recipe, coefficients = coefficients, baseline = baseline)
}

predict <- function(model, x, times = NULL) {
  if (!is.null(model$coxph)) return(predict_with_specials(model, as_frame(x), times))
  proportional_hazard(model$baseline, new_design(x, model$recipe) %*% model$coefficients, times)
}

# Times that differ only by rounding are one already.
as_written <- function(x, y, kind, options, seed, weights = NULL) {
  scope <- users_scope(x, y, kind, weights)
  # Or else a coefficient would be against a level that no one has.
  scope$data <- droplevels(scope$data)
  formula <- users_formula(with_strata_alone(options$formula), x, scope)
  written_model(scope, quote(survival::coxph), formula, data = held_in(scope, "data"),
                weights = scope$symbols$weights, ties = "breslow", timefix = FALSE, model = TRUE)
}

fit_with_specials <- function(frame, y, rhs, weights) {
  formula <- as_model_formula(with_strata_alone(rhs), "Surv(time, event)")
  data <- cbind(frame, time = ranked_time(y), event = has_event(y))
  # coxph looks for its weights beside the formula.
  environment(formula)$weights <- weights
  coxph <- marking_divergence(survival::coxph(
    formula, data, weights, ties = "breslow", na.action = na.fail, model = TRUE, robust = FALSE
  ))
  predictor <- linear_predictor(coxph, frame)
  rows <- split(seq_len(nrow(y)), stratum(coxph, frame))
  baselines <- lapply(rows, function(i) breslow(y[i, , drop = FALSE], predictor[i], weights[i]))
  # predict.coxph builds other columns for new rows that lack a stratum, so these go with them.
  anchors <- frame[vapply(rows, `[`, 0L, 1), , drop = FALSE]
  fitted_model(coxph = coxph, baselines = baselines, anchors = anchors)
}

# coxph stratifies by a strata() that is only part of a product too, but cannot then predict.
with_strata_alone <- function(rhs) {
  found <- terms(as_model_formula(rhs), specials = "strata", allowDotAsName = TRUE)
  strata <- rownames(attr(found, "factors"))[attr(found, "specials")$strata]
  paste(c(rhs, setdiff(strata, labels(found))), collapse = " + ")
}

predict_with_specials <- function(model, frame, times) {
  rows <- split(seq_len(nrow(frame)), stratum(model$coxph, frame))
  if (!all(names(rows) %in% names(model$baselines))) {
    stop("a stratum has no training rows; merge the rare strata")
  }
  predictor <- linear_predictor(model$coxph, rbind(frame, model$anchors))
  hazard <- matrix(0, nrow(frame), length(times))
  for (name in names(rows)) {
    i <- rows[[name]]
    hazard[i, ] <- proportional_hazard(model$baselines[[name]], predictor[i], times)
  }
  hazard
}

linear_predictor <- function(coxph, frame) {
  if (is.null(coef(coxph))) return(numeric(nrow(frame)))
  stats::predict(coxph, frame, type = "lp", reference = "sample", na.action = na.fail)
}

stratum <- function(coxph, frame) {
  calls <- as.list(attr(coxph$terms, "variables"))[attr(coxph$terms, "specials")$strata + 1]
  arguments <- unlist(lapply(calls, function(call) as.list(call)[-1]))
  values <- lapply(arguments, eval, frame, environment(coxph$terms))
  do.call(paste, c(list(rep("stratum", nrow(frame))), values, sep = "\r"))
}
