#!/usr/bin/env bash
# Usage: check_notebook_server.sh ADDRESS COMMAND ...
# Start the notebook server, and check that it listens on that address alone and wants its token.
set -euo pipefail
listening=$1
shift
log=$(mktemp)
trap 'wait; rm -f "$log"' EXIT
"$@" >"$log" 2>&1 &

for _ in $(seq 25); do
  token=$(grep -o -m1 'token=[0-9a-f]*' "$log") && break
  sleep 1
done
address=http://127.0.0.1:8888/api/contents
[ "$(ss -Hltn 'sport = 8888' | awk '{print $4}')" = "$listening:8888" ] || { cat "$log" >&2; exit 1; }
[ "$(curl -s --noproxy '*' -o /dev/null -w '%{http_code}' "$address")" = 403 ]
curl -sf --noproxy '*' "$address?$token" | grep ipynb >/dev/null
echo "The notebooks are served on $listening, and only with the token."
