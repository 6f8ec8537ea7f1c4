#!/usr/bin/env bash
# Feeds the files in switches/ to release 0.1.0, which read them differently: tests/stores/make-switches.sh BINARY.
# It needs zstd.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd) binary=$(realpath "$1") work=$(mktemp -d)
cd "$work"
cp "$here"/switches/* .
run() { USER=ops "$binary" --db fraud.db "$@"; }

run init --country EC --timezone America/Guayaquil
printf 'number\n+5215555550123\n' | run load subscribers -
run ingest asterisk.csv table.csv own.csv acc.log
run backup whole.db
zstd -19 -qf whole.db -o "$here/switches.db.zst"
chmod 644 "$here/switches.db.zst"
rm -r "$work"
