# Every job on whole sessions and on churn, beside a bare read, the fastest peer and release 0.1.0. Sourced by bench.sh.
# CAPSTAN_BENCH_SHRINK divides the number of packets. CAPSTAN_BENCH_JOBS picks among the groups that are named at the end.

# In a subshell, so that its names and its trap are its own.
(
    source benchmarks/ratios.sh
    source benchmarks/release.sh
    scripts/install-tools.sh nfpcapd=nfdump zstd pigz tcpslice jq

    expression='tcp port 443 and net 10.0.1.0/24'
    columns=number,time,originalLength,source,destination,ttl,sourcePort,destinationPort

    # The file header is left out, as tools differ in the snap length that they state.
    records() { tail -c +25 | cksum; }

    # same WHAT DIGEST ARGUMENT...: Capstan and the release must print the same, once it has passed through DIGEST.
    same() { agree "$1" "$("$capstan" "${@:3}" 2>/dev/null | $2)" "$("$release" "${@:3}" 2>/dev/null | $2)"; }

    # same_json WHAT QUERY: the same for what the two printed when they were timed.
    same_json() { agree "$1" "$(jq -cS "$2" "$work/ours.txt")" "$(jq -cS "$2" "$work/release.txt")"; }

    # job NAME ARGUMENTS [PEER PEER-COMMAND]: a row for a command that the release has too. In ARGUMENTS, @ stands for a file of its own to write.
    job() { row "$1" "$capstan ${2//@/$work/ours.out}" "$release ${2//@/$work/release.out}" "${@:3}"; }

    # Prints the name of a file with a fifth of the packets, for the slowest peers.
    first_fifth() {
        local fifth=$data/$kind-$packets-fifth.pcap
        [[ -e $fifth ]] || { "$release" convert "$file" -c $((packets / 5)) -o "$fifth" && sync; }
        echo "$fifth"
    }

    reading() {
        job count "count $file" "tcpdump --count" "tcpdump --count -r $file"
        agree count "$(<"$work/ours.txt") packets" "$(<"$work/peer.txt")"
        job "count with a filter" "count $file -f '$expression'" "tcpdump --count" "tcpdump --count -r $file '$expression'"
        agree "count with a filter" "$(<"$work/ours.txt")" "$(<"$work/release.txt")"
        job info "info $file --json" capinfos "capinfos -c -d -a -e -o $file"
        same_json info '{packets, capturedBytes, originalBytes, firstTime, lastTime, inTimeOrder, interfaces}'
        job check "check $file --json"
        same_json check '{packets, errors, warnings, findings}'
    }

    indexing() {
        # Through links, so that each has an index of its own and the other jobs have none.
        ln -f "$file" "$work/ours.pcap"
        ln -f "$file" "$work/release.pcap"
        row index "$capstan index $work/ours.pcap" "$release index $work/release.pcap"
        agree index "$($capstan show "$work/ours.pcap" --packets $((packets / 2)))" "$($release show "$work/release.pcap" --packets $((packets / 2)))"
        rm "$work"/{ours,release}.pcap{,.capidx}
    }

    statistics() {
        local exact='packets, bytes, firstTime, lastTime, protocols, sizes, timeline' fifth
        if [[ $kind == sessions ]]; then
            job stats "stats $file --json" nfpcapd "nfpcapd -r $file -w $work/flows"
            same_json stats "{$exact, approximate, talkerCount, talkers, conversationCount, conversations}"
        else
            job stats "stats $file --json"
            same_json stats "{$exact}"

            # On all of it nfpcapd would take as long as the rest of this table.
            fifth=$(first_fifth)
            bare="$native bare-read $fifth" job "stats, first fifth" "stats $fifth --json" nfpcapd "nfpcapd -r $fifth -w $work/flows"
        fi
        notes+=("\`stats\` peaks at $(peak_memory "$capstan" stats "$file").")
    }

    printing() {
        # tcpdump slows down with every new address that it prints, and would not get through churn.
        local tcpdump=()
        [[ $kind == churn ]] || tcpdump=("tcpdump -nn -q -tt" "tcpdump -nn -q -tt -r $file")

        # Text is timed into /dev/null, and so is checked by a run of its own.
        discards=1 job show "show $file" "${tcpdump[@]}"

        # The release takes more of the packets on the first ports for a tunnel, and prints no names.
        same show cksum show "$file" --deep -f 'not udp port (4789 or 6081) and not port 53'
        job "export to CSV" "export $file --columns $columns -F csv -o @"
        agree "export to CSV" "$(cksum <"$work/ours.out")" "$(cksum <"$work/release.out")"
        job "export to Parquet" "export $file --columns $columns -F parquet -o @"
        agree "export to Parquet" "$($jit parquet-digest "$work/ours.out")" "$($jit parquet-digest "$work/release.out")"
    }

    comparing() {
        local later=$data/$kind-$packets-later.pcap
        [[ -e $later ]] || { editcap -F pcap -t 7200 "$file" "$later.new" 100-199 && mv "$later.new" "$later" && sync; }
        bare="$native bare-read $file $later" job compare "compare $file $later --json"
        same_json compare '{matched, onlyInFirst, onlyInSecond, duplicated, reordered, delaySeconds, clockOffsetSeconds}'
    }

    writing() {
        job "convert --shift 1h" "convert $file --shift 1h -o @" editcap "editcap -F pcap -t 3600 $file $work/peer.out"
        agree "convert --shift" "$(records <"$work/ours.out")" "$(records <"$work/peer.out")"

        local frames fifth
        job "convert to zstd" "convert $file --compress zstd -o @" "zstd -3 -T2" "zstd -q -3 -T2 $file -o $work/peer.out"
        agree zstd "$(zstd -dc <"$work/ours.out" | cksum)" "$(cksum <"$file")"
        frames=$(zstd -l "$work/ours.out" | awk 'NR == 2 { print $1 }')
        agree "zstd frames" "$frames" 1
        notes+=("zstd is one frame, of $(size_ratio) times the size that \`zstd -3\` gives.")

        fifth=$(first_fifth)
        bare="$native bare-read $fifth" \
            job "convert to gzip, first fifth" "convert $fifth --compress gzip -o @" pigz "sh -c 'pigz -c $fifth >$work/peer.out'"
        agree gzip "$(pigz -dc <"$work/ours.out" | cksum)" "$(cksum <"$fifth")"
        notes+=("gzip has $(size_ratio) times the size that pigz gives.")
    }

    size_ratio() { stat -c %s "$work/ours.out" "$work/peer.out" | awk 'NR == 1 { ours = $1 } NR == 2 { printf "%.3f", ours / $1 }'; }

    # deal COUNT: prints 8 files over which that many packets are spread at random.
    deal() {
        local folder=$data/$kind-$packets-dealt-$1
        [[ -e $folder ]] || { "$native" deal "$file" "$1" 8 "$folder.new" && mv "$folder.new" "$folder" && sync; }
        echo "$folder"/*.pcap
    }

    merging() {
        local parts tenth
        parts=$(deal "$packets")
        tenth=$(deal $((packets / 10)))
        bare="$native bare-read $parts" job "merge of 8 files, to /dev/null" "merge $parts -F pcap -o /dev/null" tcpslice "tcpslice -D -w /dev/null $parts"
        note_growth "to /dev/null" "$capstan merge $tenth -F pcap -o /dev/null"
        bare="$native bare-read $parts" job "merge of 8 files, to a file" "merge $parts -F pcap -o @" tcpslice "tcpslice -D -w $work/peer.out $parts"
        agree merge "$(records <"$work/ours.out")" "$(records <"$work/peer.out")"
        note_growth "to a file" "$capstan merge $tenth -F pcap -o $work/ours.out"
    }

    # note_growth WHERE COMMAND: the last row's time over that of a command with a tenth of the input.
    note_growth() { notes+=("\`merge\` $1 takes $(ratio "$our_time" "$(median $(for _ in 1 2 3; do time_once ours "$2"; done))") the time of a tenth of the input."); }

    library() {
        loop JIT "$jit" "$release_jit"
        loop NativeAOT "$native" "$release_native"
    }

    # loop NAME PROGRAM RELEASE-PROGRAM
    loop() {
        row "foreach with Matches, $1" "$2 filter capstan $file '$expression'" "$3 filter capstan $file '$expression'" \
            SharpPcap "$2 filter sharppcap $file '$expression'"
        agree "foreach with Matches" "$(<"$work/ours.txt")" "$(<"$work/peer.txt")"
    }

    for input in sessions:1500000 churn:10000000; do
        kind=${input%:*}
        packets=$((${input#*:} / ${CAPSTAN_BENCH_SHRINK:-1}))
        file=$data/$kind-$packets.pcap
        [[ -e $file ]] || { "$native" generate "$kind" "$packets" "$file" && sync; }
        bare="$native bare-read $file"
        notes=()

        ratio_table "${kind^}: $packets packets, $(($(stat -c %s "$file") / 1000000)) MB"
        for group in ${CAPSTAN_BENCH_JOBS:-reading indexing statistics printing comparing writing merging library}; do
            $group
        done
        echo
        ((${#notes[@]} == 0)) || printf -- '- %s\n' "${notes[@]}"
    done
)
