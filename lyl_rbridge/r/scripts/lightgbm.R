# Boosted trees from lightgbm. It has no Cox model, so a hazard's loss is given as a function.

# lightgbm parts a number at zero, and holds outcomes in single precision. Both are centred, so that
# a shift changes nothing.
centres_of <- function(x) apply(x$values, 2, median) * (x$level_counts == 0)

centred <- function(x, centres) x$values - rep(centres, each = nrow(x$values))

offset_of <- function(y, kind) if (kind == "mean") mean(y) else 0

parameters <- function(kind, options, rows) {
  objective <- switch(kind, hazard = "none", probability = "binary", mean = "regression")
  fixed <- list(objective = objective, metric = "None",
                # Without these two limits it starts with a histogram for every possible leaf.
                num_leaves = min(2^options$max_depth, rows), histogram_pool_size = 32,
                feature_pre_filter = FALSE, num_threads = 1, force_col_wise = TRUE,
                deterministic = TRUE, verbosity = -1,
                # By default a factor of five levels could not be split in under 200 rows.
                min_data_per_group = max(options$min_data_in_leaf, 1))
  c(fixed, options[names(options) != "num_iterations"])
}

# The slope and the curvature of the partial likelihood, with Breslow's ties.
cox_objective <- function(y, weights) {
  likelihood <- cox_likelihood(y)(weights)
  function(predictor, data) {
    at <- likelihood$evaluate(predictor)
    list(grad = at$slope, hess = at$expected)
  }
}

# All that the boosters of one outcome share. Values are put into bins once, for all of them.
boosting_task <- function(x, y, kind, options, weights) {
  weights <- or_ones(weights, nrow(x$values))
  settings <- parameters(kind, options, length(weights))
  centres <- centres_of(x)
  values <- centred(x, centres)
  offset <- offset_of(y, kind)
  factors <- which(x$level_counts > 2)
  data <- lightgbm::lgb.Dataset(
    values, settings, label = if (kind == "hazard") has_event(y) else y - offset, weight = weights,
    categorical_feature = if (length(factors)) factors
  )
  lightgbm::lgb.Dataset.construct(data)
  loss <- if (kind == "mean") {
    function(predictor) sum(weights * (y - offset - predictor)^2)
  } else {
    likelihood <- if (kind == "hazard") cox_likelihood(y) else logistic_likelihood(y)
    function(predictor) likelihood(weights)$evaluate(predictor)$loss
  }
  # A booster of one tree, and a function that adds more.
  start <- function(rows) {
    objective <- if (kind == "hazard") cox_objective(y[rows, , drop = FALSE], weights[rows])
    if (kind == "hazard") settings$objective <- objective
    booster <- lightgbm::lgb.train(settings, lightgbm::lgb.slice.Dataset(data, rows), nrounds = 1,
                                   verbose = -1, serializable = FALSE)
    list(booster = booster, add = function(trees) {
      for (tree in seq_len(trees)) booster$update(fobj = objective)
    })
  }
  list(values = values, centres = centres, offset = offset, loss = loss, start = start)
}

link_of <- function(booster, values) {
  stats::predict(booster, values, type = "raw", params = list(num_threads = 1))
}

# A booster without each group's rows, and the number of trees: the one given, or else the last of
# `checks` at which the held-out loss still fell.
cross_validated <- function(task, groups, count, trees, checks) {
  fits <- lapply(seq_len(count) - 1, function(group) task$start(which(groups != group)))
  held_out_loss <- function() {
    predictor <- numeric(length(groups))
    for (group in unique(groups)) {
      own <- groups == group
      predictor[own] <- link_of(fits[[group + 1]]$booster, task$values[own, , drop = FALSE])
    }
    task$loss(predictor)
  }
  if (!is.null(trees)) {
    for (one in fits) one$add(trees - 1)
    return(list(fits = fits, trees = trees))
  }
  trees <- 1
  least <- held_out_loss()
  for (check in checks) {
    for (one in fits) one$add(check - trees)
    loss <- held_out_loss()
    if (loss >= least) break
    least <- loss
    trees <- check
  }
  list(fits = fits, trees = trees)
}

# As text, which later versions of lightgbm can read.
stored <- function(task, booster, trees, kind) {
  fitted_model(text = booster$save_model_to_string(trees), centres = task$centres,
               offset = task$offset, kind = kind)
}

fit <- function(x, y, kind, options, seed, weights = NULL) {
  task <- boosting_task(x, y, kind, options$lightgbm, weights)
  rows <- seq_len(nrow(x$values))
  trees <- options$lightgbm$num_iterations
  if (is.null(trees)) {
    count <- min(options$folds, length(rows))
    trees <- cross_validated(task, sample(rows) %% count, count, NULL, options$checks)$trees
  }
  whole <- task$start(rows)
  whole$add(trees - 1)
  model <- stored(task, whole$booster, trees, kind)
  if (kind == "hazard") model$baseline <- breslow(y, linear_predictor(model, x), weights)
  model
}

fit_folds <- function(x, y, kind, options, groups, count, weights) {
  task <- boosting_task(x, y, kind, options$lightgbm, weights)
  found <- cross_validated(task, groups, count, options$lightgbm$num_iterations, options$checks)
  lapply(found$fits, function(one) stored(task, one$booster, found$trees, kind))
}

linear_predictor <- function(model, x) {
  model$offset + link_of(lightgbm::lgb.load(model_str = model$text), centred(x, model$centres))
}

predict <- function(model, x, times = NULL) {
  predictor <- linear_predictor(model, x)
  switch(model$kind,
    hazard = proportional_hazard(model$baseline, predictor, times),
    probability = plogis(predictor),
    mean = predictor
  )
}

# A column that no tree splits on is not in lightgbm's table, and with no split it has none.
gain <- function(model) {
  shares <- numeric(length(model$centres))
  if (!grepl("split_feature=[0-9]", model$text)) return(shares)
  table <- lightgbm::lgb.importance(lightgbm::lgb.load(model_str = model$text))
  replace(shares, as.integer(sub("Column_", "", table$Feature)) + 1, table$Gain)
}
