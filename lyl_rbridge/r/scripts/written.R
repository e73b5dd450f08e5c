# Models as a user would write them in R, so that R's own functions work on them.
#
# The user's names and levels go into a formula as symbols and strings, after it has been parsed.

# An environment for the call, with the `data` under the user's names. `symbols` names the outcome's
# columns, which give way to any covariate that is called the same. mgcv parses its formula again,
# so it needs `syntactic` names.
users_scope <- function(x, y, kind, weights = NULL, syntactic = FALSE) {
  given <- as.character(unlist(x$names))
  usable <- if (syntactic) make.names(given) else sub("^(\\.*|\\.\\.[0-9]+)$", "X\\1", given)
  added <- if (kind == "hazard") list(time = exit_time(y), event = has_event(y)) else list(y = y)
  added$weights <- weights
  names <- make.unique(c(usable, names(added)))
  scope <- environment(as_model_formula("1", if (kind == "hazard") "Surv" else ""))
  parent.env(scope) <- globalenv()
  scope$data <- list2DF(setNames(c(as_frame(x), added), names))
  scope$symbols <- lapply(setNames(names[length(given) + seq_along(added)], names(added)), as.name)
  scope$given <- setNames(given, names[seq_along(given)])
  scope
}

# From a right-hand side whose columns are called x1, x2, ...
users_formula <- function(rhs, x, scope, response = NULL) {
  levels <- setNames(as.character(unlist(x$labels)), unlist(x$in_ascii))
  renamed <- function(part) {
    if (is.call(part)) return(as.call(c(part[[1]], lapply(as.list(part)[-1], renamed))))
    if (is.character(part) && part %in% names(levels)) return(levels[[part]])
    is_column <- is.name(part) && grepl("^x[0-9]+$", part)
    if (is_column) as.name(names(scope$given)[as.integer(substring(part, 2))]) else part
  }
  if (is.null(response)) {
    response <- with(scope$symbols, if (is.null(scope$symbols$y)) call("Surv", time, event) else y)
  }
  call("~", response, if (is.null(rhs)) quote(.) else renamed(str2lang(without_dot(rhs, x))))
}

without_dot <- function(rhs, x) {
  deparse1(formula(terms(as_model_formula(rhs), data = as_frame(x)))[[2]], width.cutoff = 500)
}

# Arguments that are NULL are left out.
written_model <- function(scope, fitter, ..., more = list()) {
  arguments <- Filter(Negate(is.null), c(list(...), more))
  fitted_model(object = eval(as.call(c(fitter, arguments)), scope), given = scope$given)
}

# `update` runs a call again in the user's own frame, where the bare name would mean something else.
held_in <- function(scope, name) call("$", scope, as.name(name))

binomial_for <- function(scope) {
  weights <- scope$data[as.character(scope$symbols$weights)]
  if (all(unlist(weights) %% 1 == 0)) return(quote(stats::binomial))
  scope$family <- weighted_binomial()
  held_in(scope, "family")
}
