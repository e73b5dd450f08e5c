# Penalised Cox, logistic and linear models. Without a given penalty, cv.glmnet chooses one.

penalised_fit <- function(design, y, kind, options, weights) {
  # glmnet refuses a single column.
  x <- if (ncol(design$matrix) == 1) cbind(design$matrix, 0) else design$matrix
  if (kind == "hazard") y <- survival::Surv(ranked_time(y), has_event(y))
  arguments <- list(quote(x), quote(y), alpha = options$alpha)
  arguments$family <- switch(kind, hazard = "cox", probability = "binomial", mean = "gaussian")
  if (!is.null(weights)) arguments$weights <- quote(weights)
  if (!design$intercept) arguments$intercept <- FALSE
  # Older versions know only Breslow's rule, and newer ones will move to Efron's.
  if (kind == "hazard" && "cox.ties" %in% names(formals(glmnet::glmnet))) {
    arguments$cox.ties <- "breslow"
  }
  eval(as.call(if (is.null(options$penalty)) {
    c(quote(glmnet::cv.glmnet), arguments, nfolds = options$nfolds)
  } else {
    c(quote(glmnet::glmnet), arguments, lambda = options$penalty)
  }))
}

as_written <- function(x, y, kind, options, seed, weights = NULL) {
  scope <- users_scope(x, y, kind)
  design <- if (is.null(options$formula)) {
    list(matrix = `colnames<-`(options$design, unlist(options$names)), intercept = TRUE)
  } else {
    design_of(eval(users_formula(options$formula, x, scope)[-2], scope), scope$data, kind)
  }
  fitted_model(object = penalised_fit(design, y, kind, options, weights), given = scope$given)
}

fit <- function(x, y, kind, options, seed, weights = NULL) {
  design <- model_design(x, options$formula, kind)
  columns <- seq_len(ncol(design$matrix))
  fitted <- penalised_fit(design, y, kind, options, weights)
  coefficients <- as.vector(penalised_coefficients(fitted))
  if (kind == "hazard") coefficients <- c(0, coefficients)
  slopes <- coefficients[columns + 1]
  baseline <- if (kind == "hazard") breslow(y, as.vector(design$matrix %*% slopes), weights)
  fitted_model(recipe = design$recipe, intercept = coefficients[1], slopes = slopes,
               baseline = baseline, kind = kind)
}

predict <- function(model, x, times = NULL) {
  predictor <- model$intercept + as.vector(new_design(x, model$recipe) %*% model$slopes)
  switch(model$kind,
    hazard = proportional_hazard(model$baseline, predictor, times),
    probability = plogis(predictor),
    mean = predictor
  )
}
