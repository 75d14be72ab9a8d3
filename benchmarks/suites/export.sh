# A row a packet. Sourced by bench.sh.

file=$data/export.pcap
[[ -e $file ]] || editcap -F pcap -r "$data/small.pcap" "$file" 1-500000
columns=number,time,originalLength,source,destination,ttl,sourcePort,destinationPort
fields=$(printf -- '-e %s ' frame.number frame.time_epoch frame.len ip.src ipv6.src ip.dst ipv6.dst ip.ttl ipv6.hlim tcp.srcport udp.srcport tcp.dstport udp.dstport)

table "Exporting 8 columns of 500,000 small packets"
agree "rows" "$($capstan export "$file" --columns number,time -o - | tail -n +2 | tr -d '\r' | cksum)" \
    "$(tshark -n -r "$file" -T fields -E separator=, -e frame.number -e frame.time_epoch 2>/dev/null | cksum)"
compare "export, jsonl" "tshark -T fields" "$capstan export $file --columns $columns -F jsonl -o $data/out" "tshark -n -r $file -T fields $fields"
