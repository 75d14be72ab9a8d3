using System.Globalization;
using Capstan.PcapNg;

namespace Capstan.Reading.Gaps;

internal enum GapKind
{
    Open,
    Closed,

    /// <summary>Release 0.1.0 noticed a loss.</summary>
    OldLoss,

    /// <summary>Release 0.1.0 had the source back.</summary>
    OldReturn,

    /// <summary>Release 0.1.0 ended a file with the source's last failure, which it repeats also after the source is back.</summary>
    OldFailure,
}

/// <summary>What one statistics block says about a gap, or several such statements joined.</summary>
internal sealed record StatedGap(CaptureInterface Source, GapKind Kind, Timestamp From, Timestamp To, string Reason)
{
    /// <summary>Release 0.1.0 takes up to 11 seconds to notice a loss. One more allows for a busy machine.</summary>
    public static readonly TimeSpan DetectionTime = TimeSpan.FromSeconds(12);

    private const string LossPrefix = "gap: the connection was lost", ReturnPrefix = "gap: reconnected after ", FailurePrefix = "lost: ";
    private const int MaxReasonLength = 256;
    private const double MaxSeconds = 1e9;

    public bool IsOpen => Kind is not (GapKind.Closed or GapKind.OldReturn);

    public bool IsOld => Kind >= GapKind.OldLoss;

    /// <summary>For <see cref="GapKind.OldReturn"/>, when the loss was noticed.</summary>
    public Timestamp NoticedAt { get; init; }

    /// <summary>For <see cref="GapKind.OldFailure"/>, when its run started.</summary>
    public Timestamp? RunStart { get; init; }

    /// <summary>The interface's latest packet before the block, in its section.</summary>
    public Timestamp? LastPacket { get; init; }

    /// <summary>A failure comment at the end of a later piece whose packets came until then. It is taken for a repeat, unless the next piece bears it out.</summary>
    public bool IsStale { get; init; }

    public static bool IsIn(PcapNgBlock block) => Read(block) is not null;

    /// <summary>What a block says by itself, with no knowledge of the packets before it.</summary>
    public static StatedGap? Read(PcapNgBlock block) => block is InterfaceStatisticsBlock statistics ? Read(statistics, null, isLastPacketKnown: false) : null;

    /// <summary>Null for a block that says nothing of a gap.</summary>
    /// <param name="block">Any statistics block.</param>
    /// <param name="lastPacket">The latest packet of its interface that was seen before it.</param>
    /// <param name="isLastPacketKnown">False if a selection may have hidden later ones.</param>
    public static StatedGap? Read(InterfaceStatisticsBlock block, Timestamp? lastPacket, bool isLastPacketKnown)
    {
        if (block is not { Interface: { } source, Timestamp: { } time })
            return null;
        if (GapNotice.Read(block) is { } notice)
            return new(source, notice.IsOpen ? GapKind.Open : GapKind.Closed, notice.From, notice.To, Shorten(notice.Text));

        foreach (string comment in block.Options.Comments)
        {
            if (comment.StartsWith(LossPrefix, StringComparison.Ordinal))
                return new(source, GapKind.OldLoss, LastHeard(time), time, Shorten(comment[GapNotice.TextPrefix.Length..]));
            if (comment.StartsWith(ReturnPrefix, StringComparison.Ordinal))
            {
                Timestamp noticed = time - LengthIn(comment);
                return new(source, GapKind.OldReturn, LastHeard(noticed), time, Shorten(comment[GapNotice.TextPrefix.Length..])) { NoticedAt = noticed };
            }

            if (comment.StartsWith(FailurePrefix, StringComparison.Ordinal) && !GapNotice.IsStatedElsewhere(block))
            {
                // The block says nothing of when the source failed, so any earlier packet is the best bound.
                Timestamp from = lastPacket <= time ? lastPacket.Value : time - DetectionTime;
                return new(source, GapKind.OldFailure, from, time, Shorten(comment)) { RunStart = RunCounts.StartOf(block), LastPacket = lastPacket };
            }
        }

        return null;

        // A packet that is later than the notice comes from a sorted file or a fast clock, and tells nothing.
        Timestamp LastHeard(Timestamp noticed) =>
            lastPacket is { } last && last <= noticed && (isLastPacketKnown || last > noticed - DetectionTime) ? last : noticed - DetectionTime;
    }

    /// <summary>The comment rounds to a tenth of a second, so this is the least that it can mean.</summary>
    private static TimeSpan LengthIn(string comment)
    {
        string number = comment[ReturnPrefix.Length..].Split(' ', 2)[0].Replace(',', '.');
        bool isNumber = double.TryParse(number, NumberStyles.AllowDecimalPoint, CultureInfo.InvariantCulture, out double seconds) && double.IsFinite(seconds);
        return TimeSpan.FromSeconds(isNumber ? Math.Clamp(seconds - 0.05, 0, MaxSeconds) : 0);
    }

    private static string Shorten(string text) =>
        text.Length <= MaxReasonLength ? text : $"{text[..(char.IsHighSurrogate(text[MaxReasonLength - 1]) ? MaxReasonLength - 1 : MaxReasonLength)]}...";
}
