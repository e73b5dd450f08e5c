# The one way from Python into R. Conditions come back as values, never as jumps across the bridge.

scripts <- new.env()

# Each script gets its own environment, below one that holds the shared helpers. The result names
# the process's variables, which Python then puts back as they were.
start <- function(folder, libraries, renviron) {
  .libPaths(c(libraries, .libPaths()))
  home <- R.home()
  for (file in utils::head(Filter(file.exists, renviron), 1)) readRenviron(file)
  Sys.setenv(R_HOME = home)
  helpers <- new.env(parent = asNamespace("stats"))
  for (name in c("frames", "follow_up", "curves", "leaves", "likelihoods", "mode", "written")) {
    sys.source(file.path(folder, paste0(name, ".R")), helpers)
  }
  scripts$.folder <- folder
  scripts$.helpers <- helpers
  # Sys.getenv() itself stops on a value that is not valid text.
  entries <- .Internal(Sys.getenv(character(), ""))
  variables <- iconv(sub("=.*", "", entries, useBytes = TRUE), "", "ASCII", sub = "_")
  helpers$variables_at_start <- Sys.getenv(variables, names = TRUE)
  variables
}

script <- function(name) {
  if (is.null(scripts[[name]])) {
    loaded <- new.env(parent = scripts$.helpers)
    sys.source(file.path(scripts$.folder, paste0(name, ".R")), loaded)
    scripts[[name]] <- loaded
  }
  scripts[[name]]
}

# A script may keep data from one call to the next, as gam.R does. It is read again when needed.
forget <- function() {
  rm(list = ls(scripts), envir = scripts)
  gc(verbose = FALSE)
  NULL
}

as_utf8 <- function(condition) {
  iconv(enc2utf8(conditionMessage(condition)), "UTF-8", "UTF-8", sub = "byte")
}

# The caller may use this R too, so its generator and random stream are put back afterwards. If it
# had no stream yet it is left with none, and R then seeds its first draw from the clock.
with_seed <- function(seed, code) {
  previous <- globalenv()$.Random.seed
  kinds <- RNGkind()
  on.exit({
    # R warns whenever one of its outdated kinds is chosen, as the caller has already heard.
    suppressWarnings(do.call(RNGkind, as.list(kinds)))
    rm(".Random.seed", envir = globalenv())
    if (!is.null(previous)) assign(".Random.seed", previous, globalenv()) # nolint
  })
  set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
  code
}

# Gives the value, the warnings and the error. The dots in front keep arguments such as `name`
# from being taken for this function's own.
guarded_call <- function(.script, .function, ...) {
  warnings <- error <- NULL
  # A call that is given no seed may draw all the same, as the forests do when they predict.
  seed <- c(list(...)[["seed"]], 1)[1]
  if (.script != "user") {
    # Our scripts are vectorised, and compiling them takes longer than a small analysis.
    level <- compiler::enableJIT(0)
    # Libraries write numbers as text and read them back, which a user's decimal comma would spoil.
    previous <- options(OutDec = ".")
    on.exit({
      compiler::enableJIT(level)
      options(previous)
    })
  }
  value <- tryCatch(
    withCallingHandlers(
      with_seed(seed, script(.script)[[.function]](...)),
      warning = function(condition) {
        warnings <<- union(warnings, as_utf8(condition))
        invokeRestart("muffleWarning")
      },
      packageStartupMessage = function(condition) invokeRestart("muffleMessage")
    ),
    error = function(condition) {
      error <<- as_utf8(condition)
      NULL
    }
  )
  list(value, warnings, error)
}
