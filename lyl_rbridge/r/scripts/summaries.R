# Tables from the models of written.R. The first column names the rows.

summarise <- function(model) {
  object <- model$object
  if (inherits(object, c("rfsrc", "ranger"))) return(importance(object, model$given))
  table <- if (inherits(object, c("glmnet", "cv.glmnet"))) penalised(object) else regression(object)
  table$term <- in_users_names(table$term, model$given)
  table
}

# A term that the others determine has no coefficient. A smooth has a row, but many coefficients.
regression <- function(object) {
  if (is.null(coef(object))) return(list(term = character(), coef = numeric(), se = numeric()))
  is_gam <- inherits(object, "gam")
  kept <- seq_len(if (is_gam) object$nsdf else length(coef(object)))
  estimates <- coef(object)[kept]
  se <- replace(sqrt(diag(as.matrix(vcov(object))))[kept], is.na(estimates), NA)
  is_gaussian <- identical(object$family$family, "gaussian")
  p_values <- 2 * pt(-abs(estimates / se), if (is_gaussian) object$df.residual else Inf)
  terms <- as.character(names(estimates))
  table <- list(term = terms, coef = estimates, se = se, p_value = p_values)
  if (!is_gam || length(object$smooth) == 0) return(table)
  smooths <- mgcv::summary.gam(object)$s.table
  none <- rep(NA_real_, nrow(smooths))
  table$edf <- rep(NA_real_, length(kept))
  Map(c, table, list(rownames(smooths), none, none, smooths[, "p-value"], smooths[, "edf"]))
}

# A penalised coefficient has no standard error.
penalised <- function(object) {
  estimates <- as.matrix(penalised_coefficients(object))
  kept <- rownames(estimates) != ""
  list(term = rownames(estimates)[kept], coef = estimates[kept, 1], se = rep(NA_real_, sum(kept)))
}

importance <- function(forest, given) {
  values <- if (inherits(forest, "ranger")) forest$variable.importance else forest$importance
  list(covariate = unname(given), importance = as.matrix(values)[, 1])
}

oob_error <- function(model) {
  forest <- model$object
  if (inherits(forest, "ranger")) return(forest$prediction.error)
  errors <- as.matrix(forest$err.rate)
  errors[nrow(errors), 1]
}

# Without R's backticks, and with any name that had to be changed put back.
in_users_names <- function(terms, given) {
  spelt <- vapply(names(given), function(name) deparse(as.name(name), backtick = TRUE), "")
  escaped <- gsub("([[:punct:]])", "\\\\\\1", spelt[order(-nchar(spelt))])
  found <- gregexpr(paste(escaped, collapse = "|"), terms, perl = TRUE)
  as_given <- function(names) unname(given)[match(names, spelt)]
  if (any(spelt != given)) regmatches(terms, found) <- lapply(regmatches(terms, found), as_given)
  terms
}
