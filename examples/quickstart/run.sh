#!/bin/sh
# Serves this folder in front of a demo backend, until Ctrl-C.
here=$(dirname "$0")
turnout="$here/../../cli/bin/turnout.js"

"$turnout" demo-backend &
backend=$!
NO_PROXY=127.0.0.1 no_proxy=127.0.0.1 "$turnout" serve -f "$here" --shutdown-delay 0s &
gateway=$!

trap 'kill $gateway $backend 2>/dev/null' EXIT
trap 'exit 0' INT TERM
wait $gateway
