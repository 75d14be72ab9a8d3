# Live capture of tcpreplay at top speed, over a veth pair between two network namespaces that are made here. Sourced by bench.sh.

if ((EUID != 0)); then
    echo "The live suite is skipped: network namespaces need root." >&2
    return
fi
scripts/install-tools.sh ip=iproute2 tcpreplay dumpcap=wireshark-common

# In a subshell, so that its trap is its own.
(
    sample=100000 loops=50
    sent=$((sample * loops)) near=capstan-bench-near-$$ far=capstan-bench-far-$$
    work=$(mktemp -d "$data/live.XXXXXX")
    trap '[[ ! -s $work/pid ]] || kill "$(<"$work/pid")"; ip netns delete $near; ip netns delete $far; rm -r "$work"' EXIT
    $capstan convert "$data/small.pcap" -c $sample -o "$work/sample.pcap"

    # IPv6 would announce each new interface.
    for space in $near $far; do
        ip netns add "$space"
        ip netns exec "$space" sh -c 'switch=/proc/sys/net/ipv6/conf/default/disable_ipv6; [ ! -e $switch ] || echo 1 >$switch'
    done
    ip -n $near link add near type veth peer name far netns $far
    ip -n $near link set near up
    ip -n $far link set far up

    # record COMMAND...: captures one replay to $work/out, and sets the packets kept, their rate and the nanoseconds for each.
    record() {
        rm -f "$work/log"
        ip netns exec $near /usr/bin/time -f '%U %S' -o "$work/time" sh -c 'echo $$ >"$0/pid"; exec "$@" 2>"$0/log"' "$work" "$@" &
        local timer=$!
        until grep -qsiE '^(capturing on .*near$|.*listening on|File:)' "$work/log"; do
            kill -0 $timer || { cat "$work/log" >&2 && exit 2; }
            sleep 0.05
        done
        rate=$(ip netns exec $far tcpreplay --intf1=far --topspeed --preload-pcap --loop=$loops "$work/sample.pcap" 2>&1 | awk '/^ *Rated:/ { printf "%.0f", $(NF - 1) }')

        # tcpdump does not drain its ring when it is stopped, and gets the last block only after a second.
        sleep 2
        kill "$(<"$work/pid")"
        rm "$work/pid"
        wait $timer
        kept=$($capstan count "$work/out")
        cost=$(awk -v kept="$kept" '{ printf "%.0f", ($1 + $2) * 1e9 / kept }' "$work/time")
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
