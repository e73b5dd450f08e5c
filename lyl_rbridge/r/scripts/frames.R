# Arrays from Python as R's data frames and model matrices.

# Columns are called x1, x2, ... so that no name of the user's is ever parsed.
# Factor columns hold codes from 0. Their labels are data, and are used only where given.
as_frame <- function(x) {
  columns <- lapply(seq_len(ncol(x$values)), function(j) {
    count <- x$level_counts[j]
    if (count == 0) return(x$values[, j])
    labels <- if (is.null(x$labels)) paste0("v", seq_len(count)) else unlist(x$labels[[j]])
    structure(as.integer(x$values[, j]) + 1L, levels = labels, class = "factor")
  })
  names(columns) <- paste0("x", seq_along(columns))
  list2DF(columns)
}

# Python has already checked every token of `rhs` and replaced its column names.
as_model_formula <- function(rhs, response = "") {
  scope <- new.env(parent = baseenv())
  scope$ns <- splines::ns
  scope$bs <- splines::bs
  scope$poly <- stats::poly
  if (grepl("Surv", response, fixed = TRUE)) {
    for (name in c("Surv", "strata", "pspline")) {
      scope[[name]] <- getExportedValue("survival", name)
    }
  }
  as.formula(paste(response, "~", rhs), env = scope)
}

# Python sends either a finished design matrix or, with a formula, the columns to build one from.
# The recipe builds the same columns for new rows. Neither matrix has an intercept, and `intercept`
# says whether the model does. A hazard's baseline is one, whatever its formula says, as in coxph.
model_design <- function(x, rhs, kind) {
  if (is.null(rhs)) return(list(matrix = x, recipe = NULL, intercept = TRUE))
  design_of(as_model_formula(rhs), as_frame(x), kind)
}

design_of <- function(formula, data, kind) {
  frame <- model.frame(formula, data, na.action = na.fail)
  recipe <- list(terms = terms(frame), levels = .getXlevels(terms(frame), frame))
  if (kind == "hazard") attr(recipe$terms, "intercept") <- 1L
  list(matrix = without_intercept(model.matrix(recipe$terms, frame)), recipe = recipe,
       intercept = attr(recipe$terms, "intercept") == 1)
}

new_design <- function(x, recipe) {
  if (is.null(recipe)) return(x)
  frame <- model.frame(recipe$terms, as_frame(x), na.action = na.fail, xlev = recipe$levels)
  without_intercept(model.matrix(recipe$terms, frame))
}

without_intercept <- function(matrix) matrix[, attr(matrix, "assign") != 0, drop = FALSE]

or_ones <- function(weights, rows) if (is.null(weights)) rep(1, rows) else weights

# A larger sample in proportion to the weights would repeat its heavy rows, and a leaf of copies
# takes no account of weights.
effective_share <- function(weights) mean(weights)^2 / mean(weights^2)

# binomial() would warn that sampling weights are not whole numbers of trials.
weighted_binomial <- function() `[[<-`(binomial(), "initialize", quasibinomial()$initialize)

# Duplicated columns, and levels absent from the training rows, have no coefficient.
zero_if_aliased <- function(coefficients) replace(coefficients, is.na(coefficients), 0)

# R's own words depend on the version and the language, so ours go in front for the stack to know.
warn_of_divergence <- function(reason) warning("the fit diverged: ", reason, call. = FALSE)

# The fitters of Cox and logistic models warn only when a coefficient runs off.
marking_divergence <- function(code) {
  withCallingHandlers(code, warning = function(condition) {
    warn_of_divergence(conditionMessage(condition))
    invokeRestart("muffleWarning")
  })
}

# A logistic fit ends when its deviance settles, which it also does, silently, under separation.
# One more Newton step tells the two apart: at a maximum it moves nothing, but it moves the log odds
# of separated rows by 1 or more, however far they have come. `columns` are the unpenalised ones.
warn_if_separated <- function(columns, fitted) {
  if (ncol(columns) == 0) return()
  variance <- fitted$fitted.values * (1 - fitted$fitted.values)
  residuals <- (fitted$y - fitted$fitted.values) / variance
  # Separated rows weigh next to nothing, so the tolerance for aliasing is glm.fit's, not lm's.
  step <- lm.wfit(columns, residuals, fitted$prior.weights * variance, tol = 1e-11)$coefficients
  if (max(abs(columns %*% zero_if_aliased(step))) > 0.5) {
    warn_of_divergence("the covariates separate the two classes, so a coefficient is infinite")
  }
}

penalised_coefficients <- function(fitted) {
  if (inherits(fitted, "cv.glmnet")) coef(fitted, s = "lambda.min") else coef(fitted)
}

# From each tree's rows, which a column of `samples` lists from 0, how often it has each row.
sample_counts <- function(samples, rows) {
  if (!is.null(samples)) apply(samples + 1, 2, tabulate, rows)
}

# A forest's predicted means, or its probabilities of the class 1.
point_predictions <- function(values) if (NCOL(values) == 2) values[, "1"] else as.vector(values)

# Python holds an environment as an opaque handle.
fitted_model <- function(...) list2env(list(...), parent = emptyenv())
