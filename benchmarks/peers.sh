# Rows with two ratios from one run: to a bare read and to a peer. Sourced by a suite, in a subshell.

# Files are written to memory, so that neither side waits for a disk.
work=$(mktemp -d "${CAPSTAN_BENCH_MEMORY:-/dev/shm}/capstan.XXXXXX")
trap 'rm -r "$work"' EXIT

# input KIND COUNT: sets $file, and makes it unless it is there.
input() {
    local packets=$(($2 / ${CAPSTAN_BENCH_SHRINK:-1}))
    file=$data/$1-$packets.pcap
    [[ -e $file ]] || { "$native" generate "$1" "$packets" "$file" && sync; }
}

# fresh COMMAND: its time in milliseconds, with $work/out an empty folder.
fresh() {
    rm -rf "$work/out"
    mkdir "$work/out"
    measure "$1"
}

peer_table() {
    printf '\n%s\n\n' "$1"
    echo '| Job | Capstan | Time over a bare read'"'"'s | Peer | Peer'"'"'s time | Speed over the peer'"'"'s |'
    echo '|---|--:|--:|---|--:|--:|'
}

# beside JOB OUR-COMMAND PEER PEER-COMMAND: they take turns, so that a drift in the machine's speed hits all.
beside() {
    local bare=() ours=() theirs=() run
    for ((run = 0; run < runs; run++)); do
        bare+=("$(fresh "$native bare-read $file")") ours+=("$(fresh "$2")")
        ((run > 2)) || theirs+=("$(fresh "$4")")
    done
    awk -v job="$1" -v peer="$3" -v bare="$(median "${bare[@]}")" -v ours="$(median "${ours[@]}")" -v theirs="$(median "${theirs[@]}")" \
        'BEGIN { printf "| %s | %.0f ms | %.1f× | %s | %.0f ms | %.1f× |\n", job, ours, ours / bare, peer, theirs, theirs / ours }'
}
