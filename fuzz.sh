#!/usr/bin/env bash
# Fuzzes the parsers with AFL++, one target after another, and fails if it finds anything. See docs/contributing/fuzzing.md.
# Usage: fuzz.sh [TARGET...]
set -euo pipefail
shopt -s nullglob
cd "$(dirname "$0")"

# In seconds: a target runs at least the first, then until it has found no new path for the second, and at most the third.
least=${FUZZ_LEAST:-300} quiet=${FUZZ_QUIET:-60} most=${FUZZ_MOST:-1800}
hang_seconds=10 longest_input=4096 work=$PWD/artifacts/fuzz

prepare() {
    scripts/install-tools.sh afl-fuzz=afl++
    command -v afl-fuzz >/dev/null || { echo "fuzz.sh needs AFL++." >&2; exit 2; }
    [[ -x $work/tools/sharpfuzz ]] || dotnet tool install SharpFuzz.CommandLine --version 2.3.0 --tool-path "$work/tools" >&2
    dotnet build fuzz/Capstan.Fuzz --configuration Release --nologo --verbosity quiet --disable-build-servers >&2

    rm -rf "$work"/{plain,instrumented,tmp}
    mkdir "$work/tmp"
    cp -r artifacts/bin/Capstan.Fuzz/release "$work/plain"
    cp -r "$work/plain" "$work/instrumented"
    for library in Capstan Capstan.Live Capstan.Fleet; do
        DOTNET_ROLL_FORWARD=Major DOTNET_ROOT=$(dirname "$(readlink -f "$(command -v dotnet)")") "$work/tools/sharpfuzz" "$work/instrumented/$library.dll"
    done

    # The runtime reserves far more address space than it uses, so the cap is on its heap: 512 MiB.
    export DOTNET_GCHeapHardLimit=0x20000000 DOTNET_GCgen0size=0x400000 DOTNET_EnableDiagnostics=0 TMPDIR=$work/tmp
}

harness() { dotnet "$work/plain/Capstan.Fuzz.dll" "$@"; }

statistic() { awk -v key="$1" '$1 == key { print $3 }' "$folder/run/default/fuzzer_stats"; }

# Copies inputs into a folder, each named by its content.
keep() {
    local into=$1 sum file
    shift
    (($# == 0)) || sha256sum "$@" | while read -r sum file; do
        [[ -e $into/${sum:0:16} ]] || cp "$file" "$into/${sum:0:16}"
    done
}

# The tests of the decoders have a packet for nearly every header. Whether they pass does not matter here.
save_test_packets() {
    CAPSTAN_FUZZ_SEEDS=$folder/corpus env -u DOTNET_GCHeapHardLimit -u TMPDIR dotnet test tests/Capstan.Tests --configuration Release --disable-build-servers \
        --filter 'FullyQualifiedName~Tests.Decoding&FullyQualifiedName!~EveryDecoder' >"$folder/tests.log" || true
}

run_afl() {
    harness words "$target" >"$folder/words"
    local words=()
    [[ -s $folder/words ]] && words=(-x "$folder/words")

    # These switches stand in for the system settings that AFL++ would ask for.
    AFL_SKIP_CPUFREQ=1 AFL_I_DONT_CARE_ABOUT_MISSING_CRASHES=1 AFL_NO_AFFINITY=1 \
        AFL_SKIP_BIN_CHECK=1 AFL_MAP_SIZE=65536 AFL_NO_UI=1 AFL_FAST_CAL=1 AFL_DISABLE_TRIM=1 \
        afl-fuzz -i "$folder/corpus" -o "$folder/run" "${words[@]}" -t $((hang_seconds * 1000)) -G $longest_input -V "$most" \
        -- "$(command -v dotnet)" "$work/instrumented/Capstan.Fuzz.dll" afl "$target" >"$folder/afl.log" 2>&1 &
    afl=$!
    local start=$SECONDS
    while kill -0 $afl 2>/dev/null; do
        sleep 2
        if ((SECONDS - start >= least)) && [[ -z $(find "$folder/run/default/queue" -maxdepth 1 -type f -newermt "$quiet seconds ago" -print -quit) ]]; then
            kill -INT $afl 2>/dev/null || true
            break
        fi
    done
    wait $afl || { tail "$folder/afl.log" >&2; exit 2; }
    afl=
}

# Replays each finding, old or new, without instrumentation. One that passes was fixed, or was a pause of the machine and no hang.
replay_findings() {
    local file status
    for file in "$folder"/findings/*; do
        status=0
        timeout $((3 * hang_seconds)) dotnet "$work/plain/Capstan.Fuzz.dll" replay "$target" "$file" >>"$folder/faults.log" 2>&1 || status=$?
        case $status in
            0) mv "$file" "$folder/corpus/" ;;
            124) hangs=$((hangs + 1)); echo "$file: hangs" >>"$folder/faults.log" ;;
            *) crashes=$((crashes + 1)) ;;
        esac
    done
}

fuzz() {
    local target=$1 folder=$work/$1 crashes=0 hangs=0
    mkdir -p "$folder"/{corpus,findings}
    [[ $target != decoders || -d $folder/run ]] || save_test_packets
    keep "$folder/corpus" "$folder"/run/default/queue/id*
    rm -rf "$folder"/{run,faults.log}
    harness seeds "$target" "$folder/corpus"
    run_afl

    # AFL++ passes over a starting input that fails, and only logs it.
    local fresh=("$folder"/run/default/crashes/id*) name
    for name in $(sed -nE "s/.*orig:([0-9a-f]{16})' results in a (crash|timeout).*/\1/p" "$folder/afl.log"); do
        mv "$folder/corpus/$name" "$folder/findings/"
    done
    keep "$folder/findings" "${fresh[@]}" "$folder"/run/default/hangs/id*
    replay_findings

    # A crash counts even if it does not come again.
    ((crashes >= ${#fresh[@]})) || crashes=${#fresh[@]}
    printf "$row" "$target" "$(statistic run_time)" "$(statistic execs_done)" "$(statistic corpus_count)" "$(statistic edges_found)" $crashes $hangs
    ((crashes + hangs == 0)) || failed+=("$target")
}

main() {
    local row='%-13s %8s %11s %7s %7s %8s %6s\n' known target failed=()
    afl=
    trap '[[ -z $afl ]] || kill $afl' EXIT
    prepare
    known=$(harness list)
    for target in "$@"; do
        grep -qxF -- "$target" <<<"$known" || { echo "There is no target $target. The targets are:" $known >&2; exit 2; }
    done

    printf "$row" Target Seconds Executions Paths Edges Crashes Hangs
    for target in ${*:-$known}; do
        fuzz "$target"
    done
    for target in "${failed[@]}"; do
        echo "See artifacts/fuzz/$target/faults.log" >&2
    done
    exit $((${#failed[@]} > 0))
}

main "$@"
