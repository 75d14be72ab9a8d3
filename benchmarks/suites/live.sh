# Live capture of tcpreplay at top speed, over a veth pair between two network namespaces that are made here. Sourced by bench.sh.

if ((EUID != 0)); then
    echo "The live suite is skipped: network namespaces need root." >&2
    return
fi
scripts/install-tools.sh ip=iproute2 tcpreplay dumpcap=wireshark-common

# In a subshell, so that its trap is its own.
(
    sample=100000 loops=50
    sent=$((sample * loops))
    work=$(mktemp -d "$data/live.XXXXXX")
    trap 'remove_veth; rm -r "$work"' EXIT
    source benchmarks/veth.sh
    $capstan convert "$data/small.pcap" -c $sample -o "$work/sample.pcap"

    # record COMMAND...: captures one replay to $work/out, and sets the packets kept, their rate and the nanoseconds for each.
    record() {
        start_capturing '^(capturing on .*near$|.*listening on|File:)' "$@"
        rate=$(replay "$work/sample.pcap" $loops)

        # tcpdump does not drain its ring when it is stopped, and gets the last block only after a second.
        sleep 2
        stop_capturing
        kept=$($capstan count "$work/out")
        cost=$(cost_of "$kept")
        rm "$work/out"
    }

    row() { awk -v name="$1" -v cost="$cost" -v ours="$ours" -v rate="$rate" -v lost=$((sent - kept)) 'BEGIN { printf "| %s | %d | %d | %d ns | %.2f |\n", name, rate, lost, cost, cost / ours }'; }

    printf '\nLive capture of %d small packets, with an 80 MiB buffer\n\n| Program | Packets a second | Dropped | CPU a packet | Against Capstan |\n|---|--:|--:|--:|--:|\n' $sent
    record $capstan capture -i near -o "$work/out"
    agree capture "$kept" $sent
    ours=$cost
    row "capstan capture, pcapng"
    record $capstan capture -i near -F pcap -o "$work/out"
    agree "capture to pcap" "$kept" $sent
    row "capstan capture, pcap"
    record tcpdump -i near -B 81920 -Z root -w "$work/out"
    row "tcpdump -w"
    record dumpcap -i near -B 80 -q -w "$work/out"
    row dumpcap
)
