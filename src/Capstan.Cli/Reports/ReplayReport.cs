using Capstan.Cli.Terminal;
using Capstan.Live;

namespace Capstan.Cli.Reports;

/// <summary>What a replay says: its progress on a terminal, and its closing counts.</summary>
internal sealed class ReplayReport(Job job, PacketSender sender, PacketReplayer replayer, bool asJson) : IDisposable
{
    /// <summary>Less than this is an ordinary delay of the system's scheduler.</summary>
    private static readonly TimeSpan NotableDelay = TimeSpan.FromMilliseconds(10);

    private StatusLine? _status = StatusLine.Start(() => Progress(replayer.GetStatistics()));
    private bool _hasFinished;

    /// <summary>The packets that could not be made into Ethernet frames, which the replayer never saw.</summary>
    public long Unconverted { get; set; }

    /// <summary>Prints the counts and sets the exit code, once.</summary>
    public void Finish(bool isInterrupted)
    {
        if (Interlocked.Exchange(ref _hasFinished, true))
            return;
        if (replayer.HasEnded && !isInterrupted)
            job.ReportPartial($"{sender.InterfaceName} went down or away, which ended the replay");
        ReplayStatistics counts = replayer.Finish();
        counts = counts with { WrongLinkType = counts.WrongLinkType + Unconverted };
        Dispose();
        job.ResultOnSignal = job.Result =
            counts.Unsent > 0 || job.Result != ExitCode.Done ? ExitCode.Partial : isInterrupted ? ExitCode.Interrupted : ExitCode.Done;
        if (asJson)
            PrintJson(counts, isInterrupted);
        else
            PrintText(counts, isInterrupted);
        if (counts.MostBehind > NotableDelay)
            Messages.Warning($"fell behind by up to {Amounts.Duration(counts.MostBehind.TotalSeconds)}; late packets were sent without a pause");
    }

    public void Dispose() => Interlocked.Exchange(ref _status, null)?.Dispose();

    private static string Packets(long count) => count == 1 ? "1 packet" : $"{count} packets";

    private static string Rates(ReplayStatistics counts) => counts is { Sent: > 1, Elapsed.TotalSeconds: > 0 and double seconds }
        ? $" ({counts.Sent / seconds:F0}/s, {Amounts.Scaled(counts.Bytes * 8 / seconds, "bit/s")})"
        : "";

    private static string Progress(ReplayStatistics counts) => $"{Packets(counts.Sent)} sent{Rates(counts)}, {counts.Unsent} not sent"
        + (counts.MostBehind > NotableDelay ? $", up to {Amounts.Duration(counts.MostBehind.TotalSeconds)} behind" : "");

    private (string Key, long Count, string Words)[] Reasons(ReplayStatistics counts) =>
    [
        ("tooLong", counts.TooLong, "too long for the MTU, as offloaded segments are"),
        ("tooShort", counts.TooShort, "too short for the link's header"),
        ("cut", counts.Cut, "cut by the snap length"),
        ("wrongLinkType", counts.WrongLinkType, "of a link type that does not fit the interface"
            + (sender.LinkType == LinkType.Ethernet && Unconverted == 0 ? "; --to-ethernet converts IP and ARP packets" : "")),
        ("dropped", counts.Dropped, "refused or dropped by the queue or the driver"),
        ("interfaceDown", counts.InterfaceDown, "as the interface went down or away; no later packet was tried"),
    ];

    private void PrintText(ReplayStatistics counts, bool isInterrupted) => StandardStreams.Print(
        $"{Packets(counts.Sent)} sent on {SafeText.Escape(sender.InterfaceName)} in {Amounts.Duration(counts.Elapsed.TotalSeconds)}{Rates(counts)}, "
        + $"{counts.Unsent} not sent{(isInterrupted ? "; interrupted" : "")}\n"
        + string.Concat(Reasons(counts).Where(static reason => reason.Count > 0).Select(static reason => $"  {reason.Count} {reason.Words}\n")));

    private void PrintJson(ReplayStatistics counts, bool isInterrupted)
    {
        using var lines = new JsonLines();
        lines.Write(json =>
        {
            json.WriteString("interface", sender.InterfaceName);
            json.WriteNumber("sent", counts.Sent);
            json.WriteNumber("bytes", counts.Bytes);
            json.WriteNumber("unsent", counts.Unsent);
            foreach ((string key, long count, _) in Reasons(counts))
                json.WriteNumber(key, count);
            json.WriteNumber("seconds", counts.Elapsed.TotalSeconds);
            json.WriteNumber("mostBehindSeconds", counts.MostBehind.TotalSeconds);
            json.WriteBoolean("interrupted", isInterrupted);
        });
    }
}
