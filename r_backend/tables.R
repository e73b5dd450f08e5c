# R's data frames as plain vectors.

plain_column <- function(column) {
  labels <- attr(column, "labels", exact = TRUE)
  if (inherits(column, "haven_labelled")) {
    column <- as.vector(unclass(column))
    if (all(column %in% c(labels, NA))) column <- factor(column, labels, names(labels))
  }
  if (is.character(column)) return(coded("text", factor(column)))
  if (is.factor(column)) return(coded("factor", factor(column, levels(column), exclude = NA)))
  if (inherits(column, "Date")) return(list(type = "date", values = as.double(column) * 86400))
  if (inherits(column, "POSIXt")) {
    # The clock time as displayed, so that a local midnight keeps its date.
    clock <- as.POSIXct(format(column, "%Y-%m-%d %H:%M:%OS3"), tz = "UTC")
    return(list(type = "date", values = as.double(clock)))
  }
  if (inherits(column, "integer64")) {
    loadNamespace("bit64")
    return(list(type = "number", values = as.double(column)))
  }
  if (is.list(column) || NCOL(column) > 1) stop("a column holds a list or a matrix")
  list(type = if (is.logical(column)) "logical" else "number", values = as.double(column))
}

coded <- function(type, column) {
  list(type = type, values = as.double(column), levels = as.list(enc2utf8(levels(column))))
}

read_rds <- function(path) {
  frame <- readRDS(path)
  if (!is.data.frame(frame)) stop("it holds a ", class(frame)[1], ", not a data frame")
  opened(frame)
}

read_example <- function(name) opened(getExportedValue("survival", name))

opened <- function(frame) {
  list(names = as.list(enc2utf8(names(frame))), table = fitted_model(frame = frame))
}

column <- function(table, position) plain_column(table$frame[[position + 1]])
