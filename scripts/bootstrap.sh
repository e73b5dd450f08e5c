#!/usr/bin/env bash
# Usage: bootstrap.sh FOLDER [GROUP ...]
# An environment that holds this checkout. LYL_ROUTE says where R and the libraries come from:
# `lock` with those groups if this machine can have it, else `apt` on Debian, else `pip`.
set -euo pipefail
cd "$(dirname "$0")/.."
venv=$1
shift
groups=("$@")

fail() {
  echo "$*" >&2
  exit 1
}

is_current() {
  [ -x "$venv/bin/lyl" ] && [ "$(cat "$venv/.installed" 2>/dev/null)" = "$(stamp)" ]
}

# No environment survives being moved.
stamp() {
  echo "$route $PWD $(cksum <pyproject.toml)"
  [ "$route" != lock ] || cat lyl_rbridge/environment.lock scripts/settle_environment.py | cksum
}

install_checkout() {
  "$venv/bin/python" -I -m pip install -q --root-user-action=ignore \
    --no-index --no-build-isolation --no-deps -e .
}

from_lock() {
  is_current && return
  # The old one comes back if the new one fails, as it will with no network.
  if [ -e "$venv" ]; then
    rm -rf "$venv.old"
    mv "$venv" "$venv.old"
    trap 'rm -rf "$venv" && mv "$venv.old" "$venv"' EXIT
  fi
  scripts/install_locked.sh "$venv" "${groups[@]}" ||
    fail "To do without the lock, run make again with LYL_ROUTE=apt (Debian) or LYL_ROUTE=pip."
  install_checkout
  trap - EXIT
  rm -rf "$venv.old"
}

from_apt() {
  xargs scripts/apt_install.sh <scripts/debian-packages.txt
  is_current && return
  # The first python3 on the PATH may not be the one that sees Debian's libraries.
  /usr/bin/python3 -m venv --clear --system-site-packages "$venv"
  install_checkout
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

route=${LYL_ROUTE:-}
if [ -z "$route" ]; then
  route=lock
  # A batch job may lack the client that made the environment, which is no reason to replace it.
  if ! is_current && ! why_not=$(scripts/install_locked.sh 2>&1); then
    route=pip
    ! grep -qx 'ID=debian' /etc/os-release 2>/dev/null || route=apt
    echo "$why_not Using $route instead, so --strict will refuse to run."
  fi
fi
case $route in
  lock | apt | pip) "from_$route" ;;
  *) fail "LYL_ROUTE is '$route'. Choose lock, apt or pip." ;;
esac
stamp >"$venv/.installed"
