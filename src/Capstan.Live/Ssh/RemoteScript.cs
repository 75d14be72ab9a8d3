namespace Capstan.Live.Ssh;

/// <summary>
/// What the other machine runs. Its login shell sees only the word <c>sh</c>, and the script follows on standard input, so one kind of quoting is
/// enough. Each later line asks for a sign of life, and the end of the input ends the capture, however this process went.
/// </summary>
internal static class RemoteScript
{
    /// <summary>Starts the line that names the program, after whatever login scripts print. Alone on standard error, it is the sign of life.</summary>
    public const string Mark = "capstan-over-ssh";

    /// <summary>The request that also makes tcpdump tell its counts.</summary>
    public const string CountRequest = "count";

    /// <summary>The request that needs no answer.</summary>
    public const string StayRequest = "stay";

    public const int NoProgram = 127;

    /// <summary>The seconds without a request after which the program is ended. Over a dead link, the end of the input never comes.</summary>
    private const int LongestSilence = 60;

    private const string Start = """
        PATH=$PATH:/usr/local/sbin:/usr/sbin:/sbin LC_ALL=C
        export PATH LC_ALL
        set -f
        cd /
        tools=
        for tool in capstan tcpdump dumpcap; do command -v $tool >/dev/null && tools="$tools $tool"; done
        [ -n "$tools" ] || { echo 'the machine has no capstan, tcpdump or dumpcap on its PATH' >&2; exit 127; }
        """;

    public static string ForListing() => Whole($$"""
        for tool in $tools; do
            if [ $tool = capstan ]; then list=$(capstan interfaces --json </dev/null); else list=$($tool -D </dev/null); fi &&
                { printf '\n%s\n%s\n' "{{Mark}} $tool" "$list"; exit 0; }
        done
        exit 1
        """);

    /// <param name="name">The interface.</param>
    /// <param name="filter">From <see cref="PortableFilter"/>.</param>
    /// <param name="snapLength">What to send of a packet.</param>
    /// <param name="options">How to capture.</param>
    public static string ForCapture(string name, string? filter, int snapLength, LiveCaptureOptions options)
    {
        string? way = options.Direction switch { CaptureDirection.Inbound => "in", CaptureDirection.Outbound => "out", _ => null };
        string common = $"-s {snapLength}{(options.Promiscuous ? "" : " -p")}";
        int mebibytes = Math.Max(1, options.BufferSize >> 20);

        // A negation matches a frame with a VLAN tag, but Linux shows libpcap's filter that frame without its tag. So all such frames are sent.
        string tagged =
            filter?.Contains("not", StringComparison.Ordinal) == false ? "" : "\"($wanted not $own and not ether proto 0x8100) or (vlan and not $own)\"";
        return Whole($$"""
            name={{Quote(name)}} wanted={{Quote(filter is null ? "" : $"({filter}) and")}} way={{Quote(way is null ? "" : $"{way}bound and")}}
            set -- $SSH_CONNECTION
            [ $# = 4 ] || { echo 'the server does not set SSH_CONNECTION, so the capture would feed on itself' >&2; exit 1; }
            near=${1%\%*} far=${3%\%*}
            own="(tcp and ((src host $near and src port $2 and dst host $far and dst port $4)"
            own="$own or (src host $far and src port $4 and dst host $near and dst port $2)))"
            works() {
                case $tool in
                capstan) capstan capture "--interface=$name" "--filter=$filter" -p --buffer-size 1MB --duration 0.001;;
                tcpdump) tcpdump -i "$name" -p -d "$filter";;
                dumpcap) dumpcap -i "$name" -p -d -f "$way ($filter)";;
                esac </dev/null >/dev/null 2>&1
            }
            choose() {
                for tool in $tools; do
                    for filter in {{tagged}} "$wanted not $own" "not $own"; do works && return; done
                done
                set -- $tools
                tool=$1
            }
            choose
            case $tool in
            capstan) set -- capture "--interface=$name" "--filter=$filter" --buffer-size {{mebibytes}}MiB -o - \
                {{(way is null ? "" : $"--direction {way}")}} {{common}};;
            tcpdump)
                set -- -i "$name" -n -U -w - -B {{mebibytes << 10}} {{(way is null ? "" : $"-Q {way}")}} {{common}} "$filter"
                case $(tcpdump -h 2>&1) in *immediate-mode*) set -- --immediate-mode "$@";; esac;;
            dumpcap) set -- -q -i "$name" -f "$way ($filter)" -B {{mebibytes}} {{common}} -w -;;
            esac
            case $(uname) in Linux) tell=USR1;; *) tell=INFO;; esac
            printf '\n%s\n' "{{Mark}} $tool"
            exec 3<&0
            $tool "$@" </dev/null 3<&- &
            capture=$!
            {
                trap 'silence=0' USR2
                silence=0
                while [ $silence -lt {{LongestSilence}} ]; do silence=$((silence + 1)); sleep 1; done
                kill -9 $capture
            } </dev/null >/dev/null 2>&1 3<&- &
            guard=$!
            {
                trap '' PIPE
                while read -r request; do
                    kill -s USR2 $guard 2>/dev/null
                    [ "$request" = {{StayRequest}} ] && continue
                    echo {{Mark}} >&2
                    [ "$request" = {{CountRequest}} ] && kill -s $tell $capture 2>/dev/null
                done
                exec 2>/dev/null
                kill $capture
                for second in 1 2 3 4 5; do sleep 1; done
                kill -9 $capture
            } <&3 >/dev/null &
            watcher=$!
            wait $capture
            status=$?
            kill $watcher $guard 2>/dev/null
            exit $status
            """);
    }

    private static string Quote(string text) => $"'{text.Replace("'", @"'\''", StringComparison.Ordinal)}'";

    /// <summary>The braces make the shell read all of it before it runs any.</summary>
    private static string Whole(string body) => $"{{\n{Start}\n{body}\n}}\n".Replace("\r", "", StringComparison.Ordinal);
}
