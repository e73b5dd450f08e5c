# Facts about this R, and fitted models in serialised form.

versions <- function(packages) {
  described <- lapply(packages, function(package) {
    folder <- find.package(package, quiet = TRUE)
    if (length(folder) == 0) return(NULL)
    fields <- read.dcf(file.path(folder[1], "DESCRIPTION"), c("Version", "Imports"))
    list(version = fields[[1]], imports = if (is.na(fields[[2]])) "" else fields[[2]])
  })
  list(R = as.character(getRversion()), packages = setNames(described, unlist(packages)))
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
