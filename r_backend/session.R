# Facts about this R, and fitted models as bytes.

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

to_bytes <- function(object) serialize(object, NULL)

from_bytes <- function(bytes) unserialize(bytes)
