# Rows with three ratios from one run: to a bare read, to a peer and to the release. Sourced by a suite, in a subshell.

work=$data/work
mkdir -p "$work"
trap 'rm -rf "$work"' EXIT

# A command that takes longer than this many milliseconds is run once, and any other three times.
long_run=1000

# time_once WHO COMMAND: its time in milliseconds. What it prints is kept in $work/WHO.txt, unless $discards is set. It may write $work/WHO.out.
time_once() {
    local printed=$work/$1.txt
    [[ -z ${discards:-} ]] || printed=null
    rm -rf "$work/$1.out" "$work/flows"
    mkdir "$work/flows"
    hyperfine --shell=none --runs 1 --style none --output "$printed" --export-csv "$work/time.csv" "$2" 2>"$work/time.log" ||
        { echo "$2" >&2 && cat "$work/time.log" >&2 && exit 2; }
    awk -F, 'NR == 2 { printf "%.1f\n", $(NF - 4) * 1000 }' "$work/time.csv"
}

ratio() { awk -v over="$1" -v under="$2" 'BEGIN { printf "%.*f×", (over < 10 * under ? 2 : 0), over / under }'; }

ratio_table() {
    printf '\n%s\n\n' "$1"
    echo '| Job | Capstan | Time over a bare read'"'"'s | Peer | Speed over the peer'"'"'s | Speed over 0.1.0'"'"'s |'
    echo '|---|--:|--:|---|--:|--:|'
}

# row JOB OUR-COMMAND RELEASE-COMMAND [PEER PEER-COMMAND]: the commands and $bare take turns, so that a drift in the machine's speed hits all.
# It leaves Capstan's median in $our_time.
row() {
    local -A command=([bare]=$bare [ours]=$2 [release]=$3 [peer]=${5:-}) times=()
    local who round peer='| |'
    rm -f "$work"/*.out
    for round in 1 2 3; do
        for who in bare ours release ${5:+peer}; do
            ((round == 1)) || ((${times[$who]%%.*} <= long_run)) || continue
            times[$who]+="$(time_once $who "${command[$who]}") "
        done
    done

    our_time=$(median ${times[ours]})
    [[ -z ${5:-} ]] || peer="| $4 | $(ratio "$(median ${times[peer]})" "$our_time")"
    printf '| %s | %.0f ms | %s %s | %s |\n' \
        "$1" "$our_time" "$(ratio "$our_time" "$(median ${times[bare]})")" "$peer" "$(ratio "$(median ${times[release]})" "$our_time")"
}
