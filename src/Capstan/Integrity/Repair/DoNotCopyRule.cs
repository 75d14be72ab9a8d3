using Capstan.PcapNg;

namespace Capstan.Integrity.Repair;

/// <summary>Leaves out the custom blocks and options whose writer forbids copying them into a changed file.</summary>
internal sealed class DoNotCopyRule(Salvage salvage)
{
    private readonly HashSet<string> _reported = [];

    public static bool Concerns(ReadOnlySpan<byte> block, ByteOrder order) =>
        MayConcern(block, order) && PcapNgBlock.Parse(new(block.ToArray(), order)) is var parsed
        && (parsed is CustomBlock { IsCopyable: false } || parsed.Options.Any(static option => !option.IsCopyable));

    /// <summary>Shortens a block in place, and returns its new length.</summary>
    public int Apply(Span<byte> block, ByteOrder order)
    {
        if (!Concerns(block, order) || !salvage.ChangesFile)
            return block.Length;

        var parsed = PcapNgBlock.Parse(new(block.ToArray(), order));
        string what = parsed is CustomBlock { IsCopyable: false } ? "blocks" : "options";
        if (_reported.Add(what))
            salvage.Note(RepairKind.Correction, $"dropped custom {what} that are marked do-not-copy, here and later");
        if (parsed is CustomBlock { IsCopyable: false })
            return 0;

        ReadOnlySpan<byte> options = parsed.OptionBytes;
        int end = block.Length - 4 - options.Length;
        var walker = new OptionWalker(options, order);
        while (walker.MoveNext())
        {
            if (!PcapNgOption.IsCopyableCode(walker.Code))
                continue;
            ReadOnlySpan<byte> option = options.Slice(walker.ValueStart - 4, 4 + Padding.RoundUp(walker.Value.Length));
            option.CopyTo(block[end..]);
            end += option.Length;
        }

        // The dropped option leaves room for the end of the list.
        int length = end + 8;
        order.WriteUInt32(block, end, 0);
        order.WriteUInt32(block, 4, (uint)length);
        order.WriteUInt32(block, length - 4, (uint)length);
        return length;
    }

    /// <summary>A quick look for the block's type or the options' codes, which spares most blocks the parsing.</summary>
    private static bool MayConcern(ReadOnlySpan<byte> block, ByteOrder order)
    {
        const uint DoNotCopyBlock = 0x4000_0BAD;
        return order.ReadUInt32(block) == DoNotCopyBlock || (order == ByteOrder.LittleEndian
            ? block.IndexOf<byte>([0xAC, 0x4B]) >= 0 || block.IndexOf<byte>([0xAD, 0x4B]) >= 0
            : block.IndexOf<byte>([0x4B, 0xAC]) >= 0 || block.IndexOf<byte>([0x4B, 0xAD]) >= 0);
    }
}
