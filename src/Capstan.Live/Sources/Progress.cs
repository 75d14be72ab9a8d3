using Capstan.Packets.Blocks;
using Capstan.PcapNg;

namespace Capstan.Live.Sources;

/// <summary>How far one source's packets have come.</summary>
internal sealed class Progress(LiveSource source)
{
    private static readonly TimeSpan NoticeTime = TimeSpan.FromSeconds(1);

    private Timestamp _failedAt;

    public LiveSource Source => source;

    public long Delivered { get; set; }

    public long Late { get; set; }

    /// <summary>Why the source has ended for good, if it failed.</summary>
    public string? Failure
    {
        get;
        set => (_failedAt, field) = (Timestamp.Now, value);
    }

    /// <summary>The notices of a gap that has not ended. A source that failed and states none was there until a moment before.</summary>
    public IEnumerable<InterfaceStatisticsBlock> StateOpenGap() => Failure is { } reason && source is { OpenGap: null, Interface: { } lost }
        ? [new GapNotice(_failedAt - NoticeTime, Timestamp.Now, IsOpen: true, $"the source was lost: {reason}").ToBlock(lost)]
        : source.StateOpenGap();
}
