using System.Diagnostics;
using Capstan.Live.Sources;
using Capstan.Packets.Blocks;
using Capstan.PcapNg;

namespace Capstan.Live.Recording;

/// <summary>The statistics that a recording writes. Only those at the end of a run say up to when its packets are all there.</summary>
internal sealed class StatisticsBlocks(LiveCapture capture)
{
    private const string Continued = "continued in the next file", DoubtedClock = "recorded up to this time; the packets' own times follow another clock";

    private static readonly TimeSpan DropInterval = TimeSpan.FromSeconds(1);

    private readonly Dictionary<CaptureInterface, ulong> _statedDrops = [];
    private long _statedAt;

    /// <summary>Up to when a block says that its interface was recorded; null unless it closes a run that states its gaps.</summary>
    public static Timestamp? EndOfRun(InterfaceStatisticsBlock block) =>
        block.Options.TryGet(StatisticsOptions.EndTicks, out ulong ticks)
        && !block.Options.Comments.Contains(Continued)
        && (GapNotice.IsStatedElsewhere(block) || !block.Options.Comments.Any(static comment => comment.StartsWith("lost:", StringComparison.Ordinal)))
            ? block.Interface?.ToTimestamp(ticks)
            : null;

    public static bool IsCheckpoint(InterfaceStatisticsBlock block) => block.Options.Comments.Contains(DoubtedClock);

    /// <summary>After a kill, the last packet tells how far a source was recorded. For a source with a wrong clock, these blocks do.</summary>
    public IEnumerable<PcapNgBlock> Checkpoints()
    {
        foreach (LiveSource source in capture.Context.Sources)
        {
            if (source is { HasDoubtedClock: true, Interface: { } recorded, OpenGap: null, CoveredUntil: { } time })
                yield return new InterfaceStatisticsBlock(recorded, time, [CommonOptions.Comment.Create(DoubtedClock)]);
        }
    }

    /// <summary>The counts of the interfaces whose drops have changed, at most once a second.</summary>
    public List<PcapNgBlock> NewDrops()
    {
        List<PcapNgBlock> blocks = [];
        if (_statedAt != 0 && Stopwatch.GetElapsedTime(_statedAt) < DropInterval)
            return blocks;

        foreach (PcapNgBlock block in Known())
        {
            if (!HasCounts(block) || block.Interface is not { } source)
                continue;
            ulong drops = Count(block, StatisticsOptions.DroppedBySystem) + Count(block, StatisticsOptions.DroppedByInterface);
            if (drops == _statedDrops.GetValueOrDefault(source))
                continue;
            (_statedDrops[source], _statedAt) = (drops, Stopwatch.GetTimestamp());
            blocks.Add(WithOptions(block, block.Options.Where(static option => !IsEnd(option))));
        }

        return blocks;
    }

    /// <summary>For a piece that is not the last.</summary>
    public List<PcapNgBlock> AtRotation() =>
        Known().ConvertAll(static block => HasCounts(block) ? WithOptions(block, [.. block.Options, CommonOptions.Comment.Create(Continued)]) : block);

    public List<PcapNgBlock> AtEnd(Timestamp end) => EndingAt(capture.ToBlocks(capture.GetStatistics()), end);

    /// <summary>The counts, and for each interface a gap that stays open.</summary>
    public List<PcapNgBlock> AfterFailure(Timestamp lossStart)
    {
        var gap = new GapNotice(lossStart, Timestamp.Now, IsOpen: true, "the recording ended, because it could not be written");
        List<PcapNgBlock> blocks = EndingAt(Known(), lossStart);
        foreach (LiveSource source in capture.Context.Sources)
        {
            // An agent can have fallen silent earlier, and not yet be known to be lost.
            if (source.Interface is { } recorded)
                blocks.Add((source.CoveredUntil is { } covered && covered < lossStart ? gap with { From = covered } : gap).ToBlock(recorded));
        }

        return blocks;
    }

    private static List<PcapNgBlock> EndingAt(List<PcapNgBlock> blocks, Timestamp end) => blocks.ConvertAll(block =>
        HasCounts(block) && block.Interface is { } source
            ? WithOptions(block, block.Options.Select(option => IsEnd(option) ? StatisticsOptions.EndTicks.Create(EndTicks(block, source.ToTicks(end))) : option))
            : block);

    private static ulong EndTicks(PcapNgBlock block, ulong ticks) => Math.Max(ticks, Count(block, StatisticsOptions.StartTicks));

    private static bool IsEnd(PcapNgOption option) => option.Code == StatisticsOptions.EndTicks.Code;

    private static bool HasCounts(PcapNgBlock block) => block is InterfaceStatisticsBlock && block.Options.TryGet(StatisticsOptions.Accepted, out _);

    private static ulong Count(PcapNgBlock block, OptionType<ulong> type) => block.Options.TryGet(type, out ulong count) ? count : 0;

    private static PcapNgBlock WithOptions(PcapNgBlock block, IEnumerable<PcapNgOption> options) =>
        block is InterfaceStatisticsBlock { Interface: { } source, Timestamp: { } time } ? new InterfaceStatisticsBlock(source, time, options) : block;

    /// <summary>Waits for no agent, since a slow one would hold up the recording.</summary>
    private List<PcapNgBlock> Known() => capture.ToBlocks(capture.GetStatistics(TimeSpan.Zero));
}
