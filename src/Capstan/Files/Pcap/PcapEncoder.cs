using System.Runtime.CompilerServices;
using Capstan.Decoding;
using Capstan.PcapNg;

namespace Capstan.Files.Pcap;

/// <summary>Writes standard pcap. The header waits for the first packet, whose interface decides the link type.</summary>
internal sealed class PcapEncoder(OutputBuffer output, CaptureWriterOptions options, WarningLog warnings, PcapHeader? existing)
    : CaptureEncoder(output, options, warnings)
{
    private readonly HashSet<CaptureInterface> _admitted = [];
    private readonly Dictionary<LinkType, uint> _largestSnapLengths = [];
    private readonly HashSet<(LinkType LinkType, int Length)> _declaredFcsLengths = [];
    private readonly bool _appends = existing is not null;
    private PcapHeader? _header = existing;
    private CaptureInterface? _firstDeclared;
    private CaptureInterface? _lastSource;
    private CaptureSection? _copiedSection;
    private bool _sawFineClock;
    private bool _hasDroppedComments;
    private bool _hasDroppedOptions;
    private ulong _lastTicks;

    /// <summary>The header's resolution as an interface, for converting times.</summary>
    private CaptureInterface? _clock;

    public override void Declare(CaptureInterface source)
    {
        _firstDeclared ??= source;
        _sawFineClock |= NeedsNanoseconds(source);
        _largestSnapLengths[LinkTypes.Normalize(source.LinkType)] = LargestSnapLength(source);
        _declaredFcsLengths.Add((LinkTypes.Normalize(source.LinkType), source.FcsLength ?? 0));
        if (IsLive(source))
            _header = Admit(source);
    }

    public override void WriteBlock(PcapNgBlock block)
    {
        switch (block)
        {
            case InterfaceDescriptionBlock { Interface: { } source }:
                Declare(source);
                break;
            case SectionHeaderBlock:
                ReportOptions(block.Options, "the section's hardware, system and application");
                break;
            case DecryptionSecretsBlock:
                ReportDropped("decryption secrets");
                break;
            default:
                ReportDropped($"{block.Name} blocks");
                break;
        }
    }

    public override void WritePackets(CaptureInterface source, ReadOnlySpan<byte> buffer, ReadOnlySpan<PacketRecord> records)
    {
        if (source != _lastSource || _header is null)
            _header = Admit(source);

        while (!records.IsEmpty)
        {
            int written = LaneOf(source) is { Limit: > 0 } lane ? WriteOrdinary([lane], mask: 0, buffer, records) : 0;
            if (written < records.Length)
                WriteAny(_header, source, buffer, records[written++]);
            records = records[written..];
        }
    }

    // The number is the resolution, since the header's can still change.
    public override Lane LaneOf(CaptureInterface source) =>
        source.Resolution == _header?.Resolution && source.TimeOffsetSeconds == 0 && (source.ByteOrder == _header.Order || !HostOrderHeaders.FollowFile(source.LinkType))
            ? Lane.UpTo(_header.SnapLength, source.Resolution.Code)
            : default;

    public override int WriteOrdinary(ReadOnlySpan<Lane> lanes, int mask, ReadOnlySpan<byte> buffer, ReadOnlySpan<PacketRecord> records) =>
        _header is null ? 0
        : _header.Order == ByteOrder.LittleEndian ? WriteOrdinary<LittleEndian>(_header, lanes, mask, buffer, records)
        : WriteOrdinary<BigEndian>(_header, lanes, mask, buffer, records);

    public override bool TryCopy(PacketBatch batch)
    {
        if (_header is null && batch.Section is { Format: CaptureFormat.Pcap, Variant: null, Version: { Major: 2, Minor: 4 } }
            && Options is { ByteOrder: null, Resolution: null })
        {
            // The header is encoded anew: its link-type word can have bits that today's tools refuse.
            _header = Admit(batch.Interfaces[0]);
            _copiedSection = _header.Resolution == batch.Interfaces[0].Resolution ? batch.Section : null;
        }
        else if (batch.Section == _copiedSection && batch.Section?.Variant is not null)
        {
            // From a pipe, the first records can show that the file is a variant after all.
            ReportExtendedRecords(batch.Interfaces[0]);
            _copiedSection = null;
        }
        else if (batch.Section == _copiedSection)
        {
            Output.Write(batch.Buffer.AsSpan(batch.Source));
        }

        return batch.Section == _copiedSection;
    }

    public override void Finish() => _header ??= Admit(_firstDeclared ?? new CaptureInterface(LinkType.Ethernet, resolution: TimestampResolution.Microseconds));

    public override int LengthAt(long position, ReadOnlySpan<byte> bytes) =>
        position == 0 ? PcapHeader.StandardLength : PcapHeader.RecordLength + (int)_header!.Order.ReadUInt32(bytes, 8);

    private static bool NeedsNanoseconds(CaptureInterface source) => source.NanosecondsPerTick == 0 || source.NanosecondsPerTick % 1000 != 0;

    private static uint TicksPerSecond(PcapHeader header) => header.IsNanosecond ? 1_000_000_000u : 1_000_000u;

    private static ulong MaxTicks(PcapHeader header) => ((ulong)TicksPerSecond(header) << 32) - 1;

    /// <summary>A header that cannot be corrected later states no length if a declared interface has another.</summary>
    private int? StorableFcsLength(CaptureInterface source)
    {
        LinkType linkType = LinkTypes.Normalize(source.LinkType);
        bool isDisputed = !Output.CanRewrite && _declaredFcsLengths.Any(declared => declared.LinkType == linkType && declared.Length != source.FcsLength);
        return source.FcsLength is <= 30 and int length && length % 2 == 0 && !isDisputed ? length : null;
    }

    private uint LargestSnapLength(CaptureInterface source) =>
        Math.Max(source.SnapLength == 0 ? PcapHeader.UsualMaxSnapLength : source.SnapLength, _largestSnapLengths.GetValueOrDefault(LinkTypes.Normalize(source.LinkType)));

    /// <summary>Whether a recording made this interface. Its header cannot wait for a packet, and nobody asked for its details or its packets' flags.</summary>
    private bool IsLive(CaptureInterface source) => Options.IsRecording && source.Section is null;

    /// <summary>Writes the header for the first interface, or checks a later one against it. Returns the header now in force.</summary>
    private PcapHeader Admit(CaptureInterface source)
    {
        PcapHeader header = _header ?? WriteHeader(source);
        if (!_admitted.Contains(source))
        {
            if (LinkTypes.Normalize(source.LinkType) != LinkTypes.Normalize(header.LinkType))
            {
                throw new NotSupportedException(
                    $"a pcap file has one link type, and these packets are {LinkTypes.NameOf(header.LinkType)} and {LinkTypes.NameOf(source.LinkType)}; write pcapng instead");
            }

            if (NeedsNanoseconds(source) && !header.IsNanosecond && Options.Resolution is null && !_appends && Output.CanRewrite)
                header = RefineTimes(header);
            header = AdmitFcsLength(header, source.FcsLength ?? 0);
            if (source.FcsLength is not null && header.FcsLength is null)
                ReportDropped("this frame check sequence length");
            if (_admitted.Count > 0 && source.Section?.Format != CaptureFormat.Pcap)
                ReportDropped("which interface each packet was on");
            if (!IsLive(source))
                ReportOptions(source.Options.Where(static option => option.Code is not (9 or 13 or 14)), "interface names and details");
            ReportExtendedRecords(source);
            ReportFixedOrder(source, header.Order);
            _admitted.Add(source);
        }

        _lastSource = source;
        return header;
    }

    /// <summary>Takes the length out of the header if a packet has another, since readers would cut that much from its payload.</summary>
    private PcapHeader AdmitFcsLength(PcapHeader header, int length)
    {
        if (header.FcsLength is not { } stated || stated == length)
            return header;

        PcapHeader silent = header with { FcsLength = null };
        if (!_appends && Output.TryPatch(0, silent.Encode()))
        {
            ReportDropped("the differing frame check sequence lengths of these packets");
            return silent;
        }

        string conflict = $"the pcap header says that each packet ends in {stated} bytes of frame check sequence, and some have {(length == 0 ? "none" : length)}";
        if (!Options.IsRecording)
            throw new NotSupportedException($"{conflict}; write pcapng instead");

        // A recording cannot be made again, so it goes on.
        Warnings.Add(CaptureWarningKind.StaleHeader, $"{conflict}; readers will misjudge where those end, which pcapng avoids");
        return header;
    }

    private PcapHeader WriteHeader(CaptureInterface source)
    {
        if (Options.Resolution is { Code: not (6 or 9) } wanted)
            throw new NotSupportedException($"pcap holds microseconds or nanoseconds, not {wanted}");

        var header = new PcapHeader
        {
            Order = Options.ByteOrder ?? source.ByteOrder,
            IsNanosecond = Options.Resolution is { } resolution ? resolution == TimestampResolution.Nanoseconds : _sawFineClock || NeedsNanoseconds(source),
            ReservedWords = source.Section?.ReservedWords ?? default,
            SnapLength = LargestSnapLength(source),
            LinkType = source.LinkType,
            FcsLength = StorableFcsLength(source),
        };
        Output.Write(header.Encode());
        return header;
    }

    /// <summary>Turns what is written from micro- to nanoseconds, because an interface with a finer clock came late.</summary>
    private PcapHeader RefineTimes(PcapHeader header)
    {
        PcapHeader refined = header with { IsNanosecond = true };
        long end = Output.Position;
        Output.Rewrite(stream =>
        {
            long origin = stream.Position;
            stream.Write(refined.Encode());
            byte[] chunk = new byte[InputBuffer.ReadLength];
            for (long start = PcapHeader.StandardLength; start < end;)
            {
                int length = (int)Math.Min(chunk.Length, end - start), next = 0;
                stream.Position = origin + start;
                stream.ReadExactly(chunk, 0, length);
                for (; next + PcapHeader.RecordLength <= length; next += PcapHeader.RecordLength + (int)header.Order.ReadUInt32(chunk, next + 8))
                    RefineTime(chunk.AsSpan(next), header.Order);
                stream.Position = origin + start;
                stream.Write(chunk, 0, length);
                start += next;
            }
        });
        _lastTicks *= 1000;
        _clock = null;
        return refined;
    }

    /// <summary>A copied record can have a fraction of over a second, which would not fit as nanoseconds.</summary>
    private static void RefineTime(Span<byte> record, ByteOrder order)
    {
        (uint carry, uint microseconds) = Math.DivRem(order.ReadUInt32(record, 4), 1_000_000u);
        long seconds = (long)order.ReadUInt32(record) + carry;
        order.WriteUInt32(record, 0, seconds <= uint.MaxValue ? (uint)seconds : throw new NotSupportedException("a packet's time is past the year 2106; write pcapng instead"));
        order.WriteUInt32(record, 4, microseconds * 1000);
    }

    /// <summary>The per-packet loop. It returns at the first packet that needs more than new framing.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private int WriteOrdinary<TOrder>(PcapHeader header, ReadOnlySpan<Lane> lanes, int mask, ReadOnlySpan<byte> buffer, ReadOnlySpan<PacketRecord> records)
        where TOrder : struct, IByteOrder
    {
        if (StoredRecords.AreReady<TOrder>(header, lanes, mask, buffer, records))
            return CopyStored(buffer, records);

        Span<byte> rest = Output.GetSpan(RoomFor(records, PcapHeader.RecordLength));
        (bool isNanosecond, uint resolution, ulong maxTicks) = (header.IsNanosecond, header.Resolution.Code, MaxTicks(header));
        bool ignoresOptions = header.FcsLength is null && ((_hasDroppedComments && _hasDroppedOptions) || IsLive(_lastSource!));
        int room = rest.Length, count = 0;
        for (; count < records.Length; count++)
        {
            ref readonly PacketRecord record = ref records[count];
            ref readonly Lane lane = ref lanes[record.Interface & mask];
            if (record.Ticks > maxTicks || (uint)record.CapturedLength >= lane.Limit || lane.Id != resolution || record.Kind is RecordKind.Simple or RecordKind.Obsolete
                || (record.HasOptions && !ignoresOptions))
            {
                break;
            }

            (ulong seconds, ulong fraction) = isNanosecond ? Math.DivRem(record.Ticks, 1_000_000_000) : Math.DivRem(record.Ticks, 1_000_000);
            Span<byte> fields = rest[..PcapHeader.RecordLength];
            TOrder.Order.WriteUInt32(fields, 0, (uint)seconds);
            TOrder.Order.WriteUInt32(fields, 4, (uint)fraction);
            TOrder.Order.WriteUInt32(fields, 8, (uint)record.CapturedLength);
            TOrder.Order.WriteUInt32(fields, 12, record.OriginalLength);
            CopyData(buffer, record, rest[PcapHeader.RecordLength..]);
            rest = rest[(PcapHeader.RecordLength + record.CapturedLength)..];
        }

        Output.Advance(room - rest.Length);
        if (count > 0)
            _lastTicks = records[count - 1].Ticks;
        return count;
    }

    private int CopyStored(ReadOnlySpan<byte> buffer, ReadOnlySpan<PacketRecord> records)
    {
        Output.Write(buffer[records[0].Start..(records[^1].Start + records[^1].Length)]);
        _lastTicks = records[^1].Ticks;
        return records.Length;
    }

    private void WriteAny(PcapHeader header, CaptureInterface source, ReadOnlySpan<byte> buffer, in PacketRecord record)
    {
        var packet = new PacketView(source, buffer.Slice(record.Start, record.Length), record, 0, -1);
        _header = header = AdmitFcsLength(header, StatedCheckSequence.LengthOf(source, packet.OptionBytes));
        _clock ??= new CaptureInterface(header.LinkType, resolution: header.Resolution);
        if (packet.HasTimestamp)
            _lastTicks = ConvertTicks(packet.Ticks, source, _clock, MaxTicks(header), "is outside the years 1970 to 2106 that pcap can hold; write pcapng instead");
        else
            ReportInventedTime();
        if (!IsLive(source))
            ReportPacketOptions(packet);
        if ((uint)packet.CapturedLength > header.SnapLength && header.SnapLength != 0)
            RaiseSnapLength(header, packet);

        (ulong seconds, ulong fraction) = Math.DivRem(_lastTicks, TicksPerSecond(header));
        Span<byte> target = Output.GetSpan(PcapHeader.RecordLength + packet.CapturedLength)[..(PcapHeader.RecordLength + packet.CapturedLength)];
        header.Order.WriteUInt32(target, 0, (uint)seconds);
        header.Order.WriteUInt32(target, 4, (uint)fraction);
        header.Order.WriteUInt32(target, 8, (uint)packet.CapturedLength);
        header.Order.WriteUInt32(target, 12, packet.OriginalLength);
        packet.Data.CopyTo(target[PcapHeader.RecordLength..]);
        if (source.ByteOrder != header.Order)
            HostOrderHeaders.Swap(source.LinkType, target[PcapHeader.RecordLength..], source.ByteOrder);
        Output.Advance(target.Length);
    }

    // libpcap silently cuts each packet to the header's snap length.
    private void RaiseSnapLength(PcapHeader header, in PacketView packet)
    {
        PcapHeader raised = header with { SnapLength = SnapLengthFor(packet) };
        if (!_appends && Output.TryPatch(0, raised.Encode()))
            _header = raised;
        else
            ReportShortSnapLength();
    }

    private void ReportPacketOptions(in PacketView packet)
    {
        if (packet.Kind == RecordKind.Obsolete && packet.Options.Any(PacketOptions.DropCount.Matches))
            ReportDropped("packet flags and other packet options");

        var options = new OptionWalker(packet.OptionBytes, packet.Interface.ByteOrder);
        while (options.MoveNext())
        {
            bool isComment = options.Code == CommonOptions.Comment.Code;
            ref bool isReported = ref isComment ? ref _hasDroppedComments : ref _hasDroppedOptions;
            if (!isReported)
                ReportDropped(isComment ? "comments" : "packet flags and other packet options");
            isReported = true;
        }
    }

    private void ReportOptions(IEnumerable<PcapNgOption> options, string description)
    {
        foreach (PcapNgOption option in options)
            ReportDropped(CommonOptions.Comment.Matches(option) ? "comments" : description);
    }

    private void ReportDropped(string what) => Warnings.Add(CaptureWarningKind.Dropped, $"dropped {what}, which pcap cannot hold; pcapng can");
}
