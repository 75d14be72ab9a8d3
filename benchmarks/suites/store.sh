# Searching a store of sessions, and recording one from tcpreplay at top speed. Sourced by bench.sh.
# CAPSTAN_BENCH_SHRINK divides the sizes. CAPSTAN_BENCH_JOBS picks among the groups that are named at the end.
# CAPSTAN_BENCH_STORES names a folder where the large stores are kept for the next run.

shrink=${CAPSTAN_BENCH_SHRINK:-1}
if [[ -z ${CAPSTAN_BENCH_STORES:-} ]] && (($(df --output=avail -B1G "$data" | tail -1) < 35 / shrink)); then
    echo "The store suite is skipped: it needs 35 GB of free disk." >&2
    return
fi
scripts/install-tools.sh ip=iproute2 tcpreplay jq zstd

# In a subshell, so that its names and its trap are its own.
(
    work=$(mktemp -d "$data/store.XXXXXX")
    stores=${CAPSTAN_BENCH_STORES:-$work}
    trap '[[ -z ${near:-} ]] || remove_veth; rm -r "$work"' EXIT

    # traffic KIND PACKETS: prints the name of a generated file.
    traffic() {
        local file=$data/$1-$(($2 / shrink)).pcap
        [[ -e $file ]] || "$native" generate "$1" $(($2 / shrink)) "$file"
        echo "$file"
    }

    # take_in STORE ARGUMENT...
    take_in() {
        $capstan record --store "$1.new" "${@:2}" 2>"$work/log" || { cat "$work/log" >&2 && exit 2; }
        mv "$1.new" "$1"
    }

    # client_of FILE FILTER: the filter for the source of the first packet that matches.
    client_of() { echo "host $($capstan export "$1" -f "$2" -c 1 --columns source -F csv -o - 2>/dev/null | sed -n 2p | tr -d '\r')"; }

    bytes_in() { stat -c %s "$@" | awk '{ sum += $1 } END { printf "%.0f", sum }'; }
    share() { awk -v part="$1" -v whole="$2" 'BEGIN { printf "%.2f%%", 100 * part / whole }'; }
    index_share() { share "$(bytes_in "$1"/*.capidx)" "$(bytes_in $(captures_in "$1"))"; }
    captures_in() { find "$1" -maxdepth 1 -name '*.pcapng*' -not -name '*.capidx' | sort; }
    digest() { tcpdump -r "$1" -nn -q -tt -xx 2>/dev/null | cksum; }

    # A shell's count includes the children that have ended.
    bytes_read() { sh -c "$1"' >/dev/null 2>&1; sed -n "s/^rchar: //p" /proc/$$/io'; }

    # search JOB STORE SELECTION PEER PEER-COMMAND: a row. The peer writes $work/peer.pcap.
    search() {
        local query="$capstan query $2 $3 -o $data/out" ours theirs read
        measure "$5" >/dev/null
        theirs=$(measure "$5")
        measure "$query" >/dev/null
        ours=$(measure "$query" 20)
        agree "$1" "$(digest "$data/out")" "$(digest "$work/peer.pcap")"
        packets=$($capstan count "$data/out")
        ((packets > 0)) || { echo "$1: nothing matches" >&2 && exit 2; }
        rm "$data/out"
        read=$(bytes_read "$query")
        printf '| %s | %d | %s ms | %s | %s | %s | %.0f ms | %s× |\n' "$1" "$packets" "$ours" "$(share "$read" "$(bytes_in $(captures_in "$2"))")" \
            "$(index_share "$2")" "$4" "$theirs" "$(awk "BEGIN { printf \"%.1f\", $theirs / $ours }")"
    }

    search_table() { printf '\n%s\n\n| Job | Packets | Capstan | Bytes read | Index | Peer | Peer'"'"'s time | Ratio |\n|---|--:|--:|--:|--:|---|--:|--:|\n' "$1"; }

    make_large_store() {
        [[ ! -e $stores/store10 ]] || return 0
        "$native" generate sessions $((12700000 / shrink)) "$work/large.pcap"
        take_in "$stores/store10" -i "$work/large.pcap"
        rm "$work/large.pcap"
    }

    large_table() {
        make_large_store
        captures_in "$stores/store10" >"$work/files"
        client=$(client_of "$(median $(<"$work/files"))" 'ip and tcp[tcpflags] == tcp-syn')
        search_table "$(($(bytes_in $(<"$work/files")) / 1000000)) MB of sessions in $(wc -l <"$work/files") files, cached"
    }

    plain() {
        large_table
        search "one client" "$stores/store10" "-f '$client'" tcpdump "tcpdump -V $work/files -Z root -w $work/peer.pcap '$client'"
    }

    compressed() {
        large_table
        [[ -e $stores/store10-zstd ]] || take_in "$stores/store10-zstd" --compress zstd -i $(<"$work/files")
        search "one client, zstd" "$stores/store10-zstd" "-f '$client'" "zstd and tcpdump" \
            "sh -c \"zstd -dc $stores/store10-zstd/*.zst | tcpdump -r - -Z root -w $work/peer.pcap '$client'\""
    }

    # A week of files of one minute: with 0.4 s between packets, each has 150.
    many_files() {
        if [[ ! -e $stores/store10k ]]; then
            editcap -F pcap -S -0.4 "$(traffic sessions 1500000)" "$work/week.pcap"
            take_in "$stores/store10k" --rotate-time 1m -i "$work/week.pcap"
            rm "$work/week.pcap"
        fi

        local from=$((1700000000 + 300000 / shrink))
        captures_in "$stores/store10k" >"$work/files"
        local window=($(date -u -d @$from +%FT%TZ) $(date -u -d @$((from + 60)) +%FT%TZ))
        search_table "$(wc -l <"$work/files") files of one minute, cached"
        search "one minute" "$stores/store10k" "--from ${window[0]} --to ${window[1]}" "tcpdump and editcap" \
            "sh -c 'tcpdump -V $work/files -Z root -w - | editcap -F pcap -A ${window[0]} -B ${window[1]} - $work/peer.pcap'"
    }

    has_veth() {
        ((EUID == 0)) || { echo "Recording is skipped: network namespaces need root." >&2 && return 1; }
        [[ -n ${near:-} ]] || source benchmarks/veth.sh
    }

    start_recording() {
        rm -rf "$work/live"
        start_capturing 'recording near into' $capstan record -i near --store "$work/live" "$@"
    }

    # One client's packets and a search that the index cannot help, by turns, until the recorder has ended.
    keep_querying() {
        while kill -0 $timer 2>/dev/null; do
            $capstan query "$work/live" -f "$client" --count-only && $capstan query "$work/live" -f 'ip[8] == 1' --count-only || return
        done >"$work/answers" 2>"$work/query.log"
    }

    cost_row() { printf '| %s | %d | %d | %d ns | %s | %s |\n' "$1" "$rate" $((sent - kept)) "$cost" "$(awk "BEGIN { printf \"%.2f\", $cost / $base }")" "${2:-}"; }

    # record_row NAME FLAG...: with queries beside it, if $queries is set.
    record_row() {
        local asker coverage
        start_recording "${@:2}"
        [[ -z ${queries:-} ]] || { keep_querying & asker=$!; }
        rate=$(replay "$sample" $loops)
        stop_capturing
        [[ -z ${queries:-} ]] || wait $asker || { cat "$work/query.log" >&2 && exit 2; }
        coverage=$($capstan query "$work/live" --count-only --json 2>/dev/null)
        kept=$(jq .packets <<<"$coverage")
        cost=$(cost_of "$kept")
        agree "$1, stored and dropped" "$(jq '.packets + .dropped' <<<"$coverage")" $sent
        cost_row "$1${queries:+, beside $(wc -l <"$work/answers") queries}" "$(index_share "$work/live")"
    }

    stenotype_row() {
        start_stenotype
        rate=$(replay "$sample" $loops)
        stop_stenotype
        start_stenographer
        kept=$($stenoread 'after 1h ago' --count 2>"$work/query.log" | cut -d' ' -f1) || { tail -n 20 "$work/log" "$work/query.log" >&2 && exit 2; }
        cost=$(cost_of "$kept")
        cost_row stenotype "$(share "$(bytes_in "$steno_work"/IDX0/*)" "$(bytes_in "$steno_work"/PKT0/*)")"

        local theirs ours
        theirs=$(measure "$stenoread '$client' -Z root -w $work/peer.pcap" 10)

        # stenographer looks behind VLAN tags.
        ours=$(measure "$capstan query $work/live --deep -f '$client' -o $data/out" 10)
        note="One client out of that: $($capstan count "$data/out") packets in $ours ms, and from stenoread $($capstan count "$work/peer.pcap") in $theirs ms."
        stop_stenographer
    }

    # cost_table KIND PACKETS LOOPS
    cost_table() {
        sample=$(traffic "$1" "$2") loops=$3 sent=$(($2 / shrink * $3)) note=
        client=$(client_of "$sample" ip)
        printf '\nRecording %d packets of %s, with an 80 MiB buffer\n\n' $sent "$1"
        printf '| Program | Packets a second | Dropped | CPU a packet | Against capture | Index |\n|---|--:|--:|--:|--:|--:|\n'

        start_capturing '^capturing on .*near$' $capstan capture -i near -o "$work/out"
        rate=$(replay "$sample" $loops)
        stop_capturing
        kept=$($capstan count "$work/out")
        cost=$(cost_of "$kept") base=$cost
        rm "$work/out"
        cost_row "capstan capture"

        record_row "capstan record --compress zstd" --compress zstd
        record_row "capstan record"
        queries=1 record_row "capstan record"
        if unpack_stenographer; then stenotype_row; else note="stenographer does not run here."; fi
        printf '\n%s\n' "$note"
    }

    recording() {
        has_veth || return 0
        source benchmarks/stenographer.sh
        cost_table sessions 500000 4
        cost_table small 500000 8
    }

    # From the kernel's time of a lone packet to the end of the first query that has it.
    delay() {
        has_veth || return 0
        local sent delays=() found
        $capstan convert "$(traffic sessions 500000)" -c 1 -o "$work/one.pcap"
        start_recording
        for sent in {1..20}; do
            # Each meets another phase of the recorder's flushes.
            sleep "0.$((100 + sent * 137 % 250))"
            replay "$work/one.pcap" 1 >/dev/null
            until (($($capstan query "$work/live" --count-only 2>/dev/null) == sent)); do kill -0 $timer || exit 2; done
            found=$EPOCHREALTIME
            delays+=("$($capstan query "$work/live" --packets $sent --json 2>/dev/null | jq "($found - (.time | tonumber)) * 1000 | round")")
        done
        stop_capturing
        printf '\nA query finds a lone packet %s ms after its capture (the median of 20), and at most after %s ms.\n' \
            "$(median "${delays[@]}")" "$(printf '%s\n' "${delays[@]}" | sort -n | tail -1)"
    }

    for group in ${CAPSTAN_BENCH_JOBS:-plain compressed many_files recording delay}; do
        $group
    done
)
