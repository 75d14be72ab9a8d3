# Filtering. Sourced by bench.sh.

file=$data/small.pcap

# hosts COUNT STEP: a list of every STEPth address from 10.0.0.1 on. The traffic's clients are in 10.0.0.0/22 and its servers in the rest of 10.0.0.0/20.
hosts() { awk -v count="$1" -v step="$2" 'BEGIN { for (i = 0; i < count; i++) { n = 1 + i * step; printf "%shost 10.%d.%d.%d", i ? " or " : "", n / 65536, n / 256 % 256, n % 256 } }'; }

# filtered JOB EXPRESSION: a row for count. The job's name gains the share of packets that match.
filtered() {
    local count
    count=$($capstan count "$file" -f "$2" 2>/dev/null)
    agree "$1" "$count packets" "$(tcpdump --count -r "$file" "$2" 2>/dev/null)"
    compare "count, $1 ($(awk -v count="$count" 'BEGIN { printf "%.1f", count / 1e5 }')% match)" "tcpdump --count" "$capstan count $file -f '$2'" "tcpdump --count -r $file '$2'"
}

table "Filters on 10 million small packets"
combined='tcp port 443 and net 10.0.1.0/24'
filtered port 'port 53'
filtered net 'net 10.0.1.0/24'
filtered "TCP flags" 'tcp[tcpflags] & (tcp-syn|tcp-fin) != 0'
filtered "20 hosts" "$(hosts 20 50)"
filtered "IPv6 with VLAN" 'vlan and ip6 and tcp port 443'
filtered "port and net" "$combined"

# Tagged frames match too, so the witness is the plain filter at both depths.
for expression in 'port 53' 'net 10.0.1.0/24' "$combined"; do
    agree "deep, $expression" "$($capstan count "$file" --deep -f "$expression") packets" "$(tcpdump --count -r "$file" "($expression) or (vlan and $expression)" 2>/dev/null)"
    compare "count --deep, $expression" "the plain filter" "$capstan count $file --deep -f '$expression'" "$capstan count $file -f '$expression'"
done

agree convert "$($capstan convert "$file" -f 'port 53' -o - 2>/dev/null | cksum)" "$(tcpdump -r "$file" -w - 'port 53' 2>/dev/null | cksum)"
compare "convert, port" "tcpdump -w" "$capstan convert $file -f 'port 53' -o $data/out" "tcpdump -Z $(id -un) -r $file -w $data/out 'port 53'"

# tcpdump tests a list one host at a time, which would take many minutes here. The witness is therefore the same set of addresses written as arithmetic.
list=$data/hosts.txt
hosts 10000 8 >"$list"
agree "10,000 hosts" "$($capstan count "$file" --filter-file "$list") packets" "$(tcpdump --count -r "$file" 'ip[12:4] & 7 = 1 or ip[16:4] & 7 = 1' 2>/dev/null)"
printf '\nA list of 10,000 hosts: bpf %s ms, count %s ms\n' \
    "$(measure "$capstan bpf --filter-file $list -ddd" "$runs")" "$(measure "$capstan count $file --filter-file $list" "$runs")"
