#!/usr/bin/env bash
# Install from a wheel and from a git URL, and run the main job away from the checkout.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
python=$root/$1
# The libraries are those of this environment, or Debian's where it is a venv on them.
base=$("$python" -c 'import sys; print(sys.base_prefix)')/bin/python3
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

git clone -q "$root" source
"$python" -m pip wheel -q --no-index --no-build-isolation --no-deps -w wheels ./source
rm -rf source
for origin in "$work"/wheels/*.whl "git+file://$root"; do
  "$base" -m venv --clear --system-site-packages venv
  venv/bin/python -m pip install -q --no-index --no-build-isolation --no-deps --ignore-installed "$origin"
  venv/bin/lyl setup --allow-newer >/dev/null
  venv/bin/lyl estimate --example colon --seed 1 --out out >/dev/null
  venv/bin/python - <<'PYTHON'
import sys
import lyl_rbridge as lyl

assert lyl.__file__.startswith(sys.prefix), lyl.__file__
result = lyl.load("out")
effect = result.effects.iloc[0]
assert effect.lower < effect.upper < 0 and len(result.importance) == 8, result
PYTHON
  test -s out/report.html
  rm -rf out
  echo "The main job runs when installed from ${origin##*/}."
done
