# Rewrite r_backend/renv.lock from the R that runs this, which must be the reference environment.
# Usage: Rscript scripts/write_lock.R LOCK LIBRARY > NEW_LOCK

arguments <- commandArgs(trailingOnly = TRUE)
.libPaths(c(arguments[2], .libPaths()))
lock <- jsonlite::read_json(arguments[1])
installed <- installed.packages()
installed <- installed[!duplicated(rownames(installed)), ]
part_of_r <- rownames(installed)[installed[, "Priority"] %in% "base"]

needs <- function(packages, recursive) {
  found <- tools::package_dependencies(packages, installed, "strong", recursive)
  sort(setdiff(unlist(found), part_of_r), method = "radix")
}

record <- function(package) {
  entry <- list(Package = package, Version = installed[package, "Version"], Source = "Repository",
                Repository = "CRAN", Requirements = I(needs(package, FALSE)))
  entry$ContentsSHA256 <- lock$Packages[[package]]$ContentsSHA256
  entry
}

direct <- c("glmnet", "haven", "mgcv", "mice", "randomForestSRC", "ranger", "survival")
packages <- sort(union(direct, needs(direct, TRUE)), method = "radix")
lock$R$Version <- as.character(getRversion())
lock$Packages <- lapply(setNames(nm = packages), record)
cat(jsonlite::toJSON(lock, auto_unbox = TRUE, pretty = TRUE), "\n", sep = "")
