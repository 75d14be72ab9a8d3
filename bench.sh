#!/usr/bin/env bash
# Times Capstan beside its peers on generated input: whole processes, in one run. The method is in docs/contributing/performance.md.
# Usage: ./bench.sh [SUITE...]     with the suites in benchmarks/suites; all of them by default
# CAPSTAN_BENCH_BUILT=1 times what is built already.
set -euo pipefail
cd "$(dirname "$0")"
PATH=$PATH:/usr/sbin

data=${CAPSTAN_BENCH_DATA:-artifacts/bench/data}
runs=${CAPSTAN_BENCH_RUNS:-5}
capstan=artifacts/cli/capstan
native=artifacts/bench/native/Capstan.Benchmarks
jit=artifacts/bench/jit/Capstan.Benchmarks

scripts/install-tools.sh hyperfine tcpdump editcap=wireshark-common /usr/include/pcap.h=libpcap-dev /usr/bin/time=time
mkdir -p "$data"

# build SOURCE FOLDER: the benchmarks' program of a source tree, for the JIT and native.
build() {
    local kind
    mkdir -p "$2"
    for kind in jit native; do
        dotnet publish "$1/benchmarks/Capstan.Benchmarks" --configuration Release --output "$2/$kind" --artifacts-path "$2/build-$kind" \
            --disable-build-servers --nologo -p:PublishAot="$([[ $kind == native ]] && echo true || echo false)" -p:IlcTreatWarningsAsErrors=false \
            >"$2/build.log" || { cat "$2/build.log" >&2 && exit 2; }
    done
}

if [[ -z ${CAPSTAN_BENCH_BUILT:-} ]]; then
    ./capstan --version >/dev/null
    build . artifacts/bench
fi

# generate KIND COUNT: makes $data/KIND.pcap and its pcapng twin, unless they are there.
generate() {
    [[ -e $data/$1.pcap ]] || "$native" generate "$1" "$2" "$data/$1.pcap"
    [[ -e $data/$1.pcapng ]] || { editcap -F pcapng "$data/$1.pcap" "$data/$1.pcapng" && sync; }
}

# measure COMMAND [RUNS]: its median time in milliseconds. An output file is removed before each run.
measure() {
    hyperfine --shell=none --runs "${2:-1}" --prepare "rm -f $data/out" --style none --export-csv artifacts/bench/last.csv "$1" 2>artifacts/bench/last.log ||
        { cat artifacts/bench/last.log >&2 && exit 2; }
    awk -F, 'NR == 2 { printf "%.1f\n", $(NF - 4) * 1000 }' artifacts/bench/last.csv
}

median() { printf '%s\n' "$@" | sort -n | sed -n "$((($# + 1) / 2))p"; }

# compare JOB PEER OUR-COMMAND PEER-COMMAND: one row of the table. The two take turns, so that a drift in the machine's speed hits both.
compare() {
    local ours=() theirs=()
    measure "$3" >/dev/null
    for ((run = 0; run < runs; run++)); do
        ours+=("$(measure "$3" 3)")
        theirs+=("$(measure "$4")")
    done
    awk -v job="$1" -v peer="$2" -v ours="$(median "${ours[@]}")" -v theirs="$(median "${theirs[@]}")" \
        'BEGIN { printf "| %s | %.0f ms | %s | %.0f ms | %.*f× |\n", job, ours, peer, theirs, (theirs < 2 * ours ? 2 : 1), theirs / ours }'
}

# agree WHAT OURS THEIRS: a faster wrong answer is no result.
agree() {
    [[ -n $2 && $2 == "$3" ]] || { echo "$1: Capstan gives '$2' and its peer '$3'" >&2 && exit 1; }
}

table() { printf '\n%s\n\n| Job | Capstan | Peer | Peer'"'"'s time | Ratio |\n|---|--:|---|--:|--:|\n' "$1"; }

peak_memory() { /usr/bin/time -f %M "$@" 2>&1 >/dev/null | awk 'END { printf "%.0f MB", $1 * 1024 / 1e6 }'; }

(($# > 0)) || set -- $(basename -s .sh benchmarks/suites/*.sh)
for suite in "$@"; do
    # These make their own inputs.
    if [[ ! $suite =~ ^(headline|pipeline|store|fleet|replay|flows|changing|building)$ ]]; then
        generate small 10000000
        generate mixed 1300000
    fi

    # shellcheck source=/dev/null
    source "benchmarks/suites/$suite.sh"
done
rm -f "$data/out"
