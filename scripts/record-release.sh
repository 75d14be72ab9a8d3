#!/usr/bin/env bash
# Keeps what the compatibility tests need of a release. Run it once, as in "scripts/record-release.sh d9832fe 0.1.0".
# BUILT can name a folder in which that commit is already built.
set -euo pipefail
cd "$(dirname "$0")/.."
kept=$PWD/tests/Capstan.Tests/Compatibility/$2
mkdir "$kept" "$kept/files"

tree=${BUILT:-$(mktemp -d)}
if [ -z "${BUILT:-}" ]; then
    trap 'rm -rf "$tree"' EXIT
    git archive "$1" | tar -x -C "$tree"
    for project in src/Capstan.Cli samples/Examples; do
        dotnet build "$tree/$project" -c Release -p:RunAnalyzers=false -p:EnforceCodeStyleInBuild=false -p:DebugType=none -p:EmbedAllSources=false
    done
fi

for assembly in "$tree"/artifacts/obj/Capstan{,.Live,.Parquet}/release/ref/*.dll "$tree/artifacts/bin/Examples/release/Examples.dll"; do
    gzip -9n <"$assembly" >"$kept/${assembly##*/}.gz"
done
cp "$tree"/tests/Capstan.Tests/Api/{flags,json-keys}.txt "$kept"

export TZ=UTC program=$tree/artifacts/bin/Capstan.Cli/release/Capstan.Cli
capstan() { "$program" "$@"; }
cd "$kept/files"
capstan convert "$tree/samples/office.pcapng" --comment "Written by $2" --packet-comment 2:Second -o office.pcapng
capstan convert office.pcapng --byte-order big -o big.pcapng.gz
capstan convert "$tree/samples/web.pcap" -o web.pcap
capstan convert web.pcap --precision nano --byte-order big -o nano.pcap.lz4
capstan merge office.pcapng web.pcap -o merged.pcapng.zst

# The datagrams stay on the loopback interface of a new namespace.
unshare --map-root-user --net bash -c '
    ip link set lo up
    "$program" capture -i lo -f udp -c 3 -o live.pcapng &
    while kill -0 $! 2>/dev/null; do echo hello >/dev/udp/127.0.0.1/9; sleep 0.2; done'

# Long enough for an index of several runs, and its second half is a day later.
cp web.pcap long.pcap
for _ in {1..11}; do
    capstan merge --concatenate long.pcap long.pcap -o next.pcap
    mv next.pcap long.pcap
done
capstan convert long.pcap --shift 24h -o next.pcap
capstan merge --concatenate long.pcap next.pcap -o long.pcap.zst
zstd -qdf long.pcap.zst
touch -d @1700000000 long.pcap office.pcapng
capstan index long.pcap office.pcapng

say() { echo "\$ capstan $*"; capstan "$@"; }
files=(office.pcapng big.pcapng.gz web.pcap nano.pcap.lz4 merged.pcapng.zst live.pcapng)
{
    say info "${files[@]}" long.pcap.zst --json
    say check "${files[@]}" --json
    say export "${files[@]}" --payload -o -
    say blocks live.pcapng --json
    say show office.pcapng --json
    say stats merged.pcapng.zst --json
    say export office.pcapng --packets 15- -o -
    say export long.pcap --packets 20000-20002 -o -
    say export long.pcap --from +12h -c 3 -o -
    say count long.pcap -f tcp
    say count long.pcap -f udp
} >../said.txt
rm long.pcap next.pcap
