# Logistic and linear regression, through the fitters behind glm and lm.

fit <- function(x, y, kind, options, seed) {
  design <- model_design(x, options$formula)
  matrix <- cbind(1, design$matrix)
  fitted <- if (kind == "mean") lm.fit(matrix, y) else glm.fit(matrix, y, family = binomial())
  coefficients <- zero_if_aliased(fitted$coefficients)
  fitted_model(recipe = design$recipe, coefficients = coefficients, kind = kind)
}

predict <- function(model, x, times = NULL) {
  predictor <- as.vector(cbind(1, new_design(x, model$recipe)) %*% model$coefficients)
  if (model$kind == "mean") predictor else plogis(predictor)
}

# Least squares for every fold in one call, since a fit takes less time than the call itself.
out_of_fold <- function(x, y, folds) {
  predicted <- numeric(length(y))
  for (held_out in split(seq_along(y), folds)) {
    model <- fit(x[-held_out, , drop = FALSE], y[-held_out], "mean", list())
    predicted[held_out] <- predict(model, x[held_out, , drop = FALSE])
  }
  predicted
}
