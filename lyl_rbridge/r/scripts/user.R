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

sourcing <- c("source", "sys.source", "dget")
file_readers <- c(sourcing, "sourceCpp", "load", "readRDS")
# With these, a path may mean another file, or code may come from anywhere.
hiding_files <- c("setwd", "parse", "load_all", "use")

# The paths that an expression gives to those readers, with NA for any that is not spelt out.
paths_in <- function(expression) {
  if (is.name(expression) || is.character(expression)) {
    return(if (as.character(expression) %in% sourcing) c(passed_on = NA))
  }
  if (!is.recursive(expression)) return(NULL)
  parts <- as.list(expression)
  called <- if (is.call(expression)) sub("^\\w+:::?", "", deparse1(parts[[1]])) else ""
  if (called %in% hiding_files || "chdir" %in% names(parts)) return(c(hidden = NA))
  if (called == "$") return(paths_in(parts[[2]]))
  if (called == "~") return(paths_in(as.expression(Filter(is.call, parts))))
  if (!called %in% file_readers) return(unlist(lapply(unname(parts), paths_in)))
  path <- parts[[if ("file" %in% names(parts)) "file" else 2]]
  setNames(if (is.character(path)) path.expand(path) else NA, called)
}

# The files that the code reads, and that those read in turn. None of it is run.
files_read <- function(code) {
  found <- character()
  follow <- function(code) {
    paths <- paths_in(parse(text = code, keep.source = FALSE))
    if (anyNA(paths) || !all(file.exists(as.character(paths)))) stop("unknown")
    scripts <- setdiff(paths[names(paths) %in% sourcing], found)
    found <<- union(found, paths)
    for (script in scripts) follow(readLines(script, warn = FALSE))
  }
  known <- !inherits(try(follow(code), silent = TRUE), "try-error")
  list(known = known, paths = found)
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

own_model <- function(model) fitted_model(object = model$model)
