#!/usr/bin/env bash
# Usage: check_pack.sh FILE
# Unpack and run the file as another user, with no network and no R of the system's. Needs root.
set -euo pipefail

if [ "${1:-}" != --inside ]; then
  work=$(mktemp -d)
  trap 'rm -rf "$work"' EXIT
  cp "$1" "$work/lyl.sh"
  cp "$(dirname "$0")/../tests/data/paper_n1000.csv" "$work"
  chown -R nobody "$work"
  unshare --net --mount "$0" --inside "$work"
  exit
fi

cd "$2"
for folder in /usr/lib/R /usr/local/lib/R /usr/share/R /etc/R; do
  [ ! -d "$folder" ] || mount -t tmpfs none "$folder"
done
for program in /usr/bin/R /usr/bin/Rscript /usr/bin/python3; do
  [ ! -e "$program" ] || mount --bind /dev/null "$program"
done
as_nobody() {
  setpriv --reuid nobody --regid nogroup --clear-groups env -i HOME="$PWD" PATH=/usr/bin:/bin "$@"
}
refuses() {
  local reason=$1
  shift
  if as_nobody "$@" 2>said; then return 1; fi
  grep -q "$reason" said
}

head -c 50000000 lyl.sh >short.sh
refuses "cut short" sh short.sh short
refuses "is not empty" sh lyl.sh .
as_nobody sh lyl.sh "my studies/lyl" >/dev/null
lyl="$PWD/my studies/lyl/bin/lyl"
as_nobody "$lyl" estimate --example colon --strict --seed 1 --jobs 2 --out colon >/dev/null
as_nobody "$lyl" estimate paper_n1000.csv --time time --status status --treatment A --horizon 30 \
  --covariates x1,x2 --learners rf-oob --no-importance --strict >/dev/null
test -s colon/report.html
grep -q '"lock_differences": \[\]' colon/result.json
as_nobody "${lyl%lyl}dask" --version >/dev/null
echo "The packed file runs as another user, with no network and no other R."
