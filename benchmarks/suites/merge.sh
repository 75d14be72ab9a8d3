# Merging and sorting. Sourced by bench.sh.

# deal MILLIONS: spreads that many small packets over 8 files at random, and joins those into one file that is out of order.
deal() {
    [[ -e $data/unsorted-$1.pcap ]] && return
    "$native" deal "$data/small.pcap" "${1}000000" 8 "$data/dealt-$1"
    mergecap -a -F pcap -w "$data/unsorted-$1.pcap" "$data/dealt-$1"/*.pcap
}
# The file header is left out, as tools differ in the snap length that they state.
records() { tail -c +25 | cksum; }

deal 1
deal 4
deal 10
sync

table "Merging 8 interleaved files, and sorting: 4 million small packets"
parts=$(echo "$data"/dealt-4/*.pcap)
agree merge "$($capstan merge $parts -F pcap -o - | records)" "$(mergecap -F pcap -w - $parts | records)"
agree sort "$($capstan sort "$data/unsorted-4.pcap" -o - | records)" "$(reordercap "$data/unsorted-4.pcap" "$data/out" >/dev/null && records <"$data/out")"
for sink in /dev/null "$data/out"; do
    [[ $sink == /dev/null ]] && where="to /dev/null" || where="to a file"
    compare "merge as pcapng, $where" mergecap "$capstan merge $parts -o $sink" "mergecap -w $sink $parts"
    compare "sort, $where" reordercap "$capstan sort $data/unsorted-4.pcap -o $sink" "reordercap $data/unsorted-4.pcap $sink"
done

printf '\nTen times the input\n\n| Job | 1 million packets | Peak memory | 10 million packets | Peak memory |\n|---|--:|--:|--:|--:|\n'
for job in "merge $data/dealt-%s" "sort --memory 64MiB $data/unsorted-%s.pcap"; do
    printf '| %s |' "${job% *}"
    for millions in 1 10; do
        command="$capstan ${job/\%s/$millions} -o $data/out"
        printf ' %.0f ms | %s |' "$(measure "$command" 3)" "$(peak_memory $command)"
    done
    echo
done
