using Capstan.PcapNg;

namespace Capstan.Reading.Gaps;

/// <summary>Collects what captures say about gaps, in bounded memory.</summary>
/// <param name="seesAllPackets">False under a selection.</param>
internal sealed class GapLedger(bool seesAllPackets = true)
{
    public const int MaxGaps = 10_000;

    /// <summary>A gap is stated several times, and joining is put off until this many statements are held.</summary>
    private const int MaxStatements = 4 * MaxGaps;

    private static readonly TimeSpan Moment = TimeSpan.FromSeconds(1);

    private readonly List<InterfaceSummary> _interfaces = [];
    private List<StatedGap> _stated = [];
    private bool _isCut;

    /// <summary>Tells which gaps are of interest; null for all.</summary>
    public PacketSelector? Selector { get; set; }

    /// <summary>Whether blocks were left unread that could state more gaps.</summary>
    public bool HasUnreadBlocks { get; set; }

    /// <summary>Whether a gap's start or end rests on the times of packets.</summary>
    public bool NeedsPacketTimes => _stated.Exists(static gap => gap.IsOld) || _stated.GroupBy(KeyOf).SelectMany(GapJoiner.Join).Any(static gap => gap.IsOpen);

    /// <summary>Interfaces are known by name across sections and files.</summary>
    public static string KeyOf(CaptureInterface source) => source.Name is { } name ? $"={name}" : $"#{source.Index}";

    public void Add(InterfaceSummary source) => _interfaces.Add(source);

    public void Add(InterfaceSummary source, InterfaceStatisticsBlock block)
    {
        if (StatedGap.Read(block, source.LastTime, seesAllPackets) is not { } gap)
            return;
        if (gap.Kind != GapKind.OldFailure)
            source.AwaitedGap = gap.IsOld ? gap : null;
        else if (seesAllPackets && gap.LastPacket > gap.To - Moment && block.Options.TryGet(StatisticsOptions.Delivered, out ulong delivered))
            gap = gap with { IsStale = delivered > (ulong)source.PacketCount };
        Add(gap);
    }

    /// <summary>The first packet after a comment of release 0.1.0 ends its gap: the return comment can be missing, or come a moment before the agent captures.</summary>
    public void AddPacket(InterfaceSummary source, Timestamp? time)
    {
        if (source.AwaitedGap is not { } gap || !(time > gap.To))
            return;
        source.AwaitedGap = null;
        if (gap.Kind == GapKind.OldLoss)
            Add(gap with { Kind = GapKind.OldReturn, NoticedAt = gap.To, To = time.Value });
        else if (time < gap.To + Moment)
            Add(gap with { Kind = GapKind.Closed, From = gap.To, To = time.Value });
    }

    public void Add(GapLedger other)
    {
        _interfaces.AddRange(other._interfaces);
        other._stated.ForEach(Add);
        _isCut |= other._isCut;
        HasUnreadBlocks |= other.HasUnreadBlocks;
    }

    /// <summary>The earliest gaps, and whether there are no others.</summary>
    public (IReadOnlyList<CaptureGap> Gaps, bool IsComplete) Resolve()
    {
        if (_stated.Count == 0)
            return ([], !_isCut && !HasUnreadBlocks);

        var ends = new GapEnds(_interfaces);
        StatedGap[] gaps = [.. JoinAll(ends).GroupBy(KeyOf).SelectMany(ofOne => GapJoiner.Join(ofOne.Select(gap => gap.IsOpen ? ends.Extend(gap) : gap))).Where(IsSelected)];
        IEnumerable<CaptureGap> listed = gaps.OrderBy(static gap => gap.From).ThenBy(KeyOf, StringComparer.Ordinal).Take(MaxGaps)
            .Select(static gap => new CaptureGap(gap.Source.Name, gap.From, gap.To, gap.Reason, gap.IsOpen));
        return ([.. listed], !_isCut && !HasUnreadBlocks && gaps.Length <= MaxGaps);
    }

    private static string KeyOf(StatedGap gap) => KeyOf(gap.Source);

    private bool IsSelected(StatedGap gap) => Selector?.WindowTouches(gap.From, gap.To) ?? true;

    private IEnumerable<StatedGap> JoinAll(GapEnds ends) =>
        _stated.GroupBy(KeyOf).SelectMany(ofOne => GapJoiner.Join(GapJoiner.PairOldComments(ofOne).Select(ends.FindStart)));

    private void Add(StatedGap gap)
    {
        _stated.Add(gap);
        if (_stated.Count < MaxStatements)
            return;

        // Gaps outside the window give way to those in it. An open one may yet reach it.
        StatedGap[] wanted = [.. JoinAll(new GapEnds(_interfaces)).Where(each => each.IsOpen || IsSelected(each)).OrderBy(static each => each.From)];
        _isCut |= wanted.Length > 2 * MaxGaps;
        _stated = [.. wanted.Take(2 * MaxGaps)];
    }
}
