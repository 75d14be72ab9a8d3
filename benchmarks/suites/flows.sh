# Flows, reassembly and payload search, beside nfpcapd, tcpflow and ngrep. Sourced by bench.sh.

# In a subshell, so that its names and its trap are its own.
(
    source benchmarks/peers.sh
    scripts/install-tools.sh nfpcapd=nfdump:only tcpflow ngrep

    stream_bytes() { find "$work/out" -type f ! -name report.xml -printf '%s\n' | awk '{ sum += $1 } END { printf "%.0f", sum }'; }

    input sessions 1500000
    word="ta on"
    peer_table "Flows in sessions"
    beside '`flows`' "$capstan flows $file" nfpcapd "nfpcapd -r $file -w $work/out"
    beside '`flows --json`' "$capstan flows $file --json" nfpcapd "nfpcapd -r $file -w $work/out"

    beside '`ReadStreams`' "$native streams $file" 'tcpflow, discarded' "tcpflow -r $file -C -B -X /dev/null"
    beside '`follow -o`' "$capstan follow $file -f tcp -o $work/out/" 'tcpflow, to files' "tcpflow -r $file -o $work/out"
    fresh "tcpflow -r $file -o $work/out" >/dev/null
    expected=$(stream_bytes)
    fresh "$capstan follow $file -f tcp -o $work/out/" >/dev/null
    agree 'follow -o' "$(stream_bytes)" "$expected"
    agree ReadStreams "$($native streams "$file")" "$expected"

    beside '`count --contains`' "$capstan count $file --contains '$word'" ngrep "ngrep -q -I $file '$word'"
    agree '--contains' "$($capstan count "$file" --contains "$word")" "$(ngrep -q -W none -I "$file" "$word" | grep -c '^[TU] ')"

    input churn 10000000
    printf '\nOn churn, `flows --json` takes %.1f s and peaks at %s.\n' "$(measure "$capstan flows $file --json")e-3" "$(peak_memory "$capstan" flows "$file" --json)"
)
