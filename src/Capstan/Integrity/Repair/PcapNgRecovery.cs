using Capstan.PcapNg;

namespace Capstan.Integrity.Repair;

/// <summary>Recovers the blocks of pcapng sections.</summary>
internal sealed class PcapNgRecovery : IRecovery
{
    private const int CapturedOffset = BlockChains.CapturedOffset, EmptyPacketLength = PacketBlock.HeaderLength + 4, LeastSectionLength = 28, LeastInterfaceLength = 20;

    private readonly Salvage _salvage;
    private readonly ByteWindow _input;
    private readonly BlockChains _chains;
    private readonly SectionRebuilder _section;
    private readonly DoNotCopyRule _doNotCopy;
    private ByteOrder _order;
    private bool _followsGap = true;
    private bool _isUnknownVersion;

    public PcapNgRecovery(Salvage salvage, ByteOrder order)
    {
        (_salvage, _input, _order) = (salvage, salvage.Input, order);
        _chains = new BlockChains(salvage);
        _section = new SectionRebuilder(salvage, _chains);
        _doNotCopy = new DoNotCopyRule(salvage);
    }

    /// <summary>Starts at a section header, if one is here.</summary>
    public static IRecovery? AtHeader(Salvage salvage) => BlockChains.SectionOrderAt(salvage.Input, salvage.Position) is { } order ? new PcapNgRecovery(salvage, order) : null;

    public bool Step()
    {
        long start = _salvage.Position;
        if (RecordChains.FileHeaderAt(_input, start) is not null)
            return false;
        if (_chains.At(start, _order, Salvage.MaxRecordLength) is { } block)
        {
            if (!TryKeep(block))
                Skip(block.End, "a block with damaged fields");
        }
        else if (Reframe(start) is not { } reframed || !TryKeep(reframed, isReframed: true))
        {
            SkipDamage(start);
        }

        return true;
    }

    private void Skip(long end, string reason)
    {
        _salvage.SkipTo(end, reason);
        _followsGap = true;
    }

    private void SkipDamage(long start)
    {
        uint stated = _input.Word(start + 4, _order);
        bool isPacket = _input.Word(start, _order) == (uint)BlockType.EnhancedPacket && stated <= BlockChains.MaxCandidateLength
            && stated - (long)_input.Word(start + CapturedOffset, _order) is >= EmptyPacketLength and < 1024;
        string reason = _input.IsZero(start, PcapNgBlock.FrameLength) ? "zeros" : !isPacket ? "no readable block"
            : _input.Reaches(start + stated) ? "a packet that runs into damage" : "the file ends in a packet";
        long offset = start + 1;
        for (; _input.Reaches(offset + 1) && !RecordChains.StartsConvincingFile(_salvage, offset); offset++)
        {
            _input.Floor = offset;
            if (_chains.Confirm(offset, start, isPacket ? start + stated : 0, _order) is not { } order)
                continue;
            _order = order;
            break;
        }

        Skip(offset, reason);
    }

    /// <summary>Finds the extent of a block of which one length is wrong, from the other.</summary>
    private FramedBlock? Reframe(long start)
    {
        ByteOrder order = BlockChains.SectionOrderAt(_input, start) ?? _order;
        var type = (BlockType)_input.Word(start, order);
        if (!Enum.IsDefined(type))
            return null;

        uint stated = _input.Word(start + 4, order);
        if (stated is > PcapNgBlock.FrameLength and <= BlockChains.MaxCandidateLength && stated % 4 == 0 && IsBoundary(start + stated, order)
            && new FramedBlock(start, (int)stated, type, order) is var block && HasOnlyBadTrailer(block))
        {
            return block;
        }

        for (int length = PcapNgBlock.FrameLength; length <= BlockChains.MaxCandidateLength && _input.Reaches(start + length) && _salvage.CanAffordStep(); length += 4)
        {
            if (_input.Word(start + length - 4, order) == length && IsBoundary(start + length, order))
                return new FramedBlock(start, length, type, order);
        }

        return null;
    }

    private bool IsBoundary(long offset, ByteOrder order) => _input.EndsAt(offset) || _chains.At(offset, order) is not null;

    private bool HasOnlyBadTrailer(FramedBlock block)
    {
        // Another block's last word is the sign of a missing stretch, and zeros before it of a zeroed one.
        uint trailer = _input.Word(block.End - 4, block.Order);
        bool isSuspect = trailer == 0 ? _input.IsZero(block.End - 12, 8) : trailer % 4 == 0 && trailer is >= EmptyPacketLength and <= Salvage.ConvincingSpan;
        if (!isSuspect)
            return true;
        uint captured = _input.Word(block.Offset + CapturedOffset, block.Order);
        return block.Type == BlockType.EnhancedPacket && captured <= block.Length - EmptyPacketLength && _section.InterfaceOf(block) is var id && id < _section.Interfaces.Count
            && PacketEvidence.HasGoodChecksum(_input.Peek(block.Offset + PacketBlock.HeaderLength, (int)captured), _section.Interfaces[(int)id].LinkType, block.Order);
    }

    private bool TryKeep(FramedBlock block, bool isReframed = false)
    {
        bool isSection = block.Type == BlockType.SectionHeader;
        if (isSection && (block.Length < LeastSectionLength || BlockChains.SectionOrderAt(_input, block.Offset) is null))
            return false;

        // A section header whose first word is overwritten would pass for an unknown block.
        if (!Enum.IsDefined(block.Type) && _input.Word(block.Offset + 8, block.Order) == SectionHeaderBlock.ByteOrderMagic)
            return false;
        if (_followsGap)
        {
            _isUnknownVersion &= _section.Order == block.Order;
            _section.ResumeAt(block);
        }

        _followsGap = false;
        uint? captured = null;
        if (!_isUnknownVersion && !isSection && !Admit(block, out captured))
            return false;
        if (isReframed || captured is not null)
            _salvage.Note(RepairKind.Correction, isReframed ? $"a block's length is {block.Length}" : $"a packet's captured length is {captured}");

        bool hasTrueLength = isSection && StartSection(block);
        _salvage.PcapOrder = null;
        _salvage.HasOtherContent |= !isSection && block.Type != BlockType.InterfaceDescription;
        Span<byte> copy = _salvage.Stage(block.Length);
        if (isReframed)
        {
            block.Order.WriteUInt32(copy, 4, (uint)block.Length);
            block.Order.WriteUInt32(copy, block.Length - 4, (uint)block.Length);
        }

        if (captured is { } length)
            block.Order.WriteUInt32(copy, CapturedOffset, length);
        if (isSection && !hasTrueLength && !_isUnknownVersion)
            copy.Slice(SectionHeaderBlock.SectionLengthOffset, 8).Fill(0xFF);
        _salvage.Commit(block.Length, _isUnknownVersion ? block.Length : _doNotCopy.Apply(copy, block.Order));
        _salvage.Packets += block.IsPacket && !_isUnknownVersion ? 1 : 0;
        return true;
    }

    /// <summary>Returns whether the length that the header states for its section is seen to hold.</summary>
    private bool StartSection(FramedBlock header)
    {
        _section.Start(_order = header.Order);
        ReadOnlySpan<byte> fields = _input.Peek(header.Offset + 12, 12);
        _isUnknownVersion = (_order.ReadUInt16(fields), _order.ReadUInt16(fields, 2)) is not (1, 0 or 2);
        long stated = (long)_order.ReadUInt64(fields, 4);
        return stated >= 0 && _chains.Sample(header.End, _order).Sum(static block => (long)block.Length) == stated
            && !(_chains.Sample(header.End, _order).Any(block => DoNotCopyRule.Concerns(_input.Peek(block.Offset, block.Length), _order)) && _salvage.ChangesFile);
    }

    /// <summary>Checks a block's fields as a reader would, and gives the captured length if that must be corrected.</summary>
    private bool Admit(FramedBlock block, out uint? corrected)
    {
        corrected = null;
        if (block.Type == BlockType.InterfaceDescription)
        {
            if (block.Length < LeastInterfaceLength || _section.IsFull)
                return false;
            _section.Interfaces.Add(((LinkType)_order.ReadUInt16(_input.Peek(block.Offset + 8, 2)), _input.Word(block.Offset + 12, _order)));
        }

        if (!block.IsPacket)
            return true;
        if (block.Type == BlockType.SimplePacket)
        {
            return block.Length > PacketBlock.SimpleHeaderLength && _section.TryDeclare(1, block)
                && PacketBlock.SimpleCapturedLength(_input.Word(block.Offset + 8, _order), _section.Interfaces[0].SnapLength) <= block.Length - PacketBlock.SimpleHeaderLength - 4;
        }

        if (block.Length < EmptyPacketLength)
            return false;
        (uint captured, uint original) = (_input.Word(block.Offset + CapturedOffset, _order), _input.Word(block.Offset + CapturedOffset + 4, _order));
        int room = block.Length - EmptyPacketLength;

        // Some writers store the whole packet and state the snap length.
        bool isSnapped = _section.InterfaceOf(block) is var id && id < _section.Interfaces.Count && captured > 0 && captured == _section.Interfaces[(int)id].SnapLength;
        if (captured != original && (!isSnapped || captured > room) && !FillsBlock(block, captured) && FillsBlock(block, original))
            corrected = original;
        else if (captured > room || (captured == 0 && !FillsBlock(block, 0) && _input.IsZero(block.Offset + CapturedOffset, 12)))
            return false;
        return _section.TryDeclare(id + 1L, block);
    }

    /// <summary>Whether so much data, and well-formed options after it, fill a packet block exactly.</summary>
    private bool FillsBlock(FramedBlock block, uint captured)
    {
        if (captured > block.Length - EmptyPacketLength)
            return false;
        long offset = block.Offset + PacketBlock.HeaderLength + Padding.RoundUp((int)captured), end = block.End - 4;
        while (offset < end && _input.Word(offset, _order) != 0 && _salvage.CanAffordStep())
            offset += 4 + Padding.RoundUp(_order.ReadUInt16(_input.Peek(offset + 2, 2)));
        return offset == end || (offset == end - 4 && _input.Word(offset, _order) == 0);
    }
}
