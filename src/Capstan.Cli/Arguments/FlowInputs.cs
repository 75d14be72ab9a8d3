using Capstan.Analysis.Flows;
using Capstan.Cli.Reports;
using Capstan.Cli.Terminal;

namespace Capstan.Cli.Arguments;

/// <summary>The captures that <c>flows</c> and <c>follow</c> read as one, and which of their flows they select.</summary>
internal sealed class FlowInputs
{
    private const string StateWords = "open,closed,reset,refused,unanswered";
    private const int MostGapsTold = 5;

    private readonly Inputs _inputs;
    private readonly Option<string[]> _names = Parsed.Repeated(
        "--name",
        "GLOB",
        "Select flows with such a name, as in '*.example.*'. A plain domain includes its subdomains. It can be given many times.",
        static text => text.Length > 0 ? text : throw new FormatException("the name is empty"));

    private readonly Option<FlowState[]?> _states = Parsed.Option("--state", StateWords, "Select flows that are in one of these states at their end.", ParseStates);
    private readonly Option<TimeSpan?> _idleTime = Parsed.Option<TimeSpan?>(
        "--idle-time",
        "DURATION",
        "End a flow after so long without a packet, as in 60s. Otherwise it lasts until the capture ends or its ports are used again.",
        static text => Parsed.Duration(text) is { Ticks: > 0 } time ? time : throw new FormatException($"'{text}' is not more than 0"));

    private bool _hasEnded;

    public FlowInputs(Command command)
    {
        foreach (Option option in (Option[])[_names, _states, _idleTime])
            command.Add(option);
        _inputs = new Inputs(command, allowsMany: true) { IsInnerUsedAlone = true };
    }

    public string[] Paths(Job job) => _inputs.Paths(job);

    public FlowTracker CreateTracker(Job job) => new(new FlowOptions
    {
        Inner = _inputs.IsInner(job),
        TunnelPorts = _inputs.TunnelPorts(job),
        Payload = _inputs.Payload(job),
        IdleTime = job.Arguments.GetValue(_idleTime),
    });

    public FlowSelector CreateSelector(Job job) => new()
    {
        Names = job.Arguments.GetValue(_names) is { Length: > 0 } names ? names : null,
        States = job.Arguments.GetValue(_states) is { Length: > 0 } states ? states : null,
    };

    /// <summary>Reads all inputs in time order, runs <paramref name="finish"/>, and then tells what the flows can lack.</summary>
    /// <returns>False if no input opened.</returns>
    public bool Read(Job job, FlowTracker tracker, Action finish, bool showsProgress, Action? flush = null)
    {
        PacketSelector selector = _inputs.CreateSelector(job, withPayload: false);
        var feed = new FlowFeed(tracker);
        _inputs.PutInTimeOrder(job);
        if (!_inputs.ForEach(job, Add))
            return false;

        job.OnSignal = null;
        Volatile.Write(ref _hasEnded, true);
        finish();
        WarnOfInput(feed);
        WarnOfDiscards(tracker.Discards);
        return true;

        void Add(Input input)
        {
            feed.OnBatch = HeapPacer.Check + (input.IsLive ? flush : null);
            job.OnSignal = input.IsLive ? AwaitEndOfPipe : null;
            input.Read(() => feed.Add(input.Reader, selector), showsProgress: showsProgress);
        }
    }

    /// <summary>Ctrl-C also stops the program before the pipe, and most flows end only with their input.</summary>
    private bool AwaitEndOfPipe()
    {
        if (SpinWait.SpinUntil(() => Volatile.Read(ref _hasEnded), TimeSpan.FromSeconds(2)))
            return true;
        Messages.Warning("the input has not ended, so the flows that were still open are not written");
        return false;
    }

    private static FlowState[] ParseStates(string text) => [.. text.Split(',', StringSplitOptions.TrimEntries).Select(static word =>
        word.All(char.IsAsciiLetter) && Enum.TryParse(word, ignoreCase: true, out FlowState state)
            ? state
            : throw new FormatException($"'{word}' is not one of {StateWords}"))];

    private static void WarnOfInput(FlowFeed feed)
    {
        if (feed.HasOverlap)
            Messages.Warning("the inputs overlap in time, so a flow's packets can be out of order; join them first, as in 'capstan merge FILE... -o all.pcapng'");
        if (feed.Dropped > 0)
            Messages.Warning($"the capture states dropped packets ({feed.Dropped:N0}), which flows can lack");
        foreach (CaptureGap gap in feed.Gaps.Take(MostGapsTold))
            Messages.Warning($"flows can lack packets from {gap.From.ToString(TimeZoneInfo.Local)}. {GapReport.Describe(gap)}");
        if (feed.Gaps.Count > MostGapsTold)
            Messages.Warning($"the capture states more gaps ({feed.Gaps.Count - MostGapsTold:N0}), which 'capstan info' lists");
    }

    private static void WarnOfDiscards(FlowDiscards discards)
    {
        if (discards.Flows > 0)
            Messages.Warning($"too many flows were open at once, so some were cut short ({discards.Flows:N0}); later packets of such a flow count as a new one");
        if (discards.Holes > 0)
            Messages.Warning($"too many bytes were waiting for earlier ones, so holes became gaps ({discards.Holes:N0}) although their bytes could still come");
        if (discards.LateSegments > 0)
            Messages.Warning($"segments came from before the start of a stream that had been given out ({discards.LateSegments:N0}), and are not in it");
        if (discards.CutHeaders > 0)
            Messages.Warning($"packets are cut within their TCP or UDP header ({discards.CutHeaders:N0}), so the state, counts and streams of their flows can be wrong");
        if (discards.Searches > 0)
            Messages.Warning($"searches for a name or a pattern reached a limit on memory ({discards.Searches:N0}), so names and matches can be missing");
        if (discards.Datagrams > 0)
            Messages.Warning($"too many IP fragments were waiting, so packets were given up ({discards.Datagrams:N0}) although their rest could still come");
    }
}
