# The one way from Python into R. Conditions come back as values, never as jumps across the bridge.

scripts <- new.env()

# Each script gets its own environment, below one that holds the shared helpers.
start <- function(folder, library) {
  if (dir.exists(library)) .libPaths(c(library, .libPaths()))
  helpers <- new.env(parent = asNamespace("stats"))
  for (file in c("frames.R", "curves.R")) sys.source(file.path(folder, file), helpers)
  scripts$.folder <- folder
  scripts$.helpers <- helpers
  NULL
}

script <- function(name) {
  if (is.null(scripts[[name]])) {
    loaded <- new.env(parent = scripts$.helpers)
    sys.source(file.path(scripts$.folder, paste0(name, ".R")), loaded)
    scripts[[name]] <- loaded
  }
  scripts[[name]]
}

as_utf8 <- function(condition) {
  iconv(enc2utf8(conditionMessage(condition)), "UTF-8", "UTF-8", sub = "byte")
}

# The caller may use this R too, so its random stream is put back afterwards.
with_seed <- function(seed, code) {
  previous <- globalenv()$.Random.seed
  on.exit(if (!is.null(previous)) assign(".Random.seed", previous, globalenv())) # nolint
  set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
  code
}

guarded_call <- function(name, fun, arguments) {
  warnings <- character()
  run <- function() do.call(script(name)[[fun]], arguments)
  outcome <- tryCatch(
    withCallingHandlers(
      list(value = if (is.null(arguments$seed)) run() else with_seed(arguments$seed, run())),
      warning = function(condition) {
        warnings <<- c(warnings, as_utf8(condition))
        invokeRestart("muffleWarning")
      },
      packageStartupMessage = function(condition) invokeRestart("muffleMessage")
    ),
    error = function(condition) list(error = as_utf8(condition))
  )
  if (length(warnings)) outcome$warnings <- unique(warnings)
  outcome
}
