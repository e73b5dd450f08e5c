# Cox, logistic and linear models whose coefficients have normal priors, so that none can diverge.
#
# Columns come in groups. A group's prior variance is estimated by the Laplace approximation to
# the marginal likelihood (MacKay's updates), within the limits that `options` sets for it.

# Each of these gives, as functions of the linear predictor, the negative log-likelihood with its
# slope, and the information about the coefficients. Rows of weight 0 are left out.
cox_likelihood <- function(y) {
  rank <- ranked_time(y)
  latest_first <- order(rank, decreasing = TRUE)
  at_risk <- rev(cumsum(rev(tabulate(rank))))
  occupied <- which(tabulate(rank) > 0)
  function(weights) {
    event <- weights * y[, 2]
    events <- -diff(c(cumsum(event[latest_first])[at_risk], 0))
    evaluate <- function(predictor) {
      risk <- weights * relative_risk(predictor, 0)
      total <- pmax(cumsum(risk[latest_first])[at_risk], 1e-150)
      expected <- risk * cumsum(events / total)[rank]
      list(loss = sum(events * log(total)) - sum(event * predictor), slope = expected - event,
           risk = risk, total = total, expected = expected)
    }
    information <- function(x, predictor) {
      at <- evaluate(predictor)
      sums <- matrix(0, length(at_risk), ncol(x))
      sums[occupied, ] <- rowsum(x * at$risk, rank)
      sums[] <- apply(sums, 2, function(column) rev(cumsum(rev(column))))
      crossprod(x * sqrt(at$expected)) - crossprod(sums * sqrt(events) / at$total)
    }
    list(evaluate = evaluate, information = information)
  }
}

logistic_likelihood <- function(y) {
  function(weights) {
    evaluate <- function(predictor) {
      observed <- plogis(predictor * (2 * y - 1), log.p = TRUE)
      list(loss = -sum(weights * observed), slope = weights * (2 * y - 1) * expm1(observed))
    }
    information <- function(x, predictor) crossprod(x * sqrt(weights * dlogis(predictor)))
    list(evaluate = evaluate, information = information)
  }
}

normal_likelihood <- function(y, variance) {
  function(weights) {
    evaluate <- function(predictor) {
      slope <- weights * (predictor - y) / variance
      list(loss = sum(slope * (predictor - y)) / 2, slope = slope)
    }
    information <- function(x, predictor) crossprod(x * sqrt(weights / variance))
    list(evaluate = evaluate, information = information)
  }
}

# On the likelihood's quadratic approximation, which `information` and `score` (at zero) describe.
# A group's typical SD counts as one more coefficient, and so decides where the data are silent.
prior_variances <- function(information, score, variances, prior) {
  for (update in 1:8) {
    covariance <- chol2inv(chol(information + diag(1 / variances, length(variances))))
    used <- 1 - diag(covariance) / variances
    sums <- rowsum(cbind(drop(covariance %*% score)^2, used), prior$group)
    own <- sums[as.character(prior$group), , drop = FALSE]
    estimated <- (own[, 1] + prior$typical^2) / (own[, 2] + 1)
    variances <- pmin(pmax(estimated, prior$least^2), prior$most^2)
  }
  unname(variances)
}

# The model on all rows, with what a refit on some of them needs.
full_fit <- function(x, y, kind, options, weights) {
  weights <- or_ones(weights, nrow(x))
  prior <- options[c("group", "typical", "least", "most")]
  beta <- numeric(ncol(x))
  if (kind != "hazard") {
    x <- cbind(1, x)
    prior <- Map(c, list(group = -1, typical = 10, least = 10, most = 10), prior)
    beta <- c(0, beta)
  }
  # A number's coefficients are in units of its SD, about its mean.
  unit <- if (kind == "mean") sd(y) else 1
  centre <- if (kind == "hazard") 0 else weighted.mean(y, weights)
  if (kind == "probability") centre <- qlogis(centre)
  offset <- if (kind == "mean") 0 else centre
  if (kind == "mean") y <- (y - centre) / unit
  family <- switch(kind, hazard = cox_likelihood(y), probability = logistic_likelihood(y),
                   mean = normal_likelihood(y, 1))
  variances <- prior$typical^2
  for (pass in 1:3) {
    likelihood <- family(weights)
    predictor <- offset + drop(x %*% beta)
    information <- likelihood$information(x, predictor)
    score <- information %*% beta - crossprod(x, likelihood$evaluate(predictor)$slope)
    variances <- prior_variances(information, score, variances, prior)
    root <- chol(information + diag(1 / variances, length(variances)))
    beta <- posterior_mode(x, offset, likelihood, 1 / variances, beta, root)
    if (kind == "mean" && pass < 3) {
      family <- normal_likelihood(y, max(weighted.mean((y - x %*% beta)^2, weights), 1e-4))
    }
  }
  refit <- function(kept) {
    posterior_mode(x, offset, family(kept * weights), 1 / variances, beta, root)
  }
  list(beta = beta, variances = variances, refit = refit, centre = centre, unit = unit)
}

as_model <- function(fitted, beta, x, y, kind, weights) {
  baseline <- if (kind == "hazard") breslow(y, drop(x %*% beta), weights)
  if (kind != "hazard") beta <- fitted$unit * beta + c(fitted$centre, numeric(ncol(x)))
  fitted_model(coefficients = beta, variances = fitted$variances, baseline = baseline, kind = kind)
}

fit <- function(x, y, kind, options, seed, weights = NULL) {
  fitted <- full_fit(x, y, kind, options, weights)
  as_model(fitted, fitted$beta, x, y, kind, weights)
}

# A model for each fold, from the other folds' rows. They share the prior variances.
fit_folds <- function(x, y, kind, options, folds, weights) {
  fitted <- full_fit(x, y, kind, options, weights)
  lapply(seq(0, max(folds)), function(fold) {
    kept <- folds != fold
    outcome <- as.matrix(y)[kept, , drop = FALSE]
    as_model(fitted, fitted$refit(kept), x[kept, , drop = FALSE], outcome, kind, weights[kept])
  })
}

predict <- function(model, x, times = NULL) {
  beta <- model$coefficients
  if (model$kind == "hazard") return(proportional_hazard(model$baseline, x %*% beta, times))
  predictor <- beta[1] + drop(x %*% beta[-1])
  if (model$kind == "mean") predictor else plogis(predictor)
}
