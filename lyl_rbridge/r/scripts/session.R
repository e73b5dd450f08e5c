# Facts about this R, and fitted models in serialised form.

# Text for all packages at once, and "" for a missing one, since each R object is slow to convert.
versions <- function(packages) {
  fields <- vapply(unlist(packages), function(package) {
    file <- file.path(find.package(package, quiet = TRUE), "DESCRIPTION")
    if (length(file) == 0) c("", "") else read.dcf(file[1], c("Version", "Imports"))[1, ]
  }, character(2))
  fields[is.na(fields)] <- ""
  list(R = as.character(getRversion()), versions = fields[1, ], imports = fields[2, ])
}

check_loads <- function(package) {
  loadNamespace(package)
  NULL
}

# As 32-bit words, because older versions of rpy2 cannot hand over raw vectors whole.
to_words <- function(object) {
  bytes <- c(serialize(object, NULL), raw(3))
  readBin(bytes, "integer", length(bytes) %/% 4, endian = "little")
}

from_words <- function(words) {
  unserialize(writeBin(suppressWarnings(as.integer(words)), raw(), endian = "little"))
}
