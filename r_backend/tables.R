# R's data frames as plain vectors.

plain_column <- function(column) {
  if (inherits(column, "haven_labelled")) column <- apply_labels(column)
  if (is.character(column)) return(coded("text", factor(column)))
  if (is.factor(column)) return(coded("factor", factor(column, levels(column), exclude = NA)))
  if (inherits(column, "Date")) return(list(type = "date", values = as.double(column) * 86400))
  if (inherits(column, "POSIXt")) {
    # The clock time as displayed, so that a local midnight keeps its date.
    clock <- as.POSIXct(format(column, "%Y-%m-%d %H:%M:%OS3"), tz = "UTC")
    return(list(type = "date", values = as.double(clock)))
  }
  # Without bit64's own as.double, its numbers would be misread.
  if (inherits(column, "integer64")) loadNamespace("bit64")
  if (is.list(column) || NCOL(column) > 1) stop("a column holds a list or a matrix")
  list(type = if (is.logical(column)) "logical" else "number", values = as.double(column))
}

# SPSS's user-defined missing values are missing. A number with a label on a few codes keeps
# its numbers, and shows those labels as words.
apply_labels <- function(column) {
  labels <- attr(column, "labels", exact = TRUE)
  range <- c(attr(column, "na_range"), Inf, -Inf)
  values <- as.vector(unclass(column))
  absent <- values %in% attr(column, "na_values")
  if (is.numeric(values)) absent <- absent | (values >= range[1] & values <= range[2])
  values[absent] <- NA
  if (all(values %in% c(labels, NA))) return(factor(values, labels, names(labels)))
  labelled <- values %in% labels & !is.na(values)
  if (any(labelled)) values[labelled] <- names(labels)[match(values[labelled], labels)]
  values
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
