using System.Runtime.CompilerServices;
using Capstan.PcapNg;

namespace Capstan.Files.PcapNg;

/// <summary>Writes pcapng by the rules for writers: it numbers the interfaces, leaves out what must not be copied, and writes no obsolete block.</summary>
internal sealed class PcapNgEncoder : CaptureEncoder
{
    private const int EnhancedFraming = PacketBlock.HeaderLength + 4, FlagsCode = 2, FlagsLength = 12, MaxHeld = 64;

    private readonly Dictionary<CaptureInterface, OutputInterface> _interfaces = [];
    private readonly List<OutputInterface> _interfacesById = [];

    /// <summary>New names and secrets that wait for the first interface. editcap and mergecap 4.0 refuse a file that has them before it.</summary>
    private readonly List<byte[]> _held = [];
    private readonly OptionRewriter _rewriter;
    private readonly ByteOrder? _forcedOrder;
    private OutputInterface? _last;
    private OutputInterface? _lastTimed;
    private ulong _lastTicks;
    private ByteOrder _order;
    private bool _isSectionOpen;
    private (SectionHeaderBlock Block, long Position)? _copiedHeader;

    public PcapNgEncoder(OutputBuffer output, CaptureWriterOptions options, WarningLog warnings, ByteOrder? existingOrder)
        : base(output, options, warnings)
    {
        _rewriter = new OptionRewriter(warnings);

        // tcpdump cannot read a file whose sections differ in byte order.
        _forcedOrder = options.ByteOrder ?? existingOrder;
    }

    public override void Declare(CaptureInterface source) => Resolve(source);

    public override void WriteBlock(PcapNgBlock block)
    {
        bool isCopy = block.Offset >= 0;
        switch (block)
        {
            case SectionHeaderBlock:
                OpenSection(_rewriter.Filter(block.Options, isCopy), block.ByteOrder);
                return;
            case InterfaceDescriptionBlock { Interface: { } source }:
                Resolve(source);
                return;
            case InterfaceStatisticsBlock { Interface: { } source } statistics:
                WriteStatistics(Resolve(source), statistics, isCopy);
                return;
            case InterfaceStatisticsBlock or { IsOpaque: true, Type: not BlockType.DarwinProcess } when Enum.IsDefined(block.Type):
                Warnings.Add(CaptureWarningKind.Dropped, $"dropped a malformed {block.Name} block");
                return;
            case CustomBlock { IsCopyable: false } when isCopy:
                Warnings.Add(CaptureWarningKind.Dropped, "dropped custom blocks that are marked do-not-copy");
                return;
        }

        EnsureSection(block.Section);
        if (_interfaces.Count == 0 && !isCopy && block is NameResolutionBlock or DecryptionSecretsBlock && _held.Count < MaxHeld)
        {
            _held.Add([.. block.Rebuild(_order, _rewriter.Filter(block.Options, isCopy))]);
            return;
        }

        WriteHeld();
        bool isWritten = !block.IsOpaque || block.ByteOrder == _order;
        if (block.Type == BlockType.DarwinProcess)
            _rewriter.AddProcess(block.Section, isWritten);
        if (!isWritten)
            Warnings.Add(CaptureWarningKind.Dropped, $"dropped {block.Name} blocks, whose layout is unknown, so that their byte order cannot be changed");
        else
            Output.Write(block.IsOpaque ? block.Bytes : block.Rebuild(_order, _rewriter.Filter(block.Options, isCopy)));
    }

    public override void WritePackets(CaptureInterface source, ReadOnlySpan<byte> buffer, ReadOnlySpan<PacketRecord> records)
    {
        OutputInterface target = Resolve(source);
        while (!records.IsEmpty)
        {
            int written = target.IsPlain ? WriteOrdinary([target.Lane], mask: 0, buffer, records) : 0;
            if (written < records.Length)
            {
                ref readonly PacketRecord record = ref records[written++];
                WriteAny(target, new PacketView(source, buffer.Slice(record.Start, record.Length), record, 0, -1));
            }

            records = records[written..];
        }
    }

    public override Lane LaneOf(CaptureInterface source) => Resolve(source).Lane;

    public override int WriteOrdinary(ReadOnlySpan<Lane> lanes, int mask, ReadOnlySpan<byte> buffer, ReadOnlySpan<PacketRecord> records) =>
        _order == ByteOrder.LittleEndian ? WriteOrdinary<LittleEndian>(lanes, mask, buffer, records) : WriteOrdinary<BigEndian>(lanes, mask, buffer, records);

    public override bool TryCopy(PacketBatch batch)
    {
        if (batch.Section?.Format != CaptureFormat.PcapNg || (_forcedOrder ?? batch.Section.ByteOrder) != batch.Section.ByteOrder || Options.Resolution is not null)
            return false;

        WriteHeld();
        if (batch.Blocks is [SectionHeaderBlock header])
            _copiedHeader = (header, Output.Position);
        _isSectionOpen = false;
        _last = null;
        Output.Write(batch.Buffer.AsSpan(batch.Source));
        return true;
    }

    public override int LengthAt(long position, ReadOnlySpan<byte> bytes) => (int)_order.ReadUInt32(bytes, 4);

    public override void EndCutCopy()
    {
        if (_copiedHeader is ({ SectionLength: not -1 } header, long position) && header.SectionLength != Output.Position - position - header.Length
            && !Output.TryPatch(position + SectionHeaderBlock.SectionLengthOffset, OptionCodec.Bytes(-1L)))
        {
            Warnings.Add(CaptureWarningKind.StaleHeader, "the section header that was already written states a length that the cut section does not have");
        }
    }

    public override void Finish()
    {
        if (Output.Position == 0)
            EnsureSection(null);
        WriteHeld();
    }

    private void WriteHeld()
    {
        _held.ForEach(block => Output.Write(block));
        _held.Clear();
    }

    private void EnsureSection(CaptureSection? source)
    {
        if (!_isSectionOpen)
            OpenSection(_rewriter.Filter(source?.Options ?? OptionList.Empty, isCopy: true), source?.ByteOrder ?? ByteOrder.LittleEndian);
    }

    private void OpenSection(IEnumerable<PcapNgOption> options, ByteOrder sourceOrder)
    {
        WriteHeld();
        _order = _forcedOrder ?? sourceOrder;
        Output.Write(new SectionHeaderBlock(options, _order).Bytes);
        _interfaces.Clear();
        _interfacesById.Clear();
        _rewriter.StartSection();
        _last = null;
        _copiedHeader = null;
        _isSectionOpen = true;
    }

    private OutputInterface Resolve(CaptureInterface source)
    {
        if (_last?.Source == source)
            return _last;
        EnsureSection(source.Section);
        return _last = _interfaces.TryGetValue(source, out OutputInterface? known) ? known : WriteInterface(source);
    }

    private OutputInterface WriteInterface(CaptureInterface source)
    {
        IEnumerable<PcapNgOption> options = InterfaceSpeeds.Mend(_rewriter.Filter(source.Options, isCopy: source.Section is not null), source.Options, Warnings);
        CaptureInterface clock = source;
        if (Options.Resolution is { } resolution && resolution != source.Resolution)
        {
            clock = new CaptureInterface(source.LinkType, null, source.SnapLength, resolution, options);
            options = clock.Options;
        }

        ReportExtendedRecords(source);
        ReportFixedOrder(source, _order);
        var target = new OutputInterface(source, clock, (uint)_interfaces.Count, Output.Position)
        {
            SnapLength = source.SnapLength == 0 ? uint.MaxValue : source.SnapLength,
            IsPlain = clock == source && (source.ByteOrder == _order || !HostOrderHeaders.FollowFile(source.LinkType)),
        };
        Output.Write(new InterfaceDescriptionBlock(source.LinkType, source.SnapLength).Rebuild(_order, options));
        WriteHeld();
        _interfaces.Add(source, target);
        _interfacesById.Add(target);
        return target;
    }

    private void WriteStatistics(OutputInterface target, InterfaceStatisticsBlock block, bool isCopy)
    {
        IEnumerable<PcapNgOption> options = _rewriter.Filter(block.Options, isCopy).Select(option =>
            option.Type is OptionType<ulong> { Code: 2 or 3 } time
                ? time.Create(ConvertTicks(time.Read(option.Value.Span, option.Order.GetValueOrDefault()), target))
                : option);
        Output.Write(new InterfaceStatisticsBlock(target.Id, ConvertTicks(block.Ticks, target)).Rebuild(_order, options));
    }

    private ulong ConvertTicks(ulong ticks, OutputInterface target) =>
        target.Clock == target.Source ? ticks : ConvertTicks(ticks, target.Source, target.Clock, ulong.MaxValue, "is out of range at the precision asked for");

    /// <summary>The per-packet loop. It returns at the first packet that needs more than new framing.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private int WriteOrdinary<TOrder>(ReadOnlySpan<Lane> lanes, int mask, ReadOnlySpan<byte> buffer, ReadOnlySpan<PacketRecord> records)
        where TOrder : struct, IByteOrder
    {
        Span<byte> rest = Output.GetSpan(RoomFor(records, EnhancedFraming + 3));
        int room = rest.Length, count = 0;
        for (; count < records.Length; count++)
        {
            ref readonly PacketRecord record = ref records[count];
            ref readonly Lane lane = ref lanes[record.Interface & mask];
            if ((uint)record.CapturedLength >= lane.Limit || record.Kind is RecordKind.Simple or RecordKind.Obsolete)
                break;

            int length = EnhancedFraming + Padding.RoundUp(record.CapturedLength);
            if (record.HasOptions)
            {
                if (!HasOnlyFlags(buffer, record, lane.Id))
                    break;
                length += FlagsLength;
            }

            WriteEnhancedHeader(TOrder.Order, rest[..PacketBlock.HeaderLength], length, lane.Id, record.Ticks, record.CapturedLength, record.OriginalLength);
            CopyData(buffer, record, rest[PacketBlock.HeaderLength..]);

            // Zeros for the padding; what follows then overwrites those that were too many.
            TOrder.Order.WriteUInt32(rest.Slice(PacketBlock.HeaderLength + record.CapturedLength, 4), 0, 0);
            if (record.HasOptions)
                buffer.Slice(record.Start + record.Length - FlagsLength, FlagsLength).CopyTo(rest[(length - FlagsLength - 4)..]);
            TOrder.Order.WriteUInt32(rest.Slice(length - 4, 4), 0, (uint)length);
            rest = rest[length..];
        }

        Output.Advance(room - rest.Length);
        if (count > 0)
            NoteTime(_interfacesById[(int)lanes[records[count - 1].Interface & mask].Id], records[count - 1].Ticks);
        return count;
    }

    /// <summary>A live capture gives every packet its flags and nothing else, which no rule for copying changes.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private bool HasOnlyFlags(ReadOnlySpan<byte> buffer, in PacketRecord record, uint id)
    {
        ReadOnlySpan<byte> options = buffer[(record.DataStart + Padding.RoundUp(record.CapturedLength))..(record.Start + record.Length)];
        return options.Length == FlagsLength && _interfacesById[(int)id].Source.ByteOrder == _order
            && _order.ReadUInt16(options) == FlagsCode && _order.ReadUInt16(options, 2) == sizeof(uint) && _order.ReadUInt32(options, 8) == 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void WriteEnhancedHeader(ByteOrder order, Span<byte> header, int length, uint id, ulong ticks, int captured, uint original)
    {
        order.WriteUInt32(header, 0, (uint)BlockType.EnhancedPacket);
        order.WriteUInt32(header, 4, (uint)length);
        order.WriteUInt32(header, 8, id);
        order.WriteTicks(header, 12, ticks);
        order.WriteUInt32(header, 20, (uint)captured);
        order.WriteUInt32(header, 24, original);
    }

    private void WriteAny(OutputInterface target, in PacketView packet)
    {
        if ((uint)packet.CapturedLength > target.SnapLength)
            RaiseSnapLength(target, packet);

        bool staysSimple = !packet.HasTimestamp && target.Id == 0 && packet.CapturedLength == Math.Min(packet.OriginalLength, target.SnapLength);
        int headerLength = staysSimple ? PacketBlock.SimpleHeaderLength : PacketBlock.HeaderLength;
        ReadOnlySpan<byte> options = packet.HasTimestamp ? _rewriter.Rewrite(packet, _order) : [];
        int optionsStart = headerLength + Padding.RoundUp(packet.CapturedLength);
        int length = optionsStart + options.Length + 4;
        ulong ticks = staysSimple ? 0 : packet.HasTimestamp ? NoteTime(target, ConvertTicks(packet.Ticks, target)) : InventTicks(target);

        Span<byte> block = Output.GetSpan(length)[..length];
        block[(optionsStart - 4)..optionsStart].Clear();
        if (staysSimple)
        {
            _order.WriteUInt32(block, 0, (uint)BlockType.SimplePacket);
            _order.WriteUInt32(block, 4, (uint)length);
            _order.WriteUInt32(block, 8, packet.OriginalLength);
            target.HasCutSimplePackets |= packet.CapturedLength < packet.OriginalLength;
        }
        else
        {
            WriteEnhancedHeader(_order, block, length, target.Id, ticks, packet.CapturedLength, packet.OriginalLength);
        }

        packet.Data.CopyTo(block[headerLength..]);
        if (packet.Interface.ByteOrder != _order)
            HostOrderHeaders.Swap(packet.Interface.LinkType, block.Slice(headerLength, packet.CapturedLength), packet.Interface.ByteOrder);
        options.CopyTo(block[optionsStart..]);
        _order.WriteUInt32(block, length - 4, (uint)length);
        Output.Advance(length);
    }

    private ulong NoteTime(OutputInterface target, ulong ticks)
    {
        if (_lastTimed != target)
            _lastTimed = target;
        return _lastTicks = ticks;
    }

    private ulong InventTicks(OutputInterface target)
    {
        ReportInventedTime();
        return _lastTimed is null ? 0 : target.Clock.TryToTicks(_lastTimed.Clock.ToTimestamp(_lastTicks)) ?? 0;
    }

    // libpcap refuses a pcapng packet over its interface's snap length, which it lets pass in pcap.
    private void RaiseSnapLength(OutputInterface target, in PacketView packet)
    {
        Span<byte> word = stackalloc byte[4];
        _order.WriteUInt32(word, 0, SnapLengthFor(packet));
        if (!target.HasCutSimplePackets && Output.TryPatch(target.Position + InterfaceDescriptionBlock.SnapLengthOffset, word))
            target.SnapLength = SnapLengthFor(packet);
        else
            ReportShortSnapLength();
    }

    /// <summary>An interface as the output declared it. <c>Clock</c> is the source unless the resolution was changed.</summary>
    private sealed class OutputInterface(CaptureInterface source, CaptureInterface clock, uint id, long position)
    {
        public CaptureInterface Source => source;

        public CaptureInterface Clock => clock;

        public uint Id => id;

        public long Position => position;

        public uint SnapLength { get; set; }

        public Lane Lane => IsPlain ? Lane.UpTo(SnapLength, id) : default;

        /// <summary>Whether its packets' times and data are written as they are.</summary>
        public bool IsPlain { get; init; }

        /// <summary>Whether written packets rely on the snap length for their own, so that it must not change.</summary>
        public bool HasCutSimplePackets { get; set; }
    }
}
