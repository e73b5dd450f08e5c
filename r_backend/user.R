# A user's own pair of functions, `fit` and `predict`, given as the text of an R file.

named_frame <- function(x) `names<-`(as_frame(x), unlist(x$names))

# The functions live in a list, not in their own scope, so that a `predict` which calls
# predict() reaches R's generic and not itself.
read_functions <- function(code) {
  scope <- new.env(parent = globalenv())
  eval(parse(text = code, keep.source = FALSE), scope)
  functions <- mget(c("fit", "predict"), scope, "function", ifnotfound = list(NULL))
  if (any(vapply(functions, is.null, TRUE))) stop("the file must define `fit` and `predict`")
  rm("predict", envir = scope)
  functions
}

# Python has removed the variables that R set as it started, those of the user's .Renviron too.
with_rs_variables <- function(code) {
  wanted <- variables_at_start[!grepl("LIBRARY_PATH", names(variables_at_start))]
  removed <- wanted[is.na(Sys.getenv(names(wanted), NA))]
  if (length(removed)) do.call(Sys.setenv, as.list(removed))
  on.exit(Sys.unsetenv(names(removed)))
  code
}

takes_weights <- function(code) {
  "weights" %in% names(formals(with_rs_variables(read_functions(code))$fit))
}

fit <- function(x, y, kind, options, seed, weights = NULL) {
  if (kind == "hazard") y <- data.frame(time = exit_time(y), event = has_event(y))
  with_rs_variables({
    functions <- read_functions(options$code)
    frame <- named_frame(x)
    if (is.null(weights)) {
      model <- functions$fit(frame, y)
    } else {
      model <- functions$fit(frame, y, weights = weights)
    }
    fitted_model(predict = functions$predict, model = model)
  })
}

predict <- function(model, x, times = NULL) {
  arguments <- c(list(model$model, named_frame(x)), if (!is.null(times)) list(times))
  values <- with_rs_variables(do.call(model$predict, arguments, quote = TRUE))
  if (!is.numeric(values)) stop("`predict` returned a ", class(values)[1], ", not numbers")
  values
}
