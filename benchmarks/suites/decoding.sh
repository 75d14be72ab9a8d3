# Decoding. Sourced by bench.sh.

file=$data/small.pcap

table "Decoding small packets"
agree "TCP ports" "$($native decode capstan "$file")" "$($jit decode sharppcap "$file")"
compare "foreach to the TCP port, 10 million, NativeAOT" "SharpPcap with PacketDotNet" "$native decode capstan $file" "$native decode sharppcap $file"
compare "foreach to the TCP port, 10 million, JIT" "SharpPcap with PacketDotNet" "$jit decode capstan $file" "$jit decode sharppcap $file"
