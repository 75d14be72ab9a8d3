using System.Buffers.Binary;
using System.Runtime.CompilerServices;

namespace Capstan.Filtering.Batches;

/// <summary>One filter's verdicts on the packets of one batch. They go by ordinal, and so survive the removal of other packets.</summary>
/// <remarks>It is asked once a packet, so all that a look-up needs is in this one object, a byte for each packet.</remarks>
internal sealed class Verdicts(PacketBatch batch)
{
    /// <summary>The packet was no longer in the batch when that was judged.</summary>
    public const byte Unknown = 0;
    public const byte Rejected = 1, Accepted = 2;

    private Table _table;
    private long _version = -1;

    /// <summary>Whether the verdicts are for what a batch holds now.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool AreFor(PacketBatch other) => other == batch && _version == other.Version;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public byte On(long ordinal) => (ulong)ordinal < PacketBatch.Capacity ? _table[(int)ordinal & (PacketBatch.Capacity - 1)] : Unknown;

    /// <summary>Takes one bit for each position in the batch.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Set(ReadOnlySpan<ulong> matches)
    {
        _version = batch.Version;
        ReadOnlySpan<PacketRecord> records = batch.Records;
        Span<byte> table = _table;
        table.Clear();

        int done = 0;
        bool isWhole = !records.IsEmpty && records[^1].Ordinal == records.Length - 1;
        for (; isWhole && done + 8 <= records.Length; done += 8)
            BinaryPrimitives.WriteUInt64LittleEndian(table[done..], Spread((byte)(matches[done / Lanes.Count] >> done)));
        for (; done < records.Length; done++)
            table[records[done].Ordinal] = (matches[done / Lanes.Count] >> done & 1) == 0 ? Rejected : Accepted;
    }

    /// <summary>Eight verdicts from eight bits: each byte keeps one bit, which the addition carries to its top.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Spread(byte bits)
    {
        const ulong EachByte = 0x0101_0101_0101_0101, OwnBit = 0x8040_2010_0804_0201;
        return (((((bits * EachByte) & OwnBit) + (0x7F * EachByte)) >> 7) & EachByte) + (Rejected * EachByte);
    }

    [InlineArray(PacketBatch.Capacity)]
    private struct Table
    {
        private byte _first;
    }
}
