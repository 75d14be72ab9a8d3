using System.Runtime.CompilerServices;
using Capstan.PcapNg;

namespace Capstan.Integrity.Conformance;

/// <summary>The rules for packets. Parts of a section can be checked apart and then joined.</summary>
internal sealed class PacketRules
{
    /// <summary>What a modified pcap file's Ethernet packets can have beyond the snap length: a header that was made up after the cut.</summary>
    private const uint MadeUpHeaderLength = 14;

    private (Timestamp Time, long Offset, long Number)? _first;
    private Timestamp? _last;

    public FindingLog Log { get; } = new();

    public long Count { get; private set; }

    /// <summary>The first Simple Packet Block of the section.</summary>
    public (long Offset, long? Packet)? FirstSimple { get; set; }

    public void Add(PacketBatch batch)
    {
        ReadOnlySpan<PacketRecord> records = batch.Records;
        for (int start = 0, end; start < records.Length; start = end)
        {
            end = batch.EndOfRun(start);
            CaptureInterface source = batch.Interfaces[records[start].Interface];
            uint snap = source.SnapLength == 0 ? uint.MaxValue : source.SnapLength;
            for (int index = start; index < end; index++)
            {
                Check(batch, in records[index], source);
                if (index + 1 == end || records[index].Kind == RecordKind.Simple)
                    continue;
                index += source.ByteOrder == ByteOrder.LittleEndian
                    ? CountOrdinary<LittleEndian>(records[index..end], batch.Buffer, source, snap)
                    : CountOrdinary<BigEndian>(records[index..end], batch.Buffer, source, snap);
                _last = source.ToTimestamp(records[index].Ticks);
            }
        }

        Count += batch.Count;
    }

    /// <summary>Forgets all, to check one batch by itself.</summary>
    public void Clear()
    {
        Log.Clear();
        (_first, _last, FirstSimple, Count) = (null, null, null, 0);
    }

    /// <summary>Takes in the packets that follow, which were checked apart.</summary>
    public void Append(PacketRules later)
    {
        Log.Append(later.Log);
        if (later._first is { } first)
        {
            Log.Place = (first.Offset, first.Number);
            CheckOrder(first.Time);
            _last = later._last;
        }

        FirstSimple ??= later.FirstSimple;
        Count += later.Count;
    }

    private static uint TicksPerSecond(CaptureInterface source) => source.NanosecondsPerTick == 1 ? 1_000_000_000u : 1_000_000u;

    /// <summary>The per-packet loop: how many records after the first plainly break no rule.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static int CountOrdinary<TOrder>(ReadOnlySpan<PacketRecord> records, ReadOnlySpan<byte> buffer, CaptureInterface source, uint snap)
        where TOrder : struct, IByteOrder
    {
        (ulong previous, uint ticksPerSecond) = (records[0].Ticks, TicksPerSecond(source));
        int index = 1;
        for (; index < records.Length; index++)
        {
            ref readonly PacketRecord record = ref records[index];
            uint captured = (uint)record.CapturedLength;
            if (record.Ticks < previous || captured != Math.Min(snap, record.OriginalLength) || captured > PcapHeader.UsualMaxSnapLength)
                break;
            previous = record.Ticks;
            uint secondWord = TOrder.Order.ReadUInt32(buffer.Slice(record.Start + 4, 4));
            if (record.Kind == RecordKind.Pcap)
            {
                if (secondWord >= ticksPerSecond)
                    break;
                continue;
            }

            // The last word of the data, with the padding in its high bytes, and then the trailing length.
            ReadOnlySpan<byte> tail = buffer.Slice(record.Start + record.Length - 4, 8);
            ulong padding = (ulong)ByteOrder.LittleEndian.ReadUInt32(tail) >> (32 - (8 * (-record.CapturedLength & 3)));
            if (record.Kind != RecordKind.Enhanced || record.HasOptions || padding != 0 || ((secondWord | TOrder.Order.ReadUInt32(tail, 4)) & 3) != 0)
                break;
        }

        return index - 1;
    }

    private void Check(PacketBatch batch, in PacketRecord record, CaptureInterface source)
    {
        (long offset, long number) = (batch.BufferOffset + record.Start, batch.FirstNumber + record.Ordinal);
        Log.Place = (offset, number);
        CheckLengths(record, source);
        if (record.Kind == RecordKind.Simple)
        {
            FirstSimple ??= Log.Place;
        }
        else
        {
            Timestamp time = source.ToTimestamp(record.Ticks);
            _first ??= (time, offset, number);
            CheckOrder(time);
        }

        if (record.Kind != RecordKind.Pcap)
            CheckBlock(batch.Buffer.AsSpan(record.Start, record.Length + 4), record, source);
        else if (source.ByteOrder.ReadUInt32(batch.Buffer, record.Start + 4) is var fraction && fraction >= TicksPerSecond(source))
            Log.Add(Rules.TimeFraction)?.Message = $"the time's fraction of {fraction} {source.Resolution} is a second or more";
    }

    private void CheckOrder(Timestamp time)
    {
        if (_last is { } last && time < last)
            Log.Add(Rules.TimeBackwards)?.Message = $"time runs backwards by {new Timestamp(last.UnixNanoseconds - time.UnixNanoseconds)} s";
        _last = time;
    }

    private void CheckLengths(in PacketRecord record, CaptureInterface source)
    {
        (uint captured, uint original, uint snap) = ((uint)record.CapturedLength, record.OriginalLength, source.SnapLength);
        uint allowance = source is { LinkType: LinkType.Ethernet, Section.HasExtendedRecords: true } ? MadeUpHeaderLength : 0;
        if (snap != 0 && captured > (long)snap + allowance)
            Log.Add(Rules.OverSnapLength)?.Message = $"{captured} bytes are captured with a snap length of {snap}, so tcpdump {(record.Kind == RecordKind.Pcap ? "cuts the packet" : "stops here")}";
        else if (captured > PcapHeader.UsualMaxSnapLength && captured > TcpdumpRules.MaxPacketLength(source))
            Log.Add(Rules.TcpdumpPacketSize)?.Message = $"tcpdump stops at this packet of {captured} bytes; its limit is {TcpdumpRules.MaxPacketLength(source)}";

        if (captured > original)
            Log.Add(Rules.OverOriginalLength)?.Message = $"{captured} bytes are captured of a packet of {original}";
        else if (captured < original && (snap == 0 || captured < snap))
            Log.Add(Rules.UnderCaptured)?.Message = $"only {captured} of {original} bytes are captured, though the snap length is {(snap == 0 ? "unlimited" : snap)}";
    }

    private void CheckBlock(ReadOnlySpan<byte> block, in PacketRecord record, CaptureInterface source)
    {
        int dataEnd = record.HeaderLength + record.CapturedLength;
        ReadOnlySpan<byte> rest = block[Padding.RoundUp(dataEnd)..^4];
        BlockRules.CheckAlignment(block, source.ByteOrder, Log);
        BlockRules.CheckPadding(block, dataEnd, Log);
        TcpdumpRules.CheckBlockLength(block.Length, source, Log);
        if (record.Kind == RecordKind.Obsolete)
            Log.Add(Rules.ObsoletePacket)?.Message = "the packet is in an obsolete Packet Block, which new files must not have";
        if (record.Kind != RecordKind.Simple)
            OptionRules.Check(rest, source.ByteOrder, record.Kind == RecordKind.Obsolete ? BlockType.ObsoletePacket : BlockType.EnhancedPacket, Log);
        else if (!rest.IsEmpty)
            Log.Add(Rules.SimpleLength)?.Message = $"the Simple Packet Block has {rest.Length} bytes after its packet";
    }
}
