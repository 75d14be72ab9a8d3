# What an index by address costs and saves, and jumping into a 10 GB file, which is made here and removed again. Sourced by bench.sh.

printf '\nAn index by address\n\n| Input | Index | Of the capture | Indexing | Over count | Peak memory | One client | Without the index | tcpdump |\n'
printf '|---|--:|--:|--:|--:|--:|--:|--:|--:|\n'
for input in sessions:1500000 churn:10000000; do
    kind=${input%:*}
    packets=$((${input#*:} / ${CAPSTAN_BENCH_SHRINK:-1}))
    file=$data/$kind-$packets.pcap
    [[ -e $file ]] || { "$native" generate "$kind" "$packets" "$file" && sync; }

    # Under a second name, so that other suites find no index.
    indexed=$data/indexed.pcap
    ln -f "$file" "$indexed"
    client=$($capstan show "$file" --packets $((packets / 2))- -f 'ip and tcp[tcpflags] = tcp-syn' -c 1 | awk '{ sub(/\.[0-9]+$/, "", $4); print $4 }')
    counting=$(measure "$capstan count $file" "$runs") indexing=$(measure "$capstan index $indexed" "$runs")
    size=$(stat -c %s "$indexed.capidx")
    agree "one client" "$($capstan count "$indexed" -f "host $client")" "$(tcpdump --count -r "$file" "host $client" 2>/dev/null | cut -d' ' -f1)"
    printf '| %s | %s | %s ms | %s | %s | %s ms | %s ms | %s ms |\n' "$kind" \
        "$(awk -v size="$size" -v whole="$(stat -c %s "$file")" 'BEGIN { printf "%.1f MB | %.2f%%", size / 1e6, 100 * size / whole }')" \
        "$indexing" "$(awk -v ours="$indexing" -v count="$counting" 'BEGIN { printf "%.1f×", ours / count }')" "$(peak_memory "$capstan" index "$indexed")" \
        "$(measure "$capstan count $indexed -f 'host $client'" 20)" "$(measure "$capstan count $file -f 'host $client'" "$runs")" \
        "$(measure "tcpdump --count -r $file 'host $client'" 3)"
    rm -f "$indexed" "$indexed.capidx"
done

big=$data/big.pcap
if (($(df --output=avail -B1G "$data" | tail -1) < 12)); then
    echo "The index suite is skipped: it needs 12 GB of free disk." >&2
    return
fi

# Eleven copies of the records. The last is a year later, so that a time picks out one place.
trap 'rm -f "$big" "$big.capidx"' EXIT
{
    cat "$data/small.pcap"
    for _ in {1..9}; do tail -c +25 "$data/small.pcap"; done
    editcap -F pcap -t 31536000 "$data/small.pcap" - | tail -c +25
} >"$big"
sync "$big"

number=105000000
time=$($capstan show "$big" --packets $number --json | sed 's/.*"time":"\([^"]*\)".*/\1/')
by_number="$capstan show $big --packets $number"
by_time="$capstan show $big --from $time -c 1"
line_by_number=$($by_number) line_by_time=$($by_time)
plain_number=$(measure "$by_number" 3) plain_time=$(measure "$by_time" 3)

indexing=$(measure "$capstan index $big")
agree --packets "$($by_number)" "$line_by_number"
agree --from "$($by_time)" "$line_by_time"

printf '\nOne packet near the end of 10.5 GB\n\n| Job | With an index | Without |\n|---|--:|--:|\n'
printf '| show %s | %s ms | %s ms |\n' --packets "$(measure "$by_number" 20)" "$plain_number" --from "$(measure "$by_time" 20)" "$plain_time"
printf '\nIndexing takes %s ms, and the index has %s bytes.\n' "$indexing" "$(stat -c %s "$big.capidx")"
rm -f "$big" "$big.capidx"
