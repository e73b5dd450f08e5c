# Penalised Cox, logistic and linear models. Without a given penalty, cv.glmnet chooses one.

fit <- function(x, y, kind, options, seed, weights = NULL) {
  design <- model_design(x, options$formula, kind)
  # glmnet refuses a single column.
  columns <- seq_len(ncol(design$matrix))
  matrix <- if (length(columns) == 1) cbind(design$matrix, 0) else design$matrix
  response <- if (kind == "hazard") survival::Surv(ranked_time(y), has_event(y)) else y
  arguments <- list(quote(matrix), quote(response), alpha = options$alpha)
  arguments$family <- switch(kind, hazard = "cox", probability = "binomial", mean = "gaussian")
  arguments$weights <- weights
  if (!design$intercept) arguments$intercept <- FALSE
  # Older versions know only Breslow's rule, and newer ones will move to Efron's.
  if (kind == "hazard" && "cox.ties" %in% names(formals(glmnet::glmnet))) {
    arguments$cox.ties <- "breslow"
  }
  coefficients <- as.vector(if (is.null(options$penalty)) {
    coef(do.call(glmnet::cv.glmnet, c(arguments, nfolds = options$nfolds)), s = "lambda.min")
  } else {
    coef(do.call(glmnet::glmnet, c(arguments, lambda = options$penalty)))
  })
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
