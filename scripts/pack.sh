#!/usr/bin/env bash
# Usage: pack.sh BIN FOLDER
# Write one file that unpacks to the pinned environment, with this checkout's code in it.
set -euo pipefail
cd "$(dirname "$0")/.."
bin=$1
folder=$2

scripts/install_locked.sh
if [ ! -x "$bin/conda-pack" ]; then
  echo "Packing needs the tools of the lock. Run make again without LYL_ROUTE." >&2
  exit 1
fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
scripts/install_locked.sh "$work/lyl"
# From a copy, since setuptools would add whatever an earlier build left in the checkout.
mkdir "$work/source"
cp -r pyproject.toml README.md lyl_rbridge "$work/source"
"$work/lyl/bin/python" -I -m pip install -q --root-user-action=ignore \
  --no-index --no-build-isolation --no-deps "$work/source"
install -D -m 644 scripts/settle_environment.py "$work/lyl/share/lyl/settle_environment.py"
version=$("$work/lyl/bin/lyl" --version | cut -d' ' -f2)

"$bin/conda-pack" --quiet --prefix "$work/lyl" --output "$work/lyl.tar.gz" --n-threads -1
checksum=$(sha256sum <"$work/lyl.tar.gz" | cut -d' ' -f1)
mkdir -p "$folder"
packed=$folder/lyl-$version-linux-64.sh
sed "s/@CHECKSUM@/$checksum/" scripts/unpack.sh | cat - "$work/lyl.tar.gz" >"$packed.part"
mv "$packed.part" "$packed"
echo "$packed has $(du -m "$packed" | cut -f1) MB. On the server, run: sh ${packed##*/} FOLDER"
