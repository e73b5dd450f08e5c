#!/usr/bin/env bash
# The learners' tests on CRAN's current ranger and glmnet, built into a library of their own.
set -euo pipefail
cd "$(dirname "$0")/.."
python=$1
export R_LIBS=$PWD/.venv/newest-r
mkdir -p "$R_LIBS"

MAKEFLAGS=-j$(getconf _NPROCESSORS_ONLN) Rscript r_backend/install.R newest "$R_LIBS" ranger glmnet
# Fails if another library's copy would be loaded first.
"$python" - <<'PYTHON'
import os, pathlib
from lyl_rbridge.r.versions import r_versions

for name in ("ranger", "glmnet"):
    built = pathlib.Path(os.environ["R_LIBS"], name, "DESCRIPTION").read_text()
    assert f"Version: {r_versions()['r_packages'][name]}\n" in built, f"another {name} comes first"
PYTHON
"$python" -m pytest -n 2 tests/learners tests/fitting/test_choices.py
