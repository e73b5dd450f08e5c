# The R side of `lyl setup`. It runs under Rscript, so that it works before rpy2 does.
# Usage: Rscript install.R COMMAND LIBRARIES [ARGUMENT ...]

arguments <- commandArgs(trailingOnly = TRUE)
.libPaths(c(strsplit(arguments[2], .Platform$path.sep)[[1]], .libPaths()))

# On Windows and macOS, a binary is taken even where the source is newer.
options(install.packages.compile.from.source = "never")

repository <- function() {
  address <- c(Sys.getenv("LYL_CRAN"), getOption("repos")["CRAN"], getOption("repos"))
  address <- address[!is.na(address) & nzchar(address) & address != "@CRAN@"]
  if (length(address)) address[[1]] else getCRANmirrors(local.only = TRUE)$URL[1]
}

# Without `filters`, versions that declare a newer R are hidden.
served <- function(package, type = "source") {
  index <- tryCatch(
    suppressWarnings(available.packages(repos = repository(), type = type, filters = list())),
    error = function(condition) NULL
  )
  if (NROW(index) == 0) return("unreachable")
  versions <- index[index[, "Package"] == package, "Version"]
  if (length(versions)) versions[[1]] else "absent"
}

commands <- list(
  served = function(package) cat(served(package)),
  binary = function(package) {
    cat(if (.Platform$pkgType == "source") "absent" else served(package, "binary"))
  },
  download = function(path, file) {
    download.file(paste0(contrib.url(repository(), "source"), "/", path), file,
                  mode = "wb", quiet = TRUE)
  },
  from_repository = function(staging, ...) {
    missing <- setdiff(c(...), rownames(installed.packages()))
    if (length(missing)) install.packages(missing, staging, repository())
  },
  as_binary = function(staging, package) {
    install.packages(package, staging, repository(), type = "binary")
  },
  from_source = function(staging, source) {
    .libPaths(c(staging, .libPaths()))
    install.packages(source, staging, repos = NULL, type = "source")
  },
  installed = function(...) {
    cat("R", as.character(getRversion()))
    for (package in c(...)) {
      fields <- suppressWarnings(packageDescription(package))
      if (is.list(fields)) cat(";", package, fields$Version, gsub("\\s", "", fields$Imports))
    }
  }
)

# Answers start on a line of their own, whatever a profile has printed.
cat("\n")
invisible(do.call(commands[[arguments[1]]], as.list(arguments[-(1:2)])))
