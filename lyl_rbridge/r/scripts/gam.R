# Additive models from mgcv. Without a formula, each column with three values or more gets s().

fit <- function(x, y, kind, options, seed, weights = NULL) {
  rhs <- options$formula
  if (is.null(rhs)) {
    sizes <- basis_sizes(x, y, kind, options$k)
    if (kind == "mean") return(fit_on_shared_bases(x, y, sizes, or_ones(weights, nrow(x))))
    rhs <- additive_terms(paste0("x", seq_along(sizes)), sizes, usable_columns(x, kind), kind)
  }
  frame <- gam_frame(x)
  rhs <- deparse1(formula(terms(as_model_formula(with_packages(rhs)), data = frame))[[2]],
                  width.cutoff = 500)
  frame$response <- if (kind == "hazard") ranked_time(y) else y
  family <- switch(kind, hazard = mgcv::cox.ph(), probability = weighted_binomial(),
                   mean = gaussian())
  gam <- do.call(mgcv::gam, list(
    as_model_formula(rhs, "response"), family = family, data = frame,
    weights = if (kind == "hazard") has_event(y) else weights, na.action = na.fail,
    drop.unused.levels = FALSE
  ))
  if (kind == "probability") warn_if_separated(unpenalised_columns(gam), gam)
  baseline <- if (kind == "hazard") breslow(y, as.vector(mgcv::predict.gam(gam, frame)))
  fitted_model(gam = gam, baseline = baseline)
}

predict <- function(model, x, times = NULL) {
  if (is.null(model$gam)) return(predict_on_shared_bases(model, x))
  type <- if (is.null(model$baseline)) "response" else "link"
  values <- as.vector(mgcv::predict.gam(model$gam, gam_frame(x), type = type))
  if (is.null(model$baseline)) values else proportional_hazard(model$baseline, values, times)
}

# Without a formula, a factor stands whole unless one of its indicators is left out.
as_written <- function(x, y, kind, options, seed, weights = NULL) {
  rhs <- options$formula
  if (is.null(rhs)) {
    usable <- usable_columns(options$design, kind)
    sources <- unlist(options$sources)
    columns <- ifelse(sources %in% sources[-usable], unlist(options$alone), sources)
    rhs <- additive_terms(columns, basis_sizes(options$design, y, kind, options$k), usable, kind)
  }
  scope <- users_scope(x, y, kind, weights, syntactic = TRUE)
  family <- switch(kind, hazard = quote(mgcv::cox.ph), probability = binomial_for(scope))
  formula <- users_formula(with_packages(rhs), x, scope, scope$symbols$time)
  written_model(scope, quote(mgcv::gam), formula, family = family, data = held_in(scope, "data"),
                weights = scope$symbols[[if (kind == "hazard") "event" else "weights"]])
}

additive_terms <- function(columns, sizes, usable, kind) {
  terms <- ifelse(sizes > 0, sprintf("s(%s, k = %d)", columns, sizes), columns)
  # cox.ph stops on a penalty of rank 1, and a parabola has as many coefficients.
  parabolas <- sizes == 3 & kind != "mean"
  terms[parabolas] <- sprintf("%1$s + I(%1$s^2)", columns[parabolas])
  paste(unique(terms[usable]), collapse = " + ")
}

# cox.ph stops on a column that the others determine.
usable_columns <- function(x, kind) {
  if (kind != "hazard") return(seq_len(ncol(x)))
  decomposed <- qr(cbind(1, x))
  sort(decomposed$pivot[seq_len(decomposed$rank)])[-1] - 1
}

# mgcv drops the formula's environment, and with it any function that is not attached.
with_packages <- function(rhs) gsub("\\b(ns|bs)\\(", "splines::\\1(", rhs)

# The parametric terms, and what each smooth's penalty leaves free, such as its straight line.
unpenalised_columns <- function(gam) {
  design <- mgcv::predict.gam(gam, type = "lpmatrix")
  free <- lapply(gam$smooth, function(smooth) {
    basis <- design[, smooth$first.para:smooth$last.para, drop = FALSE]
    if (length(smooth$S) == 0) return(basis)
    penalty <- eigen(Reduce(`+`, smooth$S), symmetric = TRUE)
    basis %*% penalty$vectors[, penalty$values < 1e-12 * penalty$values[1], drop = FALSE]
  })
  do.call(cbind, c(list(design[, seq_len(gam$nsdf), drop = FALSE]), free))
}

gam_frame <- function(x) {
  as_frame(if (is.matrix(x)) list(values = x, level_counts = numeric(ncol(x))) else x)
}

# s() stops when its basis outnumbers the distinct values, and gam() when the coefficients
# outnumber the rows. Size 0 means a linear term.
basis_sizes <- function(x, y, kind, largest) {
  observations <- if (kind == "hazard") sum(has_event(y)) else nrow(x)
  distinct <- apply(x, 2, function(column) length(unique(column)))
  room <- floor((observations / 2 - sum(distinct < 3)) / max(sum(distinct >= 3), 1))
  sizes <- as.integer(pmin(distinct, largest, room))
  replace(sizes, sizes < 3, 0L)
}

# Bases take four fifths of a fit, and a fold's regressions use the same columns. A call that
# shares no key with the earlier ones belongs to another fold, and empties the store.
shared_store <- function() {
  known <- list()
  built <- list()
  function(keys, build) {
    find <- function(key) Position(function(other) identical(other, key), known)
    if (length(keys) && all(is.na(vapply(keys, find, 0L)))) known <<- built <<- list()
    lapply(keys, function(key) {
      if (is.na(find(key))) {
        built <<- c(built, list(build(key)))
        known <<- c(known, list(key))
      }
      built[[find(key)]]
    })
  }
}

shared_bases <- shared_store()
shared_predictions <- shared_store()

# The same penalised fit as gam(): its bases, and magic(), its fitter for Gaussian models.
fit_on_shared_bases <- function(x, y, sizes, weights) {
  keys <- lapply(which(sizes > 0), function(j) list(column = x[, j], size = sizes[j]))
  smooths <- shared_bases(keys, function(key) {
    term <- do.call(mgcv::s, list(quote(column), k = key$size))
    mgcv::smoothCon(term, list2DF(key["column"]), absorb.cons = TRUE)[[1]]
  })
  bases <- lapply(smooths, `[[`, "X")
  matrix <- do.call(cbind, c(list(1, x[, sizes == 0, drop = FALSE]), bases))
  coefficients <- if (length(smooths) == 0) coef(lm.wfit(matrix, y, weights)) else mgcv::magic(
    y, matrix, sp = rep(-1, length(smooths)), S = lapply(smooths, function(one) one$S[[1]]),
    off = 2 + sum(sizes == 0) + cumsum(c(0, vapply(bases, ncol, 0L)))[seq_along(bases)],
    rank = vapply(smooths, `[[`, 0, "rank"), control = list(tol = 1e-7, step.half = 15),
    w = sqrt(weights)
  )$b
  smooths <- lapply(smooths, replace, "X", list(NULL))
  fitted_model(smooths = smooths, sizes = sizes, coefficients = zero_if_aliased(coefficients))
}

predict_on_shared_bases <- function(model, x) {
  keys <- Map(function(j, smooth) list(column = x[, j], smooth = smooth),
              which(model$sizes > 0), model$smooths)
  bases <- shared_predictions(keys, function(key) {
    mgcv::PredictMat(key$smooth, list2DF(key["column"]))
  })
  matrix <- do.call(cbind, c(list(1, x[, model$sizes == 0, drop = FALSE]), bases))
  as.vector(matrix %*% model$coefficients)
}
