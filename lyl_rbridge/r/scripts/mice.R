# One imputation by chained equations. mice runs the chain, and `draw` is its method.
#
# All columns are numbers to mice, which would otherwise expand a factor of 500 levels each time.
# Those with a count in `levels` hold a factor's codes, from 0.

random_effect_steps <- 10
# How many donors on either side, in each prediction, are looked at.
donor_reach <- 25
# Those who are alike agree if their SD is within this share of everyone's.
largest_spread <- 0.1
# Rows times levels held at once.
block_cells <- 2e6
# Rows times levels to which a factor's random effects are fitted.
fitted_cells <- 1e7

# `start` and `visits` list the incomplete columns in their order, each with its `steps`: some of
# its missing `rows`, and the columns `without` which those are drawn. See imputation/chain.py.
impute <- function(values, levels, most_fixed_levels, start, visits, rounds, seed) {
  colnames(values) <- names(levels) <- paste0("x", seq_along(levels))
  setting <- list(observed = values, levels = levels, most_fixed_levels = most_fixed_levels)
  # mice finds a method by its name, on the search path.
  attach(list(mice.impute.lyl = draw), name = "lyl_rbridge")
  on.exit(detach("lyl_rbridge"))
  chain <- run_mice(setting, start, 1, NULL)
  events <- chain$loggedEvents
  if (rounds > 0) {
    chain <- run_mice(setting, visits, rounds, mice::complete(chain))
    events <- rbind(events, chain$loggedEvents)
  }
  list(values = as.matrix(mice::complete(chain)), logged = as.character(events$out),
       logged_columns = match(events$dep, names(levels)) - 1)
}

# `eps = 0` turns off mice's search for collinear predictors, which drops the wrong ones when there
# are several. `independent` takes its place. mice would also leave constant and collinear columns
# unimputed.
run_mice <- function(setting, visits, rounds, initial) {
  frame <- as.data.frame(setting$observed)
  names(visits) <- names(frame)[vapply(visits, `[[`, 0, "column") + 1]
  # The blocks give the order, as mice 3.15 fails on a `visitSequence` with a single round.
  blocks <- mice::make.blocks(union(names(visits), names(frame)))
  blots <- lapply(visits, function(visit) list(visit = visit, setting = setting))
  # The warning only counts the events. They are returned, and each becomes a warning of its own.
  counted <- function(condition) {
    if (grepl("Number of logged events", conditionMessage(condition))) {
      invokeRestart("muffleWarning")
    }
  }
  withCallingHandlers(warning = counted, mice::mice(
    frame, m = 1, maxit = rounds, method = ifelse(names(blocks) %in% names(visits), "lyl", ""),
    blocks = blocks, blots = blots, data.init = initial, printFlag = FALSE,
    eps = 0, remove.constant = FALSE, remove.collinear = FALSE
  ))
}

draw <- function(y, ry, x, wy, visit, setting, ...) {
  named <- function(positions) names(setting$levels)[positions + 1]
  count <- setting$levels[[visit$column + 1]]
  for (step in visit$steps) {
    wanted <- step$rows + 1
    given <- setdiff(colnames(x), named(step$without))
    for (source in intersect(named(visit$sources), given)) {
      known <- which(ry & !is.na(setting$observed[, source]))
      y[wanted] <- copied(y[known], x[known, source], x[wanted, source], setting$levels[[source]])
      wanted <- wanted[is.na(y[wanted])]
    }
    if (length(wanted) == 0) next
    # From here on, predictors have the observed rows first, and then the wanted ones.
    own <- x[c(which(ry), wanted), given, drop = FALSE]
    model <- if (count == 0) draw_numbers else draw_levels
    y[wanted] <- model(y[ry], own, setting$levels[given], setting$most_fixed_levels)
  }
  y[wy]
}

# The value of someone who is alike in the column that determines it. NA for a level that no one
# has, and where those who are alike do not agree.
copied <- function(y, source, wanted, source_levels) {
  if (length(wanted) == 0) return(numeric())
  if (source_levels == 0) wanted <- source[mice::matchindex(source, wanted, k = 1L)]
  group <- match(source, source)
  sizes <- tabulate(group, length(y))
  own <- match(wanted, source)
  donors <- order(group)[cumsum(sizes)[own] - floor(runif(length(own)) * sizes[own])]
  sums <- rowsum(cbind(y, y^2), group)[match(own, which(sizes > 0)), , drop = FALSE] / sizes[own]
  ifelse(sums[, 2] - sums[, 1]^2 <= largest_spread^2 * var(y), y[donors], NA)
}

# A column for each number, and one for each level of a factor.
expanded <- function(x, levels) {
  indicators <- lapply(which(levels > 0), function(j) outer(x[, j], seq_len(levels[j]) - 1, "=="))
  do.call(cbind, c(list(x[, levels == 0, drop = FALSE]), indicators))
}

# The columns that add something to those before them, in these rows.
independent <- function(x, rows) {
  decomposed <- qr(cbind(1, x[rows, , drop = FALSE]), tol = 1e-4)
  x[, decomposed$pivot[seq_len(decomposed$rank)][-1] - 1, drop = FALSE]
}

# Predictive mean matching, for numbers and for factors of two levels.
#
# The model and the donors come from a bootstrap sample, and a column of noise breaks ties. mice's
# own way of allowing for a model's error gives all tied rows the same five donors, and registers
# are full of ties.
draw_numbers <- function(y, x, levels, most_fixed_levels) {
  many <- levels > most_fixed_levels
  design <- expanded(x[, !many, drop = FALSE], levels[!many])
  if (any(many)) {
    finest_first <- names(sort(levels[many], decreasing = TRUE))
    design <- cbind(design, random_intercepts(y, design, x[, finest_first, drop = FALSE] + 1))
  }
  sampled <- sample.int(length(y), replace = TRUE)
  rows <- c(sampled, seq_len(nrow(x))[-seq_along(y)])
  design <- independent(cbind(design[rows, , drop = FALSE], rnorm(length(rows))), seq_along(y))
  is_donor <- seq_along(rows) <= length(y)
  if (length(unique(y[sampled])) > 2) return(matched_on_two(y[sampled], design))
  mice::mice.impute.pmm(y[rows], is_donor, design, matchtype = 0L)
}

# The value of the donor who is nearest in two predictions: of the value, and of how extreme it is.
# The first alone would lose a risk that rises at both ends, as it does with body mass.
matched_on_two <- function(y, design) {
  donors <- seq_along(y)
  targets <- scale(cbind(y, qr.resid(qr(cbind(1, y)), y^2)))
  design <- cbind(1, design)
  predicted <- design %*% qr.solve(design[donors, , drop = FALSE], targets)
  sorted <- apply(predicted[donors, ], 2, order)
  nearest <- lapply(in_blocks(seq_len(nrow(design))[-donors], 4 * donor_reach), function(rows) {
    candidates <- do.call(cbind, lapply(1:2, function(j) {
      at <- findInterval(predicted[rows, j], predicted[sorted[, j], j])
      around <- outer(at, (1 - donor_reach):donor_reach, "+")
      matrix(sorted[pmin(pmax(c(around), 1), length(y)), j], length(rows))
    }))
    apart <- function(j) (predicted[c(candidates), j] - predicted[rows, j])^2
    closest <- max.col(-matrix(apart(1) + apart(2), length(rows)), "first")
    candidates[cbind(seq_along(rows), closest)]
  })
  y[unlist(nearest)]
}

# Everyone's sum of random intercepts, drawn from their posterior in a linear mixed model. A
# coefficient for each of hundreds of small levels would add more noise than it explains.
random_intercepts <- function(y, design, codes) {
  seen <- seq_along(y)
  fixed <- qr(cbind(1, design[seen, , drop = FALSE]))
  effects <- 0 * codes
  for (step in seq_len(random_effect_steps)) {
    left <- qr.resid(fixed, y - rowSums(effects[seen, , drop = FALSE]))
    for (j in seq_len(ncol(codes))) {
      left <- left + effects[seen, j]
      drawn <- level_means(left - mean(left), codes[seen, j], max(codes[, j]))$drawn
      effects[, j] <- drawn[codes[, j]]
      left <- left - effects[seen, j]
    }
  }
  rowSums(effects)
}

# A posterior draw of each level's mean of a centred `y`. The variances `within` and `between`
# levels are those of a one-way analysis of variance.
level_means <- function(y, codes, count) {
  sizes <- tabulate(codes, count)
  present <- sum(sizes > 0)
  if (present < 2 || present == length(y)) {
    return(list(drawn = numeric(count), within = 1, between = 0))
  }
  means <- numeric(count)
  means[sizes > 0] <- rowsum(y, codes) / sizes[sizes > 0]
  within <- sum((y - means[codes])^2) / (length(y) - present) + 1e-8
  beyond_chance <- sum(sizes * means^2) - (present - 1) * within
  between <- max(beyond_chance, 0) / (length(y) - sum(sizes^2) / length(y))
  kept <- sizes * between / (sizes * between + within)
  drawn <- kept * means + sqrt(between * (1 - kept)) * rnorm(count)
  list(drawn = drawn, within = within, between = between)
}

# Multinomial models, for factors of three levels or more. mice's polyreg adds pseudo-subjects
# evenly over the levels, which inflates the rare ones, and it stops past 50 levels.
draw_levels <- function(y, x, levels, most_fixed_levels) {
  y <- y + 1
  seen <- seq_along(y)
  nesting <- apply(x[seen, , drop = FALSE], 2, is_nested, y)
  sloped <- levels <= most_fixed_levels & !nesting
  z <- whitened(expanded(x[, sloped, drop = FALSE], levels[sloped]), seen)
  slopes <- if (max(y) > most_fixed_levels) mixed_multinomial(y, z) else multinomial(y, z)
  # The other predictors each have a table of log odds, by their value and the level.
  tables <- list()
  logits <- function(rows) {
    found <- cbind(1, z[rows, , drop = FALSE]) %*% slopes
    for (one in tables) found <- found + one$odds[one$codes[rows], , drop = FALSE]
    found
  }
  for (j in c(which(nesting), which(!nesting & !sloped))) {
    codes <- match(x[, j], unique(x[, j]))
    counts <- unclass(table(factor(codes[seen], seq_len(max(codes))), y))
    odds <- if (nesting[j]) proportions(counts, 2) else excess(counts, codes, logits)
    tables <- c(tables, list(list(codes = codes, odds = log(pmax(odds, 1e-30)))))
  }
  # With Gumbel noise, the largest logit is a draw from the model.
  drawn <- lapply(in_blocks(seq_len(nrow(x))[-seen], max(y)), function(rows) {
    max.col(logits(rows) - log(rexp(length(rows) * max(y))), "first")
  })
  unlist(drawn, use.names = FALSE) - 1
}

in_blocks <- function(rows, width) split(rows, seq_along(rows) %/% (block_cells %/% width))

# Whether each level lies within one value of `x`, as hospitals do in regions, typing errors aside.
is_nested <- function(x, y) {
  repeated <- duplicated(y)
  by_chance <- 1 - sum((tabulate(match(x, x)) / length(x))^2)
  sum(x != x[match(y, y)]) < 0.05 * by_chance * sum(repeated) - 1
}

# Combinations of the columns that are uncorrelated in these rows, and have a variance of 1.
whitened <- function(x, rows) {
  if (ncol(x) == 0) return(x)
  x <- sweep(x, 2, colMeans(x[rows, , drop = FALSE]))
  parts <- eigen(crossprod(x[rows, , drop = FALSE]) / length(rows), symmetric = TRUE)
  kept <- parts$values > 1e-9
  # The small constant keeps a near copy's rounding error from being magnified.
  sweep(x %*% parts$vectors[, kept, drop = FALSE], 2, sqrt(parts$values[kept] + 1e-3), "/")
}

# A column for each level: its intercept and its slopes on `z`. A weak ridge penalty on the slopes
# guards against separation, and no level can go missing from the Bayesian bootstrap.
multinomial <- function(y, z) {
  penalties <- rep(c(0, rep(0.25, ncol(z) + 1)), max(y))
  fit <- nnet::nnet(
    cbind(z[seq_along(y), , drop = FALSE], 0), nnet::class.ind(y), weights = rexp(length(y)),
    size = 0, skip = TRUE, softmax = TRUE, rang = 0, decay = penalties, maxit = 300, reltol = 1e-6,
    MaxNWts = length(penalties), trace = FALSE
  )
  matrix(fit$wts, ncol = max(y))[seq_len(ncol(z) + 1), , drop = FALSE]
}

# The same with random slopes, for many levels. Discriminant analysis gives their variances, on each
# canonical variate. Its own slopes would exaggerate the odds of a rare arm or event. Centring the
# prior on noise, with the Bayesian bootstrap, makes the mode a draw.
mixed_multinomial <- function(y, z) {
  count <- max(y)
  if (ncol(z) == 0) return(t(log(rgamma(count, tabulate(y)))))
  z <- z[seq_along(y), , drop = FALSE]
  axes <- eigen(crossprod(rowsum(z, y) / sqrt(tabulate(y))), symmetric = TRUE)$vectors
  variates <- apply(z %*% axes, 2, level_means, y, count, simplify = FALSE)
  within <- pmax(vapply(variates, `[[`, 0, "within"), 0.01)
  between <- vapply(variates, `[[`, 0, "between")
  means <- t(vapply(variates, `[[`, numeric(count), "drawn"))
  slopes <- means / within
  # As under a t prior, a level that stands out is shrunk less, and along every axis.
  variances <- outer(between / within^2, colMeans(slopes^2), "+") + 1e-6
  start <- rbind(log(tabulate(y)) - colSums(slopes * means) / 2, slopes)
  # A level is never left out of the sample. Its first row then stands for itself alone.
  share <- min(1, fitted_cells / count / length(y))
  is_first <- !duplicated(y)
  rows <- which(is_first | runif(length(y)) < share)
  found <- multinomial_mode(
    y[rows], cbind(1, z[rows, , drop = FALSE] %*% axes), start, rbind(0, 1 / variances),
    weights = rexp(length(rows)) * ifelse(is_first[rows], share, 1),
    centre = rbind(0, sqrt(variances) * matrix(rnorm(length(slopes)), ncol = count))
  )
  rbind(found[1, ], axes %*% found[-1, , drop = FALSE])
}

# The coefficients, a column for each level, under independent normal priors.
# nnet's memory grows with the square of their number.
multinomial_mode <- function(y, x, start, precisions, weights, centre) {
  own <- cbind(seq_along(y), y)
  gradient <- NULL
  loss <- function(coefficients) {
    apart <- coefficients - centre
    logits <- x %*% matrix(coefficients, ncol(x))
    logits <- logits - logits[cbind(seq_along(y), max.col(logits, "first"))]
    odds <- exp(logits)
    totals <- rowSums(odds)
    excess <- odds * (weights / totals)
    excess[own] <- excess[own] - weights
    gradient <<- crossprod(x, excess) + precisions * apart
    sum(weights * (log(totals) - logits[own])) + sum(precisions * apart^2) / 2
  }
  # L-BFGS-B asks for the gradient where it has just asked for the loss.
  scales <- 1 / sqrt(sweep(precisions, 2, rowsum(weights, y), "+"))
  fit <- optim(start, loss, function(coefficients) gradient, method = "L-BFGS-B",
               control = list(parscale = scales, maxit = 50, factr = 1e10))
  matrix(fit$par, ncol(x))
}

# A posterior draw of each cell's ratio of observed to expected counts, in a Poisson-gamma model.
excess <- function(counts, codes, logits) {
  expected <- 0 * counts + 1e-12
  for (rows in in_blocks(seq_len(sum(counts)), ncol(counts))) {
    own <- logits(rows)
    own <- exp(own - own[cbind(seq_along(rows), max.col(own, "first"))])
    at <- sort(unique(codes[rows]))
    expected[at, ] <- expected[at, ] + rowsum(own / rowSums(own), codes[rows])
  }
  likelihood <- function(size) sum(dnbinom(counts, exp(size), mu = expected, log = TRUE))
  size <- exp(optimize(likelihood, c(-8, 8), maximum = TRUE, tol = 0.1)$maximum)
  matrix(rgamma(length(counts), counts + size, expected + size), nrow(counts))
}
