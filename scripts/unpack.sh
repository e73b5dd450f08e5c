#!/bin/sh
# lyl_rbridge with Python, R and all their libraries. It needs no network and no root.
# Usage: sh THIS_FILE FOLDER
set -eu

fail() {
  echo "$*" >&2
  exit 1
}

# It follows the last line of this script.
archive() {
  tail -n "+$(awk '/^exit 0$/ { print NR + 1; exit }' "$0")" "$0"
}

case $#:${1:-} in
  1:-* | 1:) fail "Usage: sh $0 FOLDER" ;;
  1:/*) folder=$1 ;;
  1:*) folder=$PWD/$1 ;;
  *) fail "Usage: sh $0 FOLDER" ;;
esac
case $folder in
  *[\"\'\$\`\\:]*) fail "R cannot run from $folder. Choose a folder with no quote, colon, \$ or \\ in its path." ;;
esac
[ "$(uname -sm)" = "Linux x86_64" ] || fail "This file is for Linux on x86-64, and this is $(uname -sm)."
glibc=$(getconf GNU_LIBC_VERSION 2>/dev/null) || glibc=
printf 'glibc 2.28\n%s\n' "$glibc" | sort -CV || fail "This file needs glibc 2.28 or later, and this has ${glibc:-none}."
mkdir -p "$folder" && [ -r "$folder" ] && [ -w "$folder" ] || fail "$folder cannot be written. Choose a folder of yours."
[ -z "$(ls -A "$folder/")" ] || fail "$folder is not empty. Choose a new folder."
[ "$(archive | sha256sum | cut -d' ' -f1)" = @CHECKSUM@ ] ||
  fail "$0 was cut short or changed on its way here. Copy it again, as a binary file."

trap 'find "$folder/" -mindepth 1 -delete' EXIT
trap 'exit 1' HUP INT TERM
echo "Unpacking into $folder."
archive | tar -xz --no-same-owner -C "$folder" || fail "Unpacking failed. It needs 1.5 GB in $folder."
"$folder/bin/python" -I -c pass || fail "Programs cannot run from $folder. Choose a disk that allows them."
"$folder/bin/python" -Es "$folder/bin/conda-unpack"
"$folder/bin/python" -I "$folder/share/lyl/settle_environment.py"
"$folder/bin/lyl" doctor
trap - EXIT
echo "Run $folder/bin/lyl or $folder/bin/python. To move them, unpack this file again."
exit 0
