using Capstan.Decoding.Fragments;

namespace Capstan.Filtering.Batches;

/// <summary>Runs one filter on whatever one batch holds. It belongs to the batch, and so to one thread at a time.</summary>
/// <param name="batch">The batch.</param>
/// <param name="compile">Gives the filter for an interface.</param>
/// <param name="fragments">The fragments of its earlier fillings; null if those are not the packets before.</param>
internal sealed class BatchMatcher(PacketBatch batch, Func<CaptureInterface, ILinkFilter> compile, FragmentTracker? fragments)
{
    private const int Chunks = PacketBatch.Capacity / Lanes.Count;

    private readonly Chunk _chunk = new();
    private readonly Dictionary<(ILinkFilter, ByteOrder), Runner> _runners = [];
    private readonly ulong[] _matches = new ulong[Chunks];
    private (CaptureInterface? Interface, Runner? Runner)[] _byInterface = [];

    public PacketBatch Batch => batch;

    /// <summary>One bit for each position in the batch.</summary>
    public ReadOnlySpan<ulong> Match()
    {
        if (_byInterface.Length < batch.InterfaceCount)
            Array.Resize(ref _byInterface, batch.Interfaces.Length);

        int chunks = (batch.Count + Lanes.Count - 1) / Lanes.Count;
        for (int i = 0; i < chunks; i++)
        {
            int count = Math.Min(Lanes.Count, batch.Count - (i * Lanes.Count));
            _chunk.Load(batch, i * Lanes.Count, count);
            ulong lanes = ulong.MaxValue >> (Lanes.Count - count);
            (ulong matches, ulong undecided) = batch.InterfaceCount == 1 ? RunnerOf(0).Lanes.Run(_chunk, lanes) : MatchByInterface(lanes);
            _matches[i] = undecided == 0 ? matches : matches | JudgeEach(undecided);
        }

        return _matches.AsSpan(0, chunks);
    }

    /// <summary>In order, whatever their interfaces, since a fragment follows an earlier one.</summary>
    private ulong JudgeEach(ulong lanes)
    {
        ReadOnlySpan<PacketRecord> records = _chunk.Records;
        ulong matches = 0;
        for (; lanes != 0 && !batch.NeedsOrder; lanes &= lanes - 1)
        {
            int lane = Lanes.First(lanes);
            bool? verdict = RunnerOf(records[lane].Interface).Filter.Judge(batch.View(records[lane]), fragments);
            batch.NeedsOrder = verdict is null;
            matches |= (verdict == true ? 1ul : 0) << lane;
        }

        return matches;
    }

    private (ulong Matches, ulong Undecided) MatchByInterface(ulong lanes)
    {
        ReadOnlySpan<PacketRecord> records = _chunk.Records;
        (ulong matches, ulong undecided) = (0, 0);
        while (lanes != 0)
        {
            int first = records[Lanes.First(lanes)].Interface;
            Runner runner = RunnerOf(first);
            ulong group = 0;
            for (ulong rest = lanes; rest != 0; rest &= rest - 1)
            {
                int lane = Lanes.First(rest), other = records[lane].Interface;
                group |= (other == first || RunnerOf(other) == runner ? 1ul : 0) << lane;
            }

            (ulong matching, ulong left) = runner.Lanes.Run(_chunk, group);
            (matches, undecided, lanes) = (matches | matching, undecided | left, lanes & ~group);
        }

        return (matches, undecided);
    }

    private Runner RunnerOf(int index)
    {
        CaptureInterface source = batch.Interfaces[index];
        if (_byInterface[index] is ({ } cached, { } found) && cached == source)
            return found;

        ILinkFilter filter = compile(source);
        if (!_runners.TryGetValue((filter, source.ByteOrder), out Runner? runner))
            _runners[(filter, source.ByteOrder)] = runner = new Runner(filter, source.ByteOrder);
        _byInterface[index] = (source, runner);
        return runner;
    }

    private sealed class Runner(ILinkFilter filter, ByteOrder order)
    {
        public ILinkFilter Filter => filter;

        public IChunkRunner Lanes { get; } = filter.CreateRunner(order);
    }
}
