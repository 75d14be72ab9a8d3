using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using Capstan.Files.Pcap;
using Capstan.Integrity.Conformance;
using Capstan.PcapNg;

namespace Capstan.Files.PcapNg;

/// <summary>Parses pcapng blocks: packets become records, and every other block an object.</summary>
internal sealed class PcapNgParser(CaptureParser parser) : FormatParser
{
    private const int MaxBlocksPerBatch = 256;
    private const int EmptyEnhancedLength = PacketBlock.HeaderLength + 4;

    private CaptureSection? _section;
    private ByteOrder _order;

    public static void WarnSkipped(WarningLog warnings, long offset, Version version) => warnings.Add(
        CaptureWarningKind.Skipped, $"the section at offset {offset} has the unknown pcapng version {version} and is skipped", $"version {version}");

    public override ParseEnd Parse()
    {
        PacketBatch batch = parser.Batch;
        while (true)
        {
            if (_section is { IsSkipped: false, ByteOrder: ByteOrder.LittleEndian })
                ParseEnhancedPackets<LittleEndian>();
            else if (_section is { IsSkipped: false })
                ParseEnhancedPackets<BigEndian>();

            if (batch.Count == PacketBatch.Capacity || batch.BlockList.Count == MaxBlocksPerBatch || !parser.Has(PcapNgBlock.FrameLength))
                return ParseEnd.Paused;
            if (PcapHeader.StartsFile(parser.Input.Unread))
                return ParseEnd.OtherFile;

            var type = (BlockType)_order.ReadUInt32(parser.Input.Unread);
            bool isPacket = _section is { IsSkipped: false } && type is BlockType.EnhancedPacket or BlockType.SimplePacket or BlockType.ObsoletePacket;
            if (batch.IsForked && !isPacket)
                throw parser.EndOfFork();
            if (type == BlockType.SectionHeader || _section is null)
            {
                if (batch.Count == 0 && batch.BlockList.Count == 0)
                    ParseSectionHeader();
                return ParseEnd.Paused;
            }

            if ((!isPacket && batch.Count > 0) || !TryFrame(out ReadOnlySpan<byte> block))
                return ParseEnd.Paused;
            if (isPacket)
                AddPacket(type, block);
            else
                AddBlock(_section, block);
            parser.Input.Start += block.Length;
        }
    }

    public override FormatParser Fork(CaptureParser fork) => new PcapNgParser(fork) { _section = _section, _order = _order };

    public override string DescribeCut(ReadOnlySpan<byte> start, long present) => present < PcapNgBlock.FrameLength
        ? "at the start of a block"
        : $"in a block ({BlockNames.Of((BlockType)_order.ReadUInt32(start))}): {present} of its {parser.Needed} bytes are there";

    public override string? CheckLastWord(uint littleEndianWord, int length)
    {
        uint trailing = _order == ByteOrder.LittleEndian ? littleEndianWord : BinaryPrimitives.ReverseEndianness(littleEndianWord);
        return ((trailing + 3L) & ~3) == length ? null
            : trailing == 0 ? $"a block of {length} bytes ends in zeros, where its length should be"
            : $"a block's length is {length} at its start and {trailing} at its end";
    }

    /// <summary>The per-packet loop. It stops at anything but a sound Enhanced Packet Block that is wholly buffered.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private void ParseEnhancedPackets<TOrder>()
        where TOrder : struct, IByteOrder
    {
        ReadOnlySpan<byte> bytes = parser.Input.Bytes.AsSpan(0, parser.Input.End);
        PacketRecord[] records = parser.Batch.RecordArray;
        (int position, int count) = (parser.Input.Start, parser.Batch.Count);
        (uint interfaces, uint limit) = ((uint)parser.Batch.InterfaceCount, (uint)parser.Options.MaxRecordLength - EmptyEnhancedLength);
        while ((uint)count < (uint)records.Length && (ulong)(uint)position + PacketBlock.HeaderLength <= (uint)bytes.Length)
        {
            ReadOnlySpan<byte> header = bytes.Slice(position, PacketBlock.HeaderLength);
            uint length = TOrder.Order.ReadUInt32(header, 4);
            uint interfaceId = TOrder.Order.ReadUInt32(header, 8);
            uint captured = TOrder.Order.ReadUInt32(header, 20);
            uint room = length - EmptyEnhancedLength;
            int next = position + (int)length;
            if (TOrder.Order.ReadUInt32(header) != (uint)BlockType.EnhancedPacket || room > limit || (uint)next > (uint)bytes.Length
                || (length & 3) != 0 || captured > room || interfaceId >= interfaces || TOrder.Order.ReadUInt32(bytes.Slice(next - 4, 4)) != length)
            {
                break;
            }

            ref PacketRecord record = ref records[count];
            record.Ticks = TOrder.Order.ReadTicks(header, 12);
            record.Start = position;
            record.Length = (int)length - 4;
            record.CapturedLength = (int)captured;
            record.OriginalLength = TOrder.Order.ReadUInt32(header, 24);
            record.Interface = (int)interfaceId;
            record.Ordinal = (ushort)count;
            record.HeaderLength = PacketBlock.HeaderLength;
            record.Kind = RecordKind.Enhanced;
            count++;
            position = next;
        }

        parser.Input.Start = position;
        parser.Batch.Count = count;
    }

    /// <summary>Checks the two lengths of the next block. False if it is not all buffered.</summary>
    private bool TryFrame(out ReadOnlySpan<byte> block)
    {
        block = [];
        ReadOnlySpan<byte> bytes = parser.Input.Unread;
        uint stated = _order.ReadUInt32(bytes, 4);
        if (stated == 0 && !bytes[4..PcapNgBlock.FrameLength].ContainsAnyExcept((byte)0))
            throw parser.Breach(Rules.Zeros, ZeroRuns.Reason);
        if (stated < PcapNgBlock.FrameLength)
            throw parser.Damage(CaptureErrorKind.Malformed, $"a block claims {stated} bytes, and the least is {PcapNgBlock.FrameLength}");
        if (stated > parser.Options.MaxRecordLength)
            throw parser.TooLong("a block", stated);

        // Some writers leave the padding out of the length. Wireshark rounds up, and so do we.
        int length = Padding.RoundUp((int)stated);
        if (!parser.Has(length))
            return false;
        if (CheckLastWord(ByteOrder.LittleEndian.ReadUInt32(bytes, length - 4), length) is { } reason)
            throw parser.Damage(CaptureErrorKind.Malformed, reason);
        block = bytes[..length];
        return true;
    }

    private void ParseSectionHeader()
    {
        _order = SectionHeaderBlock.ReadByteOrder(parser.Input.Unread) ?? throw (parser.Input.Offset == 0
            ? FileIdentifier.Refuse(parser.Input.Unread, parser)
            : parser.Breach(Rules.ByteOrderMagic, "a section header has no byte-order magic"));
        if (!TryFrame(out ReadOnlySpan<byte> bytes))
            return;
        if (PcapNgBlock.Parse(new(bytes.ToArray(), _order)) is not SectionHeaderBlock header)
            throw parser.Damage(CaptureErrorKind.Malformed, $"a section header has only {bytes.Length} bytes");

        _section = new CaptureSection(CaptureFormat.PcapNg, _order, header.Version, parser.Input.Offset)
        {
            Options = header.Options,
            IsSkipped = !header.IsKnownVersion,
        };
        if (_section.IsSkipped)
            WarnSkipped(parser.Warnings, _section.Offset, header.Version);

        _section = parser.StartSection(_section);
        Deliver(header);
        parser.Input.Start += bytes.Length;
    }

    private void AddPacket(BlockType type, ReadOnlySpan<byte> block)
    {
        bool isSimple = type == BlockType.SimplePacket;
        int headerLength = isSimple ? PacketBlock.SimpleHeaderLength : PacketBlock.HeaderLength;
        if (block.Length < headerLength + 4)
            throw parser.Damage(CaptureErrorKind.Malformed, $"a packet block has only {block.Length} bytes");

        uint interfaceId = isSimple ? 0 : type == BlockType.ObsoletePacket ? _order.ReadUInt16(block, 8) : _order.ReadUInt32(block, 8);
        if (interfaceId >= parser.Batch.InterfaceCount)
            throw parser.Breach(Rules.UndeclaredInterface, $"a packet is on interface {interfaceId}, which its section has not declared");

        uint original = _order.ReadUInt32(block, headerLength - 4);
        uint captured = isSimple ? PacketBlock.SimpleCapturedLength(original, parser.Interfaces[0].SnapLength) : _order.ReadUInt32(block, 20);
        if (captured > block.Length - headerLength - 4)
            throw parser.Breach(Rules.CapturedLength, $"a packet claims {captured} bytes in a block of {block.Length}");

        int count = parser.Batch.Count++;
        parser.Batch.RecordArray[count] = new PacketRecord
        {
            Ticks = isSimple ? 0 : _order.ReadTicks(block, 12),
            Start = parser.Input.Start,
            Length = block.Length - 4,
            CapturedLength = (int)captured,
            OriginalLength = original,
            Interface = (int)interfaceId,
            Ordinal = (ushort)count,
            HeaderLength = (byte)headerLength,
            Kind = isSimple ? RecordKind.Simple : type == BlockType.ObsoletePacket ? RecordKind.Obsolete : RecordKind.Enhanced,
        };
    }

    private void AddBlock(CaptureSection section, ReadOnlySpan<byte> bytes)
    {
        var stored = new BlockBytes(bytes.ToArray(), _order);
        PcapNgBlock block = section.IsSkipped ? new PcapNgBlock(stored) : PcapNgBlock.Parse(stored);
        switch (block)
        {
            case var _ when section.IsSkipped:
                break;
            case InterfaceDescriptionBlock description:
                block.Interface = parser.AddInterface(description.LinkType, description.SnapLength, description.Options, section);
                break;
            case InterfaceStatisticsBlock statistics when statistics.InterfaceId < parser.Batch.InterfaceCount:
                block.Interface = parser.Interfaces[(int)statistics.InterfaceId];
                break;
            case InterfaceStatisticsBlock:
                WarnMalformed(block, "is for an interface that its section has not declared");
                break;
            case DecryptionSecretsBlock or { Type: BlockType.DarwinProcess }:
                section.Carry(block);
                break;
            case { IsOpaque: true, Type: BlockType.InterfaceDescription }:
                throw parser.Damage(CaptureErrorKind.Malformed, $"an interface description has only {block.Length} bytes");
            case { IsOpaque: true } when Enum.IsDefined(block.Type):
                WarnMalformed(block, "is too short for what it claims to hold");
                break;
        }

        Deliver(block);
    }

    private void Deliver(PcapNgBlock block)
    {
        block.Offset = parser.Input.Offset;
        block.Section = _section;
        parser.Batch.BlockList.Add(block);
        if (block.IsOpaque)
            return;
        if (block.Options.IsCut)
            WarnMalformed(block, "has an option that runs past its end");
        if (block.Options.FirstOrDefault(static option => !option.IsValid) is { } invalid)
            WarnMalformed(block, $"has an {invalid.Type} option of an invalid length");
    }

    private void WarnMalformed(PcapNgBlock block, string fault) =>
        parser.Warnings.Add(CaptureWarningKind.Malformed, $"the {block.Name} block at offset {parser.Input.Offset} {fault}, which is ignored", block.Name + fault);
}
