# Rewriting and anonymising, beside tcprewrite. Sourced by bench.sh.

# In a subshell, so that its names and its trap are its own.
(
    source benchmarks/peers.sh
    scripts/install-tools.sh tcprewrite=tcpreplay

    input sessions 1500000
    ours="$capstan convert $file --map-address 10.0.0.0/8=11.0.0.0/8 --map-port 443=8443 -F pcap -o"
    theirs="tcprewrite --pnat=10.0.0.0/8:11.0.0.0/8 --portmap=443:8443 -i $file -o"
    peer_table "Changing the packets of sessions"
    beside 'Rewriting, discarded' "$ours -" tcprewrite "$theirs /dev/null"
    beside 'Rewriting, to a file' "$ours $work/out/file" tcprewrite "$theirs $work/out/file"
    beside '`anonymize`, to a file' "$capstan anonymize $file -F pcap -o $work/out/file" 'tcprewrite --seed' "tcprewrite --seed=7 -i $file -o $work/out/file"

    fresh "$theirs $work/out/file" >/dev/null
    expected=$($capstan export "$work/out/file" --columns source,destination,sourcePort,destinationPort -o - | cksum)
    fresh "$ours $work/out/file" >/dev/null
    agree Rewriting "$($capstan export "$work/out/file" --columns source,destination,sourcePort,destinationPort -o - | cksum)" "$expected"
)
