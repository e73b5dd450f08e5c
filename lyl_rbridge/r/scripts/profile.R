# Stands in for the user's profile while R is started. rpy2 first asks a separate R for its
# variables, and cannot read the answer if a profile has printed. So only the embedded R runs it.
local({
  chosen <- Sys.getenv("LYL_PROFILE_USER")
  found <- Filter(file.exists, if (nzchar(chosen)) chosen else c(".Rprofile", "~/.Rprofile"))
  is_embedded <- commandArgs()[1] == "rpy2"
  # The separate R loads few packages, and no other R may inherit that.
  Sys.unsetenv(c("R_SCRIPT_DEFAULT_PACKAGES", if (!is_embedded) "R_DEFAULT_PACKAGES"))
  if (is_embedded && length(found) > 0) sys.source(found[1], globalenv())
})
