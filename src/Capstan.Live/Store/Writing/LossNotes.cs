using Capstan.Live.Sources;
using Capstan.Live.Store.Folder;
using Capstan.Packets.Blocks;
using Capstan.PcapNg;
using Capstan.Reading;

namespace Capstan.Live.Store.Writing;

/// <summary>Makes each file tell of its own losses. Sources count drops from their start and state a gap once, and a query sees only some files.</summary>
internal sealed class LossNotes(LiveCapture capture, RecordedTime clock, long start)
{
    /// <summary>The runs of streams whose counts are remembered.</summary>
    private const int MostRuns = 10_000;

    private readonly Dictionary<LiveSource, (long Dropped, long Time)> _live = [];
    private readonly Dictionary<(string? Name, int Index, Timestamp? Start), (long Dropped, long Time)> _streams = [];

    /// <summary>Where the open gap of each interface starts, and whether this file has it.</summary>
    private readonly Dictionary<CaptureInterface, (Timestamp From, bool IsInFile)> _open = [];

    /// <summary>The gaps so far, with each counted once however often it is stated.</summary>
    public long Gaps { get; set; }

    public void StartFile()
    {
        foreach ((CaptureInterface source, (Timestamp from, _)) in _open.ToArray())
            _open[source] = (from, false);
    }

    /// <summary>The drops since the last call, and the open gaps that this file lacks.</summary>
    public List<PcapNgBlock> Poll(long now)
    {
        IReadOnlyList<SourceStatistics> statistics = capture.GetStatistics(TimeSpan.Zero);

        // Packets are dropped just when the recorder is held up, as it can have been since it last read the clock.
        long counted = clock.Steady;
        List<PcapNgBlock> blocks = [.. capture.ToBlocks(statistics).Where(IsNewGap)];
        foreach ((LiveSource source, SourceStatistics counts) in capture.Context.Sources.Zip(statistics))
        {
            (long told, long since) = _live.GetValueOrDefault(source, (0, start));
            long dropped = counts.Dropped + counts.DroppedByInterface;
            if (dropped > told && source.Interface is { } recorded)
                blocks.Add(new Note(NoteKind.Dropped, new Period(now, now).Join(since).Join(counted), dropped - told).ToBlock(recorded));

            // An agent tells of its drops some time after them.
            _live[source] = (Math.Max(told, dropped), source.CoveredUntil is { } covered ? Math.Min(now, Period.Of(covered)) : now);
        }

        return blocks;
    }

    /// <summary>What to store for a block that a source sent.</summary>
    /// <param name="block">The block.</param>
    /// <param name="firstPacket">When its input began, if it does not say.</param>
    public IEnumerable<PcapNgBlock> Restate(PcapNgBlock block, long? firstPacket)
    {
        if (block is not InterfaceStatisticsBlock { Interface: { } source, Timestamp: { } time } statistics)
            return [block];

        // Another store's notes of drops repeat its counts.
        if (Note.Read(block) is { Kind: not NoteKind.CutOff })
            return [];
        IsNewGap(block);
        long dropped = long.CreateSaturating((UInt128)Count(block, StatisticsOptions.DroppedBySystem) + Count(block, StatisticsOptions.DroppedByInterface));
        if (!block.Options.TryGet(StatisticsOptions.DroppedBySystem, out _) && !block.Options.TryGet(StatisticsOptions.DroppedByInterface, out _))
            return [block];

        Timestamp? runStart = RunCounts.StartOf(statistics);
        (string?, int, Timestamp?) run = (source.Name, source.Index, runStart ?? (firstPacket is { } first ? new Timestamp(first) : null));
        (long told, long since) = _streams.GetValueOrDefault(run, (0, runStart is { } begun ? Period.Of(begun) : firstPacket ?? Period.Of(time)));
        if (_streams.Count == MostRuns)
            _streams.Clear();
        _streams[run] = (Math.Max(told, dropped), Period.Of(time));
        return dropped > told ? [block, new Note(NoteKind.Dropped, new Period(since, since).Join(Period.Of(time)), dropped - told).ToBlock(source)] : [block];
    }

    private static ulong Count(PcapNgBlock block, OptionType<ulong> type) => block.Options.TryGet(type, out ulong count) && count != ulong.MaxValue ? count : 0;

    private bool IsNewGap(PcapNgBlock block)
    {
        if (block is not InterfaceStatisticsBlock { Interface: { } source } statistics || GapNotice.Read(statistics) is not { } gap)
            return false;
        bool wasOpen = _open.Remove(source, out (Timestamp From, bool IsInFile) known);
        Gaps += wasOpen ? 0 : 1;
        if (gap.IsOpen)
            _open[source] = (gap.From, true);
        return !wasOpen || !known.IsInFile || gap.From < known.From - TimeSpan.FromMilliseconds(1);
    }
}
