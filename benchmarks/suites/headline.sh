# The everyday jobs beside their fastest peers, in about two minutes. Sourced by bench.sh.

# In a subshell, so that its names and its trap are its own.
(
    source benchmarks/peers.sh
    scripts/install-tools.sh nfpcapd=nfdump:only jq

    expression='tcp port 443 and net 10.0.1.0/24'
    theirs() { tcpdump --count -r "$@" 2>/dev/null | cut -d' ' -f1; }

    for kind in sessions:1500000 churn:10000000; do
        input "${kind%:*}" "${kind#*:}"
        peer_table "Everyday jobs on ${kind%:*}"
        packets=$(theirs "$file")
        beside '`count`' "$capstan count $file" 'tcpdump --count' "tcpdump --count -r $file"
        agree count "$($capstan count "$file")" "$packets"
        beside '`count` with a filter' "$capstan count $file -f '$expression'" 'tcpdump --count' "tcpdump --count -r $file '$expression'"
        agree 'count with a filter' "$($capstan count "$file" -f "$expression")" "$(theirs "$file" "$expression")"
        beside '`info`' "$capstan info $file" capinfos "capinfos -c -d -a -e -o $file"
        agree info "$($capstan info "$file" --json | jq .packets)" "$packets"
        beside '`convert` to pcapng, discarded' "$capstan convert $file -F pcapng -o -" editcap "editcap -F pcapng $file -"
        agree convert "$($capstan convert "$file" -F pcapng -o - | theirs -)" "$packets"

        for program in "NativeAOT:$native" "JIT:$jit"; do
            loop="${program#*:} filter"
            beside "\`foreach\` with a filter, ${program%%:*}" "$loop capstan $file '$expression'" SharpPcap "$loop sharppcap $file '$expression'"
        done
        agree foreach "$($native filter capstan "$file" "$expression")" "$($native filter sharppcap "$file" "$expression")"

        # On churn nfpcapd would take longer than all the rest.
        [[ $kind == churn:* ]] || beside '`stats`' "$capstan stats $file" nfpcapd "nfpcapd -r $file -w $work/out"
    done
    printf '\nOn churn, `stats` takes %.1f s and peaks at %s.\n' "$(measure "$capstan stats $file")e-3" "$(peak_memory "$capstan" stats "$file")"
)
