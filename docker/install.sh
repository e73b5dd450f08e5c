#!/usr/bin/env bash
# Usage: install.sh [GROUP ...]
# Put the lock and this package in /opt/lyl, less the files that only serve to build or test others.
set -euo pipefail
cd "$(dirname "$0")/.."

# The build's secret `ca` is a bundle of certificates, for a network that needs its own.
if [ -s /run/secrets/ca ]; then
  export MAMBA_SSL_VERIFY=/run/secrets/ca CONDA_SSL_VERIFY=/run/secrets/ca
fi
export MAMBA_ROOT_PREFIX=/tmp/packages
scripts/install_locked.sh /opt/lyl "$@"
/opt/lyl/bin/python -m pip install -q --root-user-action=ignore \
  --no-index --no-build-isolation --no-deps .

cd /opt/lyl
rm -rf /tmp/packages include share/{gir-1.0,info,locale,man}
find lib -name '*.a' -delete
find lib/python3.*/site-packages/{pandas,scipy} -type d -name tests -prune -exec rm -r {} +
