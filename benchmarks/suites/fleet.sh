# One question to 100 and to 1,000 hosts, and a bulk answer beside bare NATS, all on loopback. Sourced by bench.sh.
# CAPSTAN_BENCH_SHRINK divides the sizes. CAPSTAN_BENCH_JOBS picks among the groups that are named at the end.
# CAPSTAN_BENCH_STORES names a folder where the stores are kept for the next run.

command -v nats-server >/dev/null || { echo "The fleet suite is skipped: it needs nats-server, which ./test.sh installs." >&2 && return; }

# In a subshell, so that its names and its trap are its own.
(
    shrink=${CAPSTAN_BENCH_SHRINK:-1} started=()
    work=$(mktemp -d "$data/fleet.XXXXXX")
    stores=${CAPSTAN_BENCH_STORES:-$work}
    trap 'stop_all; rm -r "$work"' EXIT
    ulimit -n "$(ulimit -Hn)"

    stop_all() {
        ((${#started[@]} == 0)) || { kill "${started[@]}" && wait "${started[@]}"; } 2>/dev/null || true
        started=()
    }

    # start WORDS COMMAND...: runs it in the background, and waits until it has said the words.
    start() {
        local limit=$((SECONDS + 120))
        log=$(mktemp "$work/log.XXXXXX")
        "${@:2}" >"$log" 2>&1 &
        started+=($!)
        until grep -q "$1" "$log"; do
            kill -0 $! && ((SECONDS < limit)) || { tail "$log" >&2 && exit 2; }
            sleep 0.05
        done
    }

    # Each server starts with an empty roster.
    start_server() {
        start 'Server is ready' nats-server --addr 127.0.0.1 --port -1 --jetstream --store_dir "$(mktemp -d "$work/nats.XXXXXX")"
        url=nats://$(sed -n 's/.*Listening for client connections on //p' "$log")
    }

    start_hosts() { start '^ready$' "$jit" fleet-hosts "$url" "$@"; }

    # question_row HOSTS SEEN-BY FILTER PACKETS
    question_row() {
        local query="$capstan query $url -f '$3' -o $data/out" time memory run

        # While their process still compiles, so many hosts on so few cores can seem silent. A timed run in which one does fails the suite.
        for run in 1 2 3; do $capstan query "$url" -f "$3" -o - >/dev/null 2>&1 || true; done
        time=$(measure "$query" "$runs")
        agree "$1 hosts, $3" "$($capstan count "$data/out")" "$4"
        rm "$data/out"
        memory=$(peak_memory $capstan query "$url" -f "$3" -o "$data/out")
        printf '| %d | %s | %d | %.0f ms | %s |\n' "$1" "$2" "$4" "$time" "$memory"
    }

    many_hosts() {
        local total=$((1000 / shrink)) serving=0 count all common own='host 172.16.0.0 and tcp port 80'
        if [[ ! -e $stores/hosts ]]; then
            "$native" generate sessions 500 "$work/shared.pcap"
            "$native" fleet-stores "$work/shared.pcap" $total "$stores/hosts.new"
            mv "$stores/hosts.new" "$stores/hosts"
        fi

        all=("$stores"/hosts/host*)
        common=$($capstan export "${all[0]}"/*.pcapng -f 'ip and tcp' -c 1 --columns source,sourcePort -F csv -o - 2>/dev/null |
            tr -d '\r' | awk -F, 'NR == 2 { print "host " $1 " and tcp port " $2 }')
        matches() { tcpdump -r "${all[0]}"/*.pcapng --count "$1" 2>/dev/null | cut -d' ' -f1; }

        printf '\nOne conversation, asked of every host\n\n| Hosts | Seen by | Packets | Time | The asker'"'"'s peak memory |\n|--:|---|--:|--:|--:|\n'
        start_server
        for count in $((total / 10)) $total; do
            start_hosts "${all[@]:serving:count-serving}"
            serving=$count
            question_row $count 'One host' "$own" "$(matches "$own")"
            question_row $count 'Every host' "$common" $((count * $(matches "$common")))
        done
        stop_all
    }

    bulk() {
        local file=$data/sessions-$((600000 / shrink)).pcap ours=() theirs=() run bytes
        [[ -e $file ]] || "$native" generate sessions $((600000 / shrink)) "$file"
        if [[ ! -e $stores/bulk ]]; then
            $capstan record -i "$file" --store "$stores/bulk.new" --name bulk 2>"$work/log" || { cat "$work/log" >&2 && exit 2; }
            mv "$stores/bulk.new" "$stores/bulk"
        fi

        start_server
        start_hosts "$stores/bulk"
        agree "bulk" "$($capstan query "$url" -o - 2>/dev/null | tcpdump -r - --count 2>/dev/null)" "$(tcpdump -r "$file" --count 2>/dev/null)"
        for ((run = 0; run < runs; run++)); do
            ours+=("$(measure "$capstan query $url -o -")")
            theirs+=("$("$jit" nats-copy "$url" "$file")")
        done

        bytes=$(stat -c %s "$file")
        printf '\nAll of one host'"'"'s %d MB of sessions\n\n| Capstan | Bare NATS | Share | The asker'"'"'s peak memory |\n|--:|--:|--:|--:|\n' $((bytes / 1000000))
        awk -v bytes="$bytes" -v ours="$(median "${ours[@]}")" -v theirs="$(median "${theirs[@]}")" -v memory="$(peak_memory $capstan query "$url" -o -)" \
            'BEGIN { printf "| %.0f MB/s | %.0f MB/s | %.2f | %s |\n", bytes / ours / 1000, bytes / theirs / 1000, theirs / ours, memory }'
        stop_all
    }

    for group in ${CAPSTAN_BENCH_JOBS:-many_hosts bulk}; do
        $group
    done
)
