using System.Runtime.CompilerServices;

namespace Capstan.Files.Pcap;

/// <summary>Finds records that lie in their buffer just as they would be written, so that one copy serves them all.</summary>
internal static class StoredRecords
{
    /// <summary>Fewer are not worth the look.</summary>
    private const int Fewest = 16;

    /// <summary>Whether the records follow each other without a gap, each in an open lane and under the very header that the file needs.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool AreReady<TOrder>(PcapHeader file, ReadOnlySpan<Lane> lanes, int mask, ReadOnlySpan<byte> buffer, ReadOnlySpan<PacketRecord> records)
        where TOrder : struct, IByteOrder =>
        records.Length >= Fewest
        && AreAdjacentInLanes(lanes, mask, file.Resolution.Code, records)
        && HaveHeaders<TOrder>(buffer, records, file.IsNanosecond ? 1_000_000_000u : 1_000_000u);

    /// <summary>It fails no later than the encoder's own loop would stop, so no record is looked at again and again.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static bool AreAdjacentInLanes(ReadOnlySpan<Lane> lanes, int mask, uint resolution, ReadOnlySpan<PacketRecord> records)
    {
        int next = records[0].Start;
        foreach (ref readonly PacketRecord record in records)
        {
            ref readonly Lane lane = ref lanes[record.Interface & mask];
            if (record.Start != next || (uint)record.CapturedLength >= lane.Limit || lane.Id != resolution)
                return false;
            if (record is not { Kind: RecordKind.Pcap, HeaderLength: PcapHeader.RecordLength } || record.Length - record.CapturedLength != PcapHeader.RecordLength)
                return false;
            next += record.Length;
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static bool HaveHeaders<TOrder>(ReadOnlySpan<byte> buffer, ReadOnlySpan<PacketRecord> records, ulong ticksPerSecond)
        where TOrder : struct, IByteOrder
    {
        foreach (ref readonly PacketRecord record in records)
        {
            ReadOnlySpan<byte> header = buffer.Slice(record.Start, PcapHeader.RecordLength);
            uint fraction = TOrder.Order.ReadUInt32(header, 4);
            if (fraction >= ticksPerSecond || (TOrder.Order.ReadUInt32(header) * ticksPerSecond) + fraction != record.Ticks)
                return false;
            if (TOrder.Order.ReadUInt32(header, 8) != (uint)record.CapturedLength || TOrder.Order.ReadUInt32(header, 12) != record.OriginalLength)
                return false;
        }

        return true;
    }
}
