#!/usr/bin/env bash
# Usage: install_locked.sh FOLDER [GROUP ...]
# Make a new environment from the lock: its group `run`, and any others that are named.
# With no argument, only say why this machine cannot have one, and fail if so.
set -euo pipefail
scripts=$(cd "$(dirname "$0")" && pwd)

fail() {
  echo "$*" >&2
  exit 1
}

# A shell's `conda` is a function, which leaves only these variables to its children.
client=
for candidate in micromamba "${MAMBA_EXE:-}" mamba conda "${CONDA_EXE:-}"; do
  client=$(command -v "$candidate") && break
done
[ "$(uname -sm)" = "Linux x86_64" ] || fail "The lock is for Linux on x86-64, and this is $(uname -sm)."
glibc=$(getconf GNU_LIBC_VERSION 2>/dev/null) || glibc=
printf 'glibc 2.28\n%s\n' "$glibc" | sort -CV || fail "The lock needs glibc 2.28 or later, and this has ${glibc:-none}."
[ -n "$client" ] || fail "The lock needs micromamba, mamba or conda, and none was found."
[ $# -gt 0 ] || exit 0

case $1 in
  /*) prefix=$1 ;;
  *) prefix=$PWD/$1 ;;
esac
shift
case $prefix in
  *[\"\'\$\`\\:]*) fail "R cannot run from $prefix. Choose a folder with no quote, colon, \$ or \\ in its path." ;;
esac
[ ! -e "$prefix" ] || fail "$prefix exists. Choose a new folder."

groups=$(IFS='|' && echo "run${1:+|$*}")
locked=$(awk -v groups="(^|,)($groups)(,|\$)" '!/^#/ && $1 ~ groups { print $2, $3 }' \
  "$scripts/../lyl_rbridge/environment.lock")
mapfile -t specs < <(cut -d' ' -f1 <<<"$locked")

trap 'rm -rf "$prefix"' EXIT
echo "Installing the lock's ${#specs[@]} packages with ${client##*/}. This takes a minute or more."
# The lock is complete, but for the compilers that R asks for and we never run.
"$client" create --quiet --yes --prefix "$prefix" --no-deps \
  --override-channels --channel "${LYL_CONDA_CHANNEL:-conda-forge}" "${specs[@]}" >&2 ||
  fail "${client##*/} could not install the lock. It needs conda-forge, or a mirror of it in LYL_CONDA_CHANNEL."

# The client has checked each download against the checksum that it recorded here.
while read -r spec checksum; do
  grep -qs "\"sha256\": \"$checksum\"" "$prefix/conda-meta/${spec//=/-}.json" ||
    fail "The channel's $spec does not have the lock's checksum, so nothing was kept. Try another mirror."
done <<<"$locked"

"$prefix/bin/python" -I "$scripts/settle_environment.py"
trap - EXIT
