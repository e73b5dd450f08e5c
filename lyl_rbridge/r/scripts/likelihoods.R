# The Cox and logistic likelihoods, for the learners that minimise them step by step.

# Each of these gives, as functions of the linear predictor, the negative log-likelihood with its
# slope, and the information about the coefficients. Rows of weight 0 are left out.
cox_likelihood <- function(y) {
  sets <- risk_sets(y)
  function(weights) {
    event <- weights * has_event(y)
    events <- sets$sum_of_events(weights)
    evaluate <- function(predictor) {
      risk <- weights * relative_risk(predictor, 0)
      total <- pmax(sets$sum_at_risk(risk), 1e-150)
      expected <- risk * cumsum(events / total)[sets$rank]
      list(loss = sum(events * log(total)) - sum(event * predictor), slope = expected - event,
           risk = risk, total = total, expected = expected)
    }
    information <- function(x, predictor) {
      at <- evaluate(predictor)
      sum_at_risk <- function(j) sets$sum_at_risk(x[, j] * at$risk)
      sums <- matrix(vapply(seq_len(ncol(x)), sum_at_risk, events), length(events))
      weighted_squares(x, at$expected) - crossprod(sums * sqrt(events) / at$total)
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
    information <- function(x, predictor) weighted_squares(x, weights * dlogis(predictor))
    list(evaluate = evaluate, information = information)
  }
}
