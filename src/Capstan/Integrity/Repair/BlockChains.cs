using Capstan.PcapNg;

namespace Capstan.Integrity.Repair;

/// <summary>A pcapng block whose two lengths agree.</summary>
internal readonly record struct FramedBlock(long Offset, int Length, BlockType Type, ByteOrder Order)
{
    public long End => Offset + Length;

    public bool IsPacket => Type is BlockType.EnhancedPacket or BlockType.ObsoletePacket or BlockType.SimplePacket;
}

/// <summary>Judges whether pcapng blocks start at an offset, by following their lengths.</summary>
internal sealed class BlockChains(Salvage salvage)
{
    /// <summary>The longest block that can end a gap, or have a length corrected.</summary>
    public const int MaxCandidateLength = 1 << 20;

    /// <summary>Where the captured length is in a packet block.</summary>
    public const int CapturedOffset = 20;

    private const int TrailerReach = 2048;

    private readonly ByteWindow _input = salvage.Input;

    /// <summary>The end of the last chain that was found to lie inside a packet.</summary>
    private long _nestedEnd;

    public static ByteOrder? SectionOrderAt(ByteWindow input, long offset) =>
        input.Word(offset, default) == (uint)BlockType.SectionHeader && input.Peek(offset, PcapNgBlock.FrameLength) is { Length: PcapNgBlock.FrameLength } bytes
            ? SectionHeaderBlock.ReadByteOrder(bytes)
            : null;

    public static bool StartsConvincingSection(Salvage salvage, long offset) =>
        SectionOrderAt(salvage.Input, offset) is { } order && new BlockChains(salvage).Follow(offset, order) is var end && end > offset
        && (end - offset > Salvage.ConvincingSpan || salvage.Input.EndsAt(end));

    public FramedBlock? At(long offset, ByteOrder order, int maxLength = MaxCandidateLength)
    {
        order = SectionOrderAt(_input, offset) ?? order;
        uint stated = _input.Word(offset + 4, order);
        if (stated < PcapNgBlock.FrameLength || stated > maxLength)
            return null;
        int length = Padding.RoundUp((int)stated);
        return ((_input.Word(offset + length - 4, order) + 3L) & ~3) == length ? new(offset, length, (BlockType)_input.Word(offset, order), order) : null;
    }

    /// <summary>The blocks that follow each other from an offset on, up to the next section.</summary>
    public IEnumerable<FramedBlock> Sample(long start, ByteOrder order)
    {
        long offset = start;
        for (; offset - start < Salvage.SampleSpan && salvage.CanAffordStep() && At(offset, order) is { Type: not BlockType.SectionHeader } block; offset = block.End)
            yield return block;
    }

    /// <summary>The byte order of a true block that starts here; null if none does.</summary>
    /// <param name="offset">The candidate.</param>
    /// <param name="gapStart">Where the damage starts.</param>
    /// <param name="carrierEnd">Where a damaged packet block says that it ends. A chain must get past that place.</param>
    /// <param name="expected">The byte order before the damage.</param>
    public ByteOrder? Confirm(long offset, long gapStart, long carrierEnd, ByteOrder expected)
    {
        if (offset < _nestedEnd || (KnownAt(offset, ByteOrder.LittleEndian) ?? KnownAt(offset, ByteOrder.BigEndian)) is not { } first)
            return null;
        if (first.Type == BlockType.EnhancedPacket && _input.Word(offset + CapturedOffset, first.Order) > first.Length)
            return null;

        // From three bytes earlier, the small numbers of a little-endian block read the same in big-endian.
        long end = Follow(offset, first.Order);
        if (first.Order == ByteOrder.BigEndian && Follow(offset + 3, ByteOrder.LittleEndian) - 3 - end is var lead && (lead > 0 || (lead == 0 && expected != first.Order)))
            return null;
        if (_input.EndsAt(end) || (end >= carrierEnd && (end - offset > Salvage.ConvincingSpan || !IsBeforeCarrierTrailer(offset, end, gapStart))))
            return first.Order;
        _nestedEnd = end;
        return null;
    }

    private FramedBlock? KnownAt(long offset, ByteOrder order) =>
        _input.Word(offset, order) is not 0 and uint type && (type <= 10 || Enum.IsDefined((BlockType)type)) && At(offset, order) is { } block
        && block.Length > PcapNgBlock.FrameLength && Enum.IsDefined(block.Type)
            ? block
            : null;

    private long Follow(long start, ByteOrder order)
    {
        long offset = start;
        while (offset - start <= Salvage.ConvincingSpan && (offset == start || salvage.CanAffordStep()) && At(offset, order) is { } block)
            (offset, order) = (block.End, block.Order);
        return offset;
    }

    /// <summary>Whether a chain is soon followed by the last word of a block that began before it.</summary>
    private bool IsBeforeCarrierTrailer(long start, long end, long gapStart)
    {
        for (long next = end + 4; next - end < TrailerReach && _input.Reaches(next) && salvage.CanAffordStep(); next++)
        {
            foreach (ByteOrder order in (ReadOnlySpan<ByteOrder>)[ByteOrder.LittleEndian, ByteOrder.BigEndian])
            {
                uint length = _input.Word(next - 4, order);
                bool spansChain = length % 4 == 0 && next - length < start && next - length >= gapStart - Salvage.ConvincingSpan && length <= Salvage.ConvincingSpan;
                if (spansChain && (_input.EndsAt(next) || KnownAt(next, order) is not null))
                    return true;
            }
        }

        return false;
    }
}
