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

fit <- function(x, y, kind, options, seed) {
  functions <- read_functions(options$code)
  if (kind == "hazard") y <- data.frame(time = y[, 1], event = y[, 2])
  fitted_model(predict = functions$predict, model = functions$fit(named_frame(x), y))
}

predict <- function(model, x, times = NULL) {
  frame <- named_frame(x)
  values <- do.call(model$predict, c(list(model$model, frame), if (!is.null(times)) list(times)),
                    quote = TRUE)
  if (!is.numeric(values)) stop("`predict` returned a ", class(values)[1], ", not numbers")
  values
}
