using System.Runtime.CompilerServices;
using Capstan.Integrity.Conformance;
using Capstan.PcapNg;

namespace Capstan.Files.Pcap;

/// <summary>Parses one pcap file: its header, then its records.</summary>
internal sealed class PcapParser(CaptureParser parser) : FormatParser
{
    private const int LookAhead = 512;

    private PcapHeader? _header;
    private int _headerLength = PcapHeader.RecordLength;
    private uint _ticksPerSecond;

    /// <summary>The longest packet that the quick loop takes; 0 turns the loop off.</summary>
    private uint _quickLimit;

    /// <summary>The offset of the first record, until its layout is known.</summary>
    private long? _undecidedAt;

    public override ParseEnd Parse()
    {
        if (_header is null)
        {
            ParseHeader();
            return ParseEnd.Paused;
        }

        if (!TryChooseLayout(_header))
            return ParseEnd.Paused;

        while (true)
        {
            if (_header.Order == ByteOrder.LittleEndian)
                ParseOrdinaryRecords<LittleEndian>();
            else
                ParseOrdinaryRecords<BigEndian>();

            if (parser.Batch.Count == PacketBatch.Capacity || !parser.Has(_headerLength))
                return ParseEnd.Paused;
            if (StartsOtherFile(parser.Input.Unread, _header.Order))
                return ParseEnd.OtherFile;
            if (!ParseAnyRecord(_header))
                return ParseEnd.Paused;
        }
    }

    public override FormatParser Fork(CaptureParser fork) => new PcapParser(fork)
    {
        _header = _header,
        _headerLength = _headerLength,
        _ticksPerSecond = _ticksPerSecond,
        _quickLimit = _quickLimit,
        _undecidedAt = _undecidedAt,
    };

    public override string DescribeCut(ReadOnlySpan<byte> start, long present) =>
        _header is null ? "in its header"
        : present < _headerLength ? "in a packet's header"
        : $"in a packet: {present - _headerLength} of its {parser.Needed - _headerLength} bytes are there";

    // Read as a record, a pcapng header has an absurd length.
    private static bool StartsOtherFile(ReadOnlySpan<byte> record, ByteOrder order) =>
        PcapHeader.StartsJoinedFile(record, order)
        || (order.ReadUInt32(record) == (uint)BlockType.SectionHeader && SectionHeaderBlock.ReadByteOrder(record) is not null);

    private void ParseHeader()
    {
        if (!parser.Has(PcapHeader.StandardLength))
            return;
        var header = PcapHeader.Parse(parser.Input.Unread);
        if (header.Version.Major is not (2 or 543))
            throw parser.Breach(Rules.Version, $"the pcap header has the unknown version {header.Version}");
        if (!parser.Has(header.Length))
            return;

        var section = new CaptureSection(CaptureFormat.Pcap, header.Order, header.Version, parser.Input.Offset) { ReservedWords = header.ReservedWords };
        List<PcapNgOption> options = header.IsNanosecond ? [InterfaceOptions.Resolution.Create(header.Resolution)] : [];
        if (header.FcsLength is { } fcsLength)
            options.Add(InterfaceOptions.FcsLength.Create((byte)(fcsLength * 8)));

        section = parser.StartSection(section);
        parser.AddInterface(header.LinkType, header.SnapLength, new OptionList(options, BlockType.InterfaceDescription), section);
        parser.Input.Start += header.Length;
        if (parser.Options.PcapLayouts?.TryDequeue(out int known) == true)
        {
            UseLayout(header with { RecordHeaderLength = known });
            return;
        }

        _undecidedAt = parser.Input.Offset;
        UseLayout(header);
        TryChooseLayout(header);
    }

    private bool TryChooseLayout(PcapHeader header)
    {
        if (_undecidedAt != parser.Input.Offset)
            return true;
        if (RecordLayouts.Choose(header, parser.Input.Unread, parser.HasEnded) is not { } chosen)
            return parser.WaitForMore();
        _undecidedAt = null;
        UseLayout(chosen);
        return true;
    }

    private void UseLayout(PcapHeader header)
    {
        (_header, _headerLength) = (header, header.RecordHeaderLength);
        if (parser.Batch is { IsForked: false, Section: { } section })
            (section.Variant, section.HasExtendedRecords) = (header.Variant, _headerLength > PcapHeader.RecordLength);
        _ticksPerSecond = header.IsNanosecond ? 1_000_000_000u : 1_000_000u;
        _quickLimit = header.HasSwappedLengths || header.MayHaveSwappedLengths
            ? 0
            : Math.Min(PcapHeader.UsualMaxSnapLength, (uint)(parser.Options.MaxRecordLength - _headerLength));
    }

    /// <summary>The per-packet loop. It stops at anything unusual, which <see cref="ParseAnyRecord"/> then looks at.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private void ParseOrdinaryRecords<TOrder>()
        where TOrder : struct, IByteOrder
    {
        ReadOnlySpan<byte> rest = parser.Input.Unread;
        PacketRecord[] records = parser.Batch.RecordArray;
        (int position, int count, int headerLength) = (parser.Input.Start, parser.Batch.Count, _headerLength);
        (uint limit, ulong ticksPerSecond) = (_quickLimit, _ticksPerSecond);
        int touched = 0;
        while ((uint)count < (uint)records.Length && rest.Length >= PcapHeader.RecordLength)
        {
            ReadOnlySpan<byte> header = rest[..PcapHeader.RecordLength];
            uint captured = TOrder.Order.ReadUInt32(header, 8), original = TOrder.Order.ReadUInt32(header, 12);
            int length = headerLength + (int)captured;
            if (captured - 1 >= limit || (uint)length > (uint)rest.Length || original == 0)
                break;

            // Each length is needed to find the next, so a wait for the cache would come once for every packet.
            touched += rest.Length > LookAhead ? rest[LookAhead] : 0;
            rest = rest[length..];
            ref PacketRecord record = ref records[count];
            record.Ticks = (TOrder.Order.ReadUInt32(header) * ticksPerSecond) + TOrder.Order.ReadUInt32(header, 4);
            record.Start = position;
            record.Length = length;
            record.CapturedLength = (int)captured;
            record.OriginalLength = original;
            record.Interface = 0;
            record.Ordinal = (ushort)count;
            record.HeaderLength = (byte)headerLength;
            record.Kind = RecordKind.Pcap;
            count++;
            position += length;
        }

        (parser.Input.Start, parser.Touched) = (position, touched);
        parser.Batch.Count = count;
    }

    private bool ParseAnyRecord(PcapHeader header)
    {
        ReadOnlySpan<byte> bytes = parser.Input.Unread;
        if (ZeroRuns.StartsWithZeroRecord(bytes))
        {
            if (ZeroRuns.IsDamage(header, bytes, parser.HasEnded) is not { } isDamage)
                return parser.WaitForMore();
            if (isDamage)
                throw parser.Breach(Rules.Zeros, ZeroRuns.Reason);
        }

        (uint captured, uint original) = (header.Order.ReadUInt32(bytes, 8), header.Order.ReadUInt32(bytes, 12));
        if (header.HasSwappedLengths || (header.MayHaveSwappedLengths && captured > original))
            (captured, original) = (original, captured);

        if (captured > parser.Options.MaxRecordLength - _headerLength)
            throw parser.TooLong("a packet", captured);

        // pcap has no marker to resynchronise on, so a huge packet is believed only if its other length agrees.
        if (captured > PcapHeader.UsualMaxSnapLength && (captured > original || original > parser.Options.MaxRecordLength))
            throw parser.Breach(Rules.CapturedLength, $"a packet's header is damaged: it claims {captured} captured bytes of {original}");
        if (!parser.Has(_headerLength + (int)captured))
            return false;

        int count = parser.Batch.Count++;
        parser.Batch.RecordArray[count] = new PacketRecord
        {
            Ticks = ((ulong)header.Order.ReadUInt32(bytes) * _ticksPerSecond) + header.Order.ReadUInt32(bytes, 4),
            Start = parser.Input.Start,
            Length = _headerLength + (int)captured,
            CapturedLength = (int)captured,
            OriginalLength = original,
            Ordinal = (ushort)count,
            HeaderLength = (byte)_headerLength,
        };
        parser.Input.Start += _headerLength + (int)captured;
        return true;
    }
}
