#!/usr/bin/env bash
# The Python side of `make setup`: a virtual environment that holds this checkout.
# On Debian, R and the libraries come from apt. Elsewhere, or with LYL_USE_PIP=1, from pip.
set -euo pipefail
cd "$(dirname "$0")/.."
venv=$1

fail() {
  echo "$*" >&2
  exit 1
}

is_current() {
  [ -x "$venv/bin/lyl" ] && [ "$(cat "$venv/.installed" 2>/dev/null)" = "$(stamp)" ]
}

# A virtual environment does not survive being moved.
stamp() {
  echo "$PWD $(cksum <pyproject.toml)"
}

from_apt() {
  xargs scripts/apt_install.sh < <(cat scripts/debian-{runtime,build,test}.txt)
  is_current && return
  # The first python3 on the PATH may not be the one that sees Debian's libraries.
  /usr/bin/python3 -m venv --clear --system-site-packages "$venv"
  "$venv/bin/python" -m pip install -q --no-index --no-build-isolation --no-deps -e .
}

from_pip() {
  is_current && return
  local python=${PYTHON:-python3} rpy2
  command -v Rscript >/dev/null ||
    fail "R was not found. Install R 4.2 or later and a C compiler, then run make again."
  "$python" -c 'import sys; sys.exit(sys.version_info < (3, 10))' ||
    fail "Python 3.10 or later is needed. Install it, or name it: make setup PYTHON=python3.12"
  # From rpy2-rinterface 3.6.6, rpy2 needs a symbol that R gained in 4.5.
  rpy2=$(Rscript --vanilla -e 'cat(if (getRversion() >= "4.5") "rpy2" else "rpy2<3.6")')
  "$python" -m venv --clear "$venv" || fail "Install Python's venv module, then run make again."
  "$venv/bin/python" -m pip install "$rpy2" -e '.[test]' ||
    fail "pip could not install the libraries. It needs its index, and for $rpy2 a C compiler and R's headers."
}

if [ -z "${LYL_USE_PIP:-}" ] && grep -qx 'ID=debian' /etc/os-release 2>/dev/null; then
  from_apt
else
  from_pip
fi
stamp >"$venv/.installed"
