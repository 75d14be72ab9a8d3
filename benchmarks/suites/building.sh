# Building packets. Sourced by bench.sh.

table "Building UDP frames of 106 bytes"
agree "Built frames" "$($native build-digest capstan 200000)" "$($jit build-digest packetdotnet 200000)"
compare "Ethernet, IPv4 and UDP with checksums, 10 million, NativeAOT" PacketDotNet "$native build capstan 10000000" "$native build packetdotnet 10000000"
compare "Ethernet, IPv4 and UDP with checksums, 10 million, JIT" PacketDotNet "$jit build capstan 10000000" "$jit build packetdotnet 10000000"
