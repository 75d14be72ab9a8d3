# Debian's stenographer, on the near end of benchmarks/veth.sh. Its packages are only unpacked, so that no service and no user is set up.

steno=$(realpath -m "$data/stenographer")
steno_work=$(realpath -m "$work/stenographer")
export STENOGRAPHER_CONFIG=$steno_work/config

# Fails if it cannot be had.
unpack_stenographer() {
    scripts/install-tools.sh curl openssl "/usr/share/doc/libaio1=libaio1" "/usr/share/doc/libleveldb1d=libleveldb1d"
    [[ -x $steno/usr/sbin/stenotype ]] || (
        mkdir -p "$steno" && cd "$steno" && apt-get download -qq stenographer stenographer-client stenographer-common 2>/dev/null || exit
        for package in *.deb; do dpkg-deb --extract "$package" . && rm "$package"; done
    )
    "$steno/usr/sbin/stenotype" --help &>/dev/null
}

# The daemon listens on the loopback of the near namespace.
configure_stenographer() {
    jq -n --arg at "$steno_work" --arg stenotype "$steno/usr/sbin/stenotype" '{
        Threads: [{PacketsDirectory: "\($at)/PKT0", IndexDirectory: "\($at)/IDX0", DiskFreePercentage: 1}], CertPath: "\($at)/certs",
        StenotypePath: $stenotype, Interface: "near", Host: "127.0.0.1", Port: 1234, Flags: $ARGS.positional}' --args -- "${steno_flags[@]}" >"$STENOGRAPHER_CONFIG"
}

# The same 80 MiB of buffer as the others. It stays root, as they do, since the folder is root's.
steno_flags=(-v --blocks=80 --aiops=64 --uid=root --gid=root)

# Its files end sooner than by default, since only a finished one can be read.
start_stenotype() {
    rm -rf "$steno_work"/{PKT0,IDX0}
    mkdir -p "$steno_work"/{PKT0,IDX0}
    start_capturing 'starting to process packets' "$steno/usr/sbin/stenotype" --iface=near --dir="$steno_work" "${steno_flags[@]}" --blockage_sec=1 --fileage_sec=5
}

# On SIGTERM it can hang with its last file unfinished, so it is given the time to finish that file, and then killed.
stop_stenotype() {
    local files
    sleep 2
    files=$(grep -c 'Opening packet file' "$work/log")
    until (($(grep -c 'Wrote all index files' "$work/log") >= files)); do
        kill -0 $timer || { cat "$work/log" >&2 && exit 2; }
        sleep 0.1
    done
    kill -KILL "$(<"$work/pid")"
    wait $timer || true
}

# Serves what stenotype recorded. Each query is then a run of $stenoread.
start_stenographer() {
    configure_stenographer
    [[ -e $steno_work/certs ]] || "$steno/usr/sbin/stenokeys" root root &>/dev/null
    ip -n $near link set lo up
    TMPDIR=$steno_work ip netns exec $near "$steno/usr/sbin/stenographer" -syslog=false -config "$STENOGRAPHER_CONFIG" 2>"$work/log" &
    local daemon=$!
    disown
    stenoread="ip netns exec $near $steno/usr/bin/stenoread"
    until [[ $($stenoread --limit-packets 1 'after 1h ago' --count 2>/dev/null) == [1-9]* ]]; do
        kill -0 $daemon || { cat "$work/log" >&2 && exit 2; }
        sleep 0.5
    done
}

# The daemon leaves its own stenotype running.
stop_stenographer() {
    ip netns pids $near | xargs -r kill -KILL
    while [[ -n $(ip netns pids $near) ]]; do sleep 0.1; done
}
