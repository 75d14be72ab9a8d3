# A veth pair between two network namespaces, and a program that captures on its near end. Sourced by a suite, in a subshell, with $work set.

near=capstan-bench-near-$$ far=capstan-bench-far-$$

# IPv6 would announce each new interface.
for space in $near $far; do
    ip netns add "$space"
    ip netns exec "$space" sh -c 'switch=/proc/sys/net/ipv6/conf/default/disable_ipv6; [ ! -e $switch ] || echo 1 >$switch'
done
ip -n $near link add near type veth peer name far netns $far
ip -n $near link set near up
ip -n $far link set far up

# For the suite's trap.
remove_veth() {
    ip netns pids $near | xargs -r kill
    ip netns delete $near
    ip netns delete $far
}

# start_capturing READY COMMAND...: returns once a line of its log, $work/log, matches READY.
start_capturing() {
    rm -f "$work/log"
    ip netns exec $near /usr/bin/time -f '%U %S' -o "$work/time" sh -c 'echo $$ >"$0/pid"; exec "$@" 2>"$0/log"' "$work" "${@:2}" &
    timer=$!
    until grep -qsiE "$1" "$work/log"; do
        kill -0 $timer || { cat "$work/log" >&2 && exit 2; }
        sleep 0.05
    done
}

stop_capturing() {
    kill "$(<"$work/pid")"
    wait $timer
}

# replay FILE LOOPS: prints the packets a second.
replay() { ip netns exec $far tcpreplay --intf1=far --topspeed --preload-pcap --loop="$2" "$1" 2>&1 | awk '/^ *Rated:/ { printf "%.0f", $(NF - 1) }'; }

# cost_of PACKETS: the nanoseconds of CPU time that the stopped program took for each.
cost_of() { awk -v packets="$1" 'END { printf "%.0f", ($1 + $2) * 1e9 / packets }' "$work/time"; }
