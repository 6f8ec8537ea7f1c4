#!/usr/bin/env bash
# Makes the fixture of a release's store format: tests/stores/make.sh BINARY FORMAT. Never run it again for
# a format that has been released. It needs zstd.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd) binary=$(realpath "$1") work=$(mktemp -d)
cd "$work"
cp "$here/fixture.key" fraud.db.key
run() { "$binary" --db fraud.db "$@"; }

run simulate net --subscribers 60 --days 9 --seed 7
run init --country EC --timezone America/Guayaquil
cp net/{cells,subscribers,stolen}.csv net/calls.csv .
for folder in . "$here/../data"; do
    run load cells - <"$folder/cells.csv"
    run load subscribers - <"$folder/subscribers.csv"
    run list load stolen - <"$folder/stolen.csv"
    run ingest <"$folder/calls.csv"
done
run ingest <"$here/../data/auth.csv"
printf 'id,start,caller,callee,charge\nñ-1,2026-01-05 10:00,sip:ana@example.org,1002,-0.000001\n2,never,1,2,\n' | run ingest || true
run settings set velocity.max_speed_kmh 1100
run case note 1 "Rang the subscriber."
run case close 1 --as fraud
run case close 2 --as honest
run act block-smsc +447700900100
echo 14142135623730950488086500 | run ac add 7645950470 --esn D75A96EC
echo '{"op":"USSD","msisdn":"+593990000001","text":"*77*1*sip:ana@example.org#"}' | run gateway

for listing in cases alarms records actions audit rejected lists "case calls 1" "ac show 7645950470" "report subscriber-profiles --format csv"; do
    echo "\$ $listing"
    run $listing $([[ $listing = report* ]] || echo --json)
done | zstd -19 -qf -o "$here/format-$2.listings.zst"
run backup whole.db
zstd -19 -qf whole.db -o "$here/format-$2.db.zst"
chmod 644 "$here/format-$2".*
rm -r "$work"
