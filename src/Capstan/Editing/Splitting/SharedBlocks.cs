using Capstan.PcapNg;

namespace Capstan.Editing.Splitting;

/// <summary>Which blocks are repeated in pieces.</summary>
internal static class SharedBlocks
{
    /// <summary>The most bytes of blocks that are held in memory for later pieces.</summary>
    public const int MaxLength = 64 << 20;

    /// <summary>Whether packets depend on a block, so that each piece with packets of its section needs it.</summary>
    public static bool Includes(PcapNgBlock block) =>
        block is SectionHeaderBlock or InterfaceDescriptionBlock or NameResolutionBlock or DecryptionSecretsBlock or { Type: BlockType.DarwinProcess };

    /// <summary>Whether a block goes ahead of the others. mergecap refuses a file that has names before its first interface.</summary>
    public static bool Leads(PcapNgBlock block) => block is SectionHeaderBlock or InterfaceDescriptionBlock;

    /// <summary>A block that makes a writer declare an interface.</summary>
    public static InterfaceDescriptionBlock Declaring(CaptureInterface source) => new(source.LinkType, source.SnapLength) { Interface = source };

    /// <summary>Counts a block towards <see cref="MaxLength"/>. False, with a warning, if there is no room for it.</summary>
    public static bool TryHold(PcapNgBlock block, ref long held, WarningLog warnings)
    {
        const int overhead = 128;
        if (Leads(block) || (held += block.Length + overhead) <= MaxLength)
            return true;
        warnings.Add(CaptureWarningKind.Dropped, $"pieces lack {block.Name} blocks past the first {MaxLength >> 20} MiB of metadata");
        return false;
    }
}
