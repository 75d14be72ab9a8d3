# Compressed input and output. Sourced by bench.sh.

scripts/install-tools.sh zstd lz4 gzip
file=$data/part.pcap
[[ -e $file ]] || editcap -F pcap -r "$data/small.pcap" "$file" 1-2000000

table "Compression: 2 million small packets"
for method in gzip zstd lz4; do
    packed=$data/part.$method
    $capstan convert "$file" --compress $method -F pcap -o "$packed"
    agree "$method" "$($method -dc <"$packed" | cksum)" "$(cksum <"$file")"
    compare "count, $method" "$method -d, piped to tcpdump --count" "$capstan count $packed" "sh -c '$method -dc <$packed | tcpdump --count -r -'"
    # The pipeline suite times writing the other two.
    [[ $method != lz4 ]] || compare "convert to pcapng, $method" "editcap, piped to $method" \
        "$capstan convert $file -F pcapng --compress $method -o $data/out" "sh -c 'editcap -F pcapng $file - | $method -c >$data/out'"
    rm "$packed"
done
