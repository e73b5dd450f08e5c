# Data frames from R's files and from haven's, as plain vectors.

# `positions` count from 0. The transport format has no encoding, so `column` mends its text.
read_haven <- function(path, reader, encoding, most_rows, positions = NULL) {
  arguments <- list(path, n_max = most_rows, .name_repair = "minimal")
  if (reader != "read_xpt") arguments$encoding <- encoding
  if (!is.null(positions)) arguments$col_select <- as.integer(positions + 1)
  opened(do.call(getExportedValue("haven", reader), arguments))
}

try_encoding <- function(encoding) list(text = iconv("a", encoding, "UTF-8"))

read_rds <- function(path) {
  frame <- readRDS(path)
  if (!is.data.frame(frame)) stop("it holds a ", class(frame)[1], ", not a data frame")
  opened(frame)
}

read_workspace <- function(path) {
  objects <- new.env()
  load(path, objects)
  frames <- Filter(is.data.frame, as.list(objects, all.names = TRUE, sorted = TRUE))
  if (length(frames) == 0) stop("it holds no data frame")
  lapply(frames, opened)
}

read_example <- function(name) opened(getExportedValue("survival", name))

opened <- function(frame) list(names = as_text(names(frame)), table = fitted_model(frame = frame))

column <- function(table, position, encoding) {
  values <- table$frame[[position + 1]]
  # An S4 object's methods would need its package, so lubridate's are told by their class alone.
  if (isS4(values) && class(values)[1] %in% c("Duration", "Interval")) {
    attributes(values) <- NULL
    return(list(type = "number", values = as.double(asS4(values, FALSE, FALSE)), unit = "secs"))
  }
  read <- if (inherits(values, "haven_labelled")) labelled_column else plain_column
  c(read(values, encoding), display_format(values))
}

display_format <- function(column) {
  for (program in c("stata", "sas", "spss")) {
    format <- attr(column, paste0("format.", program), exact = TRUE)
    if (is.character(format)) return(list(program = program, format = as_text(format)))
  }
  list()
}

plain_column <- function(column, encoding) {
  if (is.character(column)) return(text_column(column, encoding))
  if (is.factor(column)) {
    column <- factor(column, levels(column), exclude = NA)
    return(list(type = "factor", values = as.double(column), levels = as_text(levels(column))))
  }
  if (inherits(column, "Date")) return(list(type = "date", values = as.double(column) * 86400))
  if (inherits(column, "POSIXt")) return(instant_column(as.POSIXct(column)))
  if (is.list(column) || NCOL(column) > 1) stop("a column holds a list or a matrix")
  if (is.logical(column)) return(list(type = "logical", values = as.double(column)))
  number_column(column)
}

number_column <- function(column) {
  if (inherits(column, "difftime")) {
    return(list(type = "number", values = as.double(unclass(column)), unit = attr(column, "units")))
  }
  if (inherits(column, "integer64")) {
    # Without bit64's own methods its numbers would be misread, and a double holds only 15 digits.
    loadNamespace("bit64")
    if (any(abs(column) > 1e15, na.rm = TRUE)) return(text_column(as.character(column), NULL))
  }
  if (inherits(column, "Period")) stop("a column is a lubridate Period, which has no fixed length")
  list(type = "number", values = as.double(column))
}

text_column <- function(column, encoding) {
  levels <- unique(column[!is.na(column)])
  list(type = "text", values = as.double(match(column, levels)), levels = as_text(levels, encoding))
}

instant_column <- function(column) {
  clock <- as.POSIXlt(column)
  seconds <- as.double(as.Date(clock)) * 86400 + clock$hour * 3600 + clock$min * 60 + clock$sec
  list(type = "date", values = seconds, offsets = round(seconds - as.double(column)))
}

# SPSS's user-defined missing values are missing, as are Stata's and SAS's special ones.
labelled_column <- function(column, encoding) {
  range <- c(attr(column, "na_range"), Inf, -Inf)
  values <- as.vector(unclass(column))
  absent <- values %in% attr(column, "na_values")
  if (is.numeric(values)) absent <- absent | (values >= range[1] & values <= range[2])
  values[absent] <- NA
  plain <- plain_column(values, encoding)
  labels <- attr(column, "labels", exact = TRUE)
  labels <- labels[!is.na(labels) & nzchar(trimws(names(labels)))]
  if (length(labels) == 0) return(plain)
  codes <- if (is.character(labels)) as_text(labels) else as.double(labels)
  c(plain, list(codes = codes, labels = as_text(names(labels))))
}

# Text that is no UTF-8, and does not say what it is, is taken as in `encoding` or Windows-1252.
as_text <- function(text, encoding = NULL) {
  text <- unname(text)
  unknown <- !validUTF8(text) & Encoding(text) != "latin1"
  text[unknown] <- iconv(text[unknown], c(encoding, "CP1252")[1], "UTF-8", sub = "byte")
  if (length(text)) Encoding(text) <- ifelse(Encoding(text) == "latin1", "latin1", "UTF-8")
  enc2utf8(text)
}
