using Capstan.PcapNg;

namespace Capstan.Editing.Edits;

/// <summary>The options that an edit makes wrong.</summary>
internal static class StaleOptions
{
    public const uint FcsLengthBits = 15 << 5;

    public static bool IsCompiledFilter(PcapNgOption option) => InterfaceOptions.Filter.Matches(option) && option.Value.Span is [1, ..];

    public static bool IsFlags(ushort code, ReadOnlySpan<byte> value) => code == PacketOptions.Flags.Code && value.Length == 4;

    /// <summary>The edit for a packet whose bytes change. Only a new link layer makes its FCS length wrong: a cut packet still had one on the wire.</summary>
    public static EditedBatch.OptionEdit Remover(WarningLog warnings, bool hasNewLinkLayer) => (code, value, order) =>
    {
        bool isHash = code == PacketOptions.Hash.Code;
        bool hasStaleFcs = hasNewLinkLayer && IsFlags(code, value) && (order.ReadUInt32(value) & FcsLengthBits) != 0;
        if (hasStaleFcs)
            order.WriteUInt32(value, 0, order.ReadUInt32(value) & ~FcsLengthBits);
        if (isHash || hasStaleFcs)
            Report(warnings);
        return !isHash;
    };

    public static void Report(WarningLog warnings) =>
        warnings.Add(CaptureWarningKind.Dropped, "dropped the packet hashes, FCS lengths or compiled capture filters that the edit made wrong");
}
