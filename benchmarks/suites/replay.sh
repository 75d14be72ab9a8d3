# Replay beside tcpreplay, over a veth pair between two network namespaces that are made here. Sourced by bench.sh.

if ((EUID != 0)); then
    echo "The replay suite is skipped: network namespaces need root." >&2
    return
fi
scripts/install-tools.sh ip=iproute2 tcpreplay

# In a subshell, so that its trap is its own.
(
    sample=100000 loops=10 paced=2000
    work=$(mktemp -d "$data/replay.XXXXXX")
    trap 'remove_veth; rm -r "$work"' EXIT
    source benchmarks/veth.sh
    "$native" generate small $sample "$work/sample.pcap"

    # The same packets 0.1 to 1.9 ms apart.
    $capstan convert "$work/sample.pcap" -c $paced -F pcap --precision micro --byte-order little -o - | perl -e '
        read STDIN, $_, 24;
        print;
        while (read STDIN, $header, 16) {
            ($length, $original) = unpack "x8 V V", $header;
            read STDIN, $packet, $length;
            $time += 100 + $count++ * 7919 % 1801;
            print pack("V4", 1700000000 + $time / 1e6, $time % 1e6, $length, $original), $packet;
        }' >"$work/paced.pcap"

    received() { ip netns exec $near cat /sys/class/net/near/statistics/rx_packets; }

    # rate COMMAND...: the packets a second of the whole process.
    rate() {
        local before time
        before=$(received)
        time=$(measure "ip netns exec $far $*")
        agree "packets received from $1" $(($(received) - before)) $((sample * loops))
        awk -v packets=$((sample * loops)) -v time="$time" 'BEGIN { printf "%.0f", packets * 1000 / time }'
    }

    times_in() { tcpdump -r "$1" -nq -ttttt --time-stamp-precision=nano 2>/dev/null | awk -F'[: ]+' '/^ ?[0-9]+:/ { sub(/^ /, ""); printf "%.3f\n", ($2 * 60 + $3) * 1e6 }'; }

    # errors COMMAND...: how far packets arrive from their times, in microseconds: the median and the 99th percentile.
    # The median offset is taken off first, so that a slow first packet does not count against all the others.
    errors() {
        start_capturing 'listening on' timeout 20 tcpdump -i near -c $paced -Z root --time-stamp-precision=nano -w "$work/out"
        ip netns exec $far "$@" &>"$work/said" || { cat "$work/said" >&2 && exit 2; }
        wait $timer
        agree "packets received from $1" "$($capstan count "$work/out")" $paced
        paste <(times_in "$work/out") <(times_in "$work/paced.pcap") | awk '{ printf "%.3f\n", $1 - $2 }' | sort -n |
            awk '{ offset[NR] = $1 } END { for (i in offset) { error = offset[i] - offset[int(NR / 2)]; printf "%.3f\n", error < 0 ? -error : error } }' |
            sort -n | awk '{ error[NR] = $1 } END { printf "%.1f µs | %.1f µs", error[int(NR / 2)], error[int(NR * 0.99)] }'
    }

    ours=() theirs=()
    for _ in 1 2 3; do
        ours+=("$(rate $capstan replay "$work/sample.pcap" -i far --top-speed --loop $loops)")
        theirs+=("$(rate tcpreplay --intf1=far --topspeed --preload-pcap --loop=$loops "$work/sample.pcap")")
    done
    errors $capstan replay "$work/paced.pcap" -i far >"$work/ours"
    errors tcpreplay --intf1=far --preload-pcap "$work/paced.pcap" >"$work/theirs"

    printf '\nReplay of %d small packets at top speed, and of %d at their own pace\n\n' $((sample * loops)) $paced
    printf '| Program | Packets a second | Median timing error | 99th percentile |\n|---|--:|--:|--:|\n'
    echo "| capstan replay | $(median "${ours[@]}") | $(<"$work/ours") |"
    echo "| tcpreplay --preload-pcap | $(median "${theirs[@]}") | $(<"$work/theirs") |"
)
