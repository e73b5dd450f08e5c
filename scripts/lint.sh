#!/usr/bin/env bash
# flake8, black and lintr on all code, and mypy on the source.
set -euo pipefail
cd "$(dirname "$0")/.."
python=$1

"$python" -m flake8
"$python" -m black --check --quiet --diff .
Rscript -e '
  files <- list.files(c("r_backend", "benchmarks", "scripts", "tests"), "[.]R$", full.names = TRUE, recursive = TRUE)
  found <- unlist(lapply(files, lintr::lint), recursive = FALSE)
  for (lint in found) print(lint)
  quit(status = length(found) > 0)'
"$python" -m mypy
