# Reading, summarising and converting. Sourced by bench.sh.

for kind in small mixed; do
    [[ $kind == small ]] && table "10 million small packets" || table "1.3 million packets of mixed sizes"
    for format in pcap pcapng; do
        file=$data/$kind.$format
        [[ $format == pcap ]] && other=pcapng || other=pcap
        agree count "$($capstan count "$file") packets" "$(tcpdump --count -r "$file" 2>/dev/null)"
        agree foreach "$($native read capstan "$file")" "$($native read sharppcap "$file")"

        compare "count, $format" "tcpdump --count" "$capstan count $file" "tcpdump --count -r $file"
        compare "info, $format" capinfos "$capstan info $file" "capinfos $file"
        compare "convert $format to $other" editcap "$capstan convert $file -F $other -o $data/out" "editcap -F $other $file $data/out"
        compare "foreach, $format, NativeAOT" SharpPcap "$native read capstan $file" "$native read sharppcap $file"
        compare "foreach, $format, JIT" SharpPcap "$jit read capstan $file" "$jit read sharppcap $file"
    done
done

printf '\nStart-up (count on a file of 10 packets): %s ms\n' "$(measure "$capstan count samples/web.pcap" 50)"
printf 'Peak memory on 10 million packets: count %s, info %s, convert %s, convert to zstd %s\n' \
    "$(peak_memory $capstan count "$data/small.pcap")" "$(peak_memory $capstan info "$data/small.pcapng")" \
    "$(peak_memory $capstan convert "$data/small.pcap" -F pcapng -o "$data/out")" \
    "$(peak_memory $capstan convert "$data/small.pcap" --compress zstd -o "$data/out")"
