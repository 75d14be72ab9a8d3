using System.Collections.Concurrent;
using Capstan.Live.Sources;
using Capstan.Packets.Blocks;
using Capstan.PcapNg;

namespace Capstan.Live.Local;

/// <summary>The gaps of one local interface: where each starts and ends, their warnings, and the notices that wait for the reader.</summary>
/// <remarks>One thread tells it what happens. Any thread may ask.</remarks>
internal sealed class InterfaceGaps(string name, SourceContext context)
{
    /// <summary>A driver stops taking packets some time before the kernel says that the link is down.</summary>
    private static readonly TimeSpan NoticeTime = TimeSpan.FromSeconds(1);

    private readonly ConcurrentQueue<InterfaceStatisticsBlock> _notices = [];
    private volatile GapNotice? _open;
    private volatile string? _failure;

    /// <summary>When the last gap ended, and up to when the interface is known to have given its packets.</summary>
    private Timestamp _resumed = context.Start, _covered = context.Start;

    public GapNotice? Open => _open is { } gap ? gap with { To = Timestamp.Now } : null;

    public string? Failure => _failure;

    public bool HasNotices => !_notices.IsEmpty;

    /// <summary>Takes note that nothing had gone wrong by a time.</summary>
    /// <param name="lookedAt">A time before the look.</param>
    /// <param name="lastPacket">The time of a packet that was read before the look, which proves more than the look does.</param>
    public void NoteHealth(Timestamp lookedAt, Timestamp lastPacket)
    {
        Timestamp proven = Later(_resumed, lastPacket);

        // A time after the look is from before the clock was set back.
        _covered = proven <= lookedAt ? Later(proven, lookedAt - NoticeTime) : lookedAt - NoticeTime;
    }

    /// <summary>Does nothing during a gap.</summary>
    public void Begin(string reason, CaptureInterface source)
    {
        if (_open is not null)
            return;
        var gap = new GapNotice(_covered, Timestamp.Now, IsOpen: true, reason);
        (_failure, _open) = (reason, gap);
        _notices.Enqueue(gap.ToBlock(source));
        context.Warn(CaptureWarningKind.SourceLost, $"{name}: {reason}; waiting for it; its gap starts at {gap.From:O}");
    }

    /// <summary>Does nothing outside a gap.</summary>
    public void End(CaptureInterface source)
    {
        if (Open is not { } gap)
            return;
        string text = $"back after {(gap.To - gap.From).TotalSeconds:0.0} seconds ({gap.Text}); packets in that time are missing";
        _notices.Enqueue((gap with { IsOpen = false, Text = text }).ToBlock(source));
        (_resumed, _covered, _open) = (gap.To, gap.To, null);
        context.Warn(CaptureWarningKind.SourceRestored, $"{name}: {text}");
    }

    public void MoveNoticesTo(PacketBatch batch)
    {
        while (_notices.TryDequeue(out InterfaceStatisticsBlock? notice))
            batch.BlockList.Add(notice);
    }

    private static Timestamp Later(Timestamp first, Timestamp second) => first > second ? first : second;
}
