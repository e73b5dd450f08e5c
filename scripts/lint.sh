#!/usr/bin/env bash
# Usage: lint.sh BIN
# ruff and lintr on all code, and mypy on the source.
set -euo pipefail
cd "$(dirname "$0")/.."
bin=$1

if [ ! -x "$bin/ruff" ] || [ ! -x "$bin/Rscript" ]; then
  echo "The linters come with the lock. Install micromamba, mamba or conda, and run make again." >&2
  exit 1
fi
"$bin/ruff" check --quiet
"$bin/ruff" format --quiet --diff
env -u R_HOME -u R_LIBS R_LIBS_USER=NULL "$bin/Rscript" --vanilla -e '
  files <- list.files(c("lyl_rbridge", "benchmarks", "scripts", "tests"), "[.]R$", full.names = TRUE, recursive = TRUE)
  found <- unlist(lapply(files, lintr::lint), recursive = FALSE)
  for (lint in found) print(lint)
  quit(status = length(found) > 0)'
"$bin/python" -m mypy
