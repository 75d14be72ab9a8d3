using System.Runtime.CompilerServices;
using Capstan.Decoding;
using Capstan.Decoding.Names;
using Capstan.Flows.Tracking;

namespace Capstan.Flows.Streams;

/// <summary>What is under way in a flow's two streams. Most flows never need one.</summary>
internal sealed class FlowReaders
{
    public Pair<NameScanner?> Names;
    public Pair<StreamSearch?> Searches;

    public int HeldBytes => (Names[0]?.HeldBytes ?? 0) + (Names[1]?.HeldBytes ?? 0) + (Searches[0]?.HeldBytes ?? 0) + (Searches[1]?.HeldBytes ?? 0);

    public bool IsIdle => Names[0] is null && Names[1] is null && Searches[0] is null && Searches[1] is null;
}

/// <summary>Takes the bytes of all flows once they are in order, for their names, the search and the caller. It keeps count of the memory that flows hold.</summary>
internal sealed class StreamSink(FlowOptions options)
{
    public FlowOptions Options => options;

    public Action<StreamPiece>? OnPiece { get; set; }

    /// <summary>What waiting segments, scanners and searches hold.</summary>
    public long HeldBytes { get; set; }

    /// <summary>What the names of the flows in the table take.</summary>
    public long NameBytes { get; set; }

    public FlowDiscards Discards { get; set; }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Take(Flow flow, int index, ReadOnlyMemory<byte> data, long time, bool mayHaveName)
    {
        if (mayHaveName || flow.Readers?.Names[index] is not null)
            ScanForNames(flow, index, data.Span);
        if (options.Payload is not null && !flow.HasMatched)
            Search(flow, index, data.Span);
        OnPiece?.Invoke(new(flow, flow.SideOf(index), flow.Halves[index].Position, data, missing: 0, time));
        flow.Halves[index].Position += data.Length;
    }

    public void Skip(Flow flow, int index, long missing, long time)
    {
        EndStretch(flow, index);
        ref FlowHalf half = ref flow.Halves[index];
        OnPiece?.Invoke(new(flow, flow.SideOf(index), half.Position, default, missing, time));
        (half.Position, half.MissingBytes) = (half.Position + missing, half.MissingBytes + missing);
    }

    /// <summary>Nothing follows on from a side's last bytes.</summary>
    public void EndStretch(Flow flow, int index)
    {
        if (flow.Readers is not { } readers)
            return;

        int before = readers.HeldBytes;
        readers.Names[index] = null;
        flow.HasMatched |= StreamSearch.Finish(ref readers.Searches[index]);
        Settle(flow, readers, before);
    }

    /// <summary>Does the same for a UDP datagram, except that a QUIC hello can go on in the next.</summary>
    public void EndDatagram(Flow flow, int index)
    {
        if (flow.Readers is not { } readers || readers.Searches[index] is null)
            return;

        int before = readers.HeldBytes;
        flow.HasMatched |= StreamSearch.Finish(ref readers.Searches[index]);
        Settle(flow, readers, before);
    }

    /// <summary>Frees what a flow's scanners and searches hold.</summary>
    public void Release(Flow flow)
    {
        if (flow.Readers is not { HeldBytes: > 0 })
            return;

        EndStretch(flow, 0);
        EndStretch(flow, 1);
        CountAbandonedSearch(flow);
    }

    public void CountAbandonedHole(Flow flow) => (flow.IsCutShort, Discards) = (true, Discards with { Holes = Discards.Holes + 1 });

    public void CountLateSegment(Flow flow) => (flow.IsCutShort, Discards) = (true, Discards with { LateSegments = Discards.LateSegments + 1 });

    public void CountCutHeader(Flow flow) => (flow.IsCutShort, Discards) = (true, Discards with { CutHeaders = Discards.CutHeaders + 1 });

    private void CountAbandonedSearch(Flow flow) => (flow.IsCutShort, Discards) = (true, Discards with { Searches = Discards.Searches + 1 });

    private void ScanForNames(Flow flow, int index, ReadOnlySpan<byte> data)
    {
        NameScanner? scanner = flow.Readers?.Names[index];
        FoundNames? found = flow.Found;
        (int held, int size, bool wasFull) = (flow.Readers?.HeldBytes ?? 0, found?.Size ?? 0, found is { HasOverflowed: true });
        (ushort from, ushort to) = index == 0 ? (flow.Key.FirstPort, flow.Key.SecondPort) : (flow.Key.SecondPort, flow.Key.FirstPort);
        NameScanner.Scan(ref scanner, flow.Key.Protocol == IPProtocols.Tcp, from, to, data, ref found);

        flow.Found = found;
        NameBytes += (found?.Size ?? 0) - size;
        if (!wasFull && found is { HasOverflowed: true })
            CountAbandonedSearch(flow);
        if (scanner is not null || flow.Readers is not null)
        {
            (flow.Readers ??= new()).Names[index] = scanner;
            Settle(flow, flow.Readers, held);
        }
    }

    private void Search(Flow flow, int index, ReadOnlySpan<byte> data)
    {
        FlowReaders readers = flow.Readers ??= new();
        int before = readers.HeldBytes;
        flow.HasMatched = StreamSearch.Add(ref readers.Searches[index], options.Payload!, data, isStart: flow.Key.Protocol != IPProtocols.Tcp || flow.Halves[index].Position == 0);
        if (flow.HasMatched)
            readers.Searches = default;
        Settle(flow, readers, before);
    }

    private void Settle(Flow flow, FlowReaders readers, int heldBefore)
    {
        HeldBytes += readers.HeldBytes - heldBefore;
        if (readers.IsIdle)
            flow.Readers = null;
    }
}
