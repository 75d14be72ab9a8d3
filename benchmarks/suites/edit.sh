# The edits of convert. Sourced by bench.sh.

table "Editing 1.3 million packets of mixed sizes"
file=$data/mixed.pcap
while IFS='|' read -r ours theirs; do
    agree "$ours" "$($capstan convert "$file" $ours -o - 2>/dev/null | tail -c +25 | cksum)" "$(editcap -F pcap $theirs "$file" - 2>/dev/null | tail -c +25 | cksum)"
    compare "convert $ours" editcap "$capstan convert $file $ours -o $data/out" "editcap -F pcap $theirs $file $data/out" </dev/null
done <<'EDITS'
--snaplen 64|-s 64
--dedup|-d
EDITS
