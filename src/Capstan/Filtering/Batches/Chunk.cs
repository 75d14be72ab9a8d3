using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Capstan.Filtering.Batches;

/// <summary>Up to 64 packets of a batch, which are filtered together.</summary>
internal sealed class Chunk
{
    private Lanes _starts, _lengths;

    /// <summary>Changes with every load, so that columns can tell that what they hold is stale.</summary>
    public long Serial { get; private set; }

    public byte[] Buffer { get; private set; } = [];

    public ArraySegment<PacketRecord> Records { get; private set; }

    /// <summary>Whether a whole word can be read from any packet's last byte, as the columns do.</summary>
    public bool HasSlack => End + sizeof(uint) - 1 <= Buffer.Length;

    /// <summary>Where the last packet ends in the buffer.</summary>
    public uint End { get; private set; }

    public uint Shortest { get; private set; }

    public ref Lanes Starts => ref _starts;

    public ref Lanes Lengths => ref _lengths;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Load(PacketBatch batch, int first, int count)
    {
        Serial++;
        Buffer = batch.Buffer;
        Records = new ArraySegment<PacketRecord>(batch.RecordArray, first, count);

        ReadOnlySpan<PacketRecord> records = batch.RecordArray.AsSpan(first, count);
        Span<uint> starts = ((Span<uint>)_starts)[..records.Length], lengths = ((Span<uint>)_lengths)[..records.Length];
        for (int i = 0; i < records.Length; i++)
            (starts[i], lengths[i]) = ((uint)records[i].DataStart, (uint)records[i].CapturedLength);

        // Spare lanes repeat the first packet, so that whole-chunk loops need no special case.
        for (int i = count; i < Lanes.Count; i++)
            (_starts[i], _lengths[i]) = (_starts[0], _lengths[0]);

        Span<Vector128<uint>> startVectors = Lanes.Vectors(ref _starts), lengthVectors = Lanes.Vectors(ref _lengths);
        Vector128<uint> shortest = Vector128<uint>.AllBitsSet, end = Vector128<uint>.Zero;
        for (int i = 0; i < Lanes.Count / 4; i++)
            (shortest, end) = (Vector128.Min(shortest, lengthVectors[i]), Vector128.Max(end, startVectors[i] + lengthVectors[i]));
        Shortest = Math.Min(Math.Min(shortest[0], shortest[1]), Math.Min(shortest[2], shortest[3]));
        End = Math.Max(Math.Max(end[0], end[1]), Math.Max(end[2], end[3]));
    }

    /// <summary>Of the given lanes, those whose packets have at least so many bytes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong Having(long bytes, ulong lanes) => bytes <= Shortest ? lanes : lanes & FindHaving(bytes);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ulong FindHaving(long bytes) => bytes > int.MaxValue ? 0 : Lanes.Compare(ref _lengths, uint.MaxValue, isGreater: true, (uint)bytes - 1);
}
