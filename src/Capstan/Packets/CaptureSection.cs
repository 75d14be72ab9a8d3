using Capstan.PcapNg;

namespace Capstan;

/// <summary>The two capture file formats.</summary>
public enum CaptureFormat
{
    /// <summary>The classic format: one link type, no metadata.</summary>
    Pcap,

    /// <summary>The block format, with interfaces, comments, statistics and secrets.</summary>
    PcapNg,
}

/// <summary>A part of a file with a header, byte order and interfaces of its own. Files joined with <c>cat</c> have several.</summary>
public sealed class CaptureSection
{
    /// <summary>The most bytes of secrets and process blocks that a section remembers for writers.</summary>
    internal const int MaxCarriedBytes = 8 << 20;

    private const int BlockOverhead = 128;
    private int _carriedBytes;

    internal CaptureSection(CaptureFormat format, ByteOrder byteOrder, Version version, long offset)
    {
        Format = format;
        ByteOrder = byteOrder;
        Version = version;
        Offset = offset;
    }

    /// <summary>The format of this section.</summary>
    public CaptureFormat Format { get; }

    /// <summary>The byte order of its numbers.</summary>
    public ByteOrder ByteOrder { get; }

    /// <summary>The format version in its header.</summary>
    public Version Version { get; }

    /// <summary>Where its header starts in the uncompressed file.</summary>
    public long Offset { get; }

    /// <summary>The kind of a pcap file that is not the standard one: <c>modified</c>, <c>Ixia</c>, <c>Nokia</c>, <c>Red Hat 6.1</c> or <c>SuSE 6.3</c>.</summary>
    /// <remarks>The last three show only in their records, so from a pipe they may not be known before the first packet.</remarks>
    public string? Variant { get; internal set; }

    /// <summary>The options of a pcapng section header; see <see cref="SectionOptions"/>.</summary>
    public OptionList Options { get; internal init; } = OptionList.Empty;

    /// <summary>Whether its version is unknown, so that none of its packets are read.</summary>
    public bool IsSkipped { get; internal init; }

    /// <summary>The two words of a pcap header that once held a time zone and an accuracy.</summary>
    internal (uint First, uint Second) ReservedWords { get; init; }

    /// <summary>Whether each pcap record has fields that the standard record lacks.</summary>
    internal bool HasExtendedRecords { get; set; }

    /// <summary>The blocks so far that later packets depend on, which a writer puts ahead of those packets.</summary>
    internal List<PcapNgBlock> Carried { get; } = [];

    /// <summary>How many such blocks there were: more than <see cref="Carried"/> holds once that is full.</summary>
    internal int CarriedCount { get; private set; }

    internal void ForgetCarried()
    {
        Carried.Clear();
        (CarriedCount, _carriedBytes) = (0, 0);
    }

    internal void Carry(PcapNgBlock block, bool mayKeep = true)
    {
        block.CarriedIndex = CarriedCount++;
        if (mayKeep && block.CarriedIndex == Carried.Count && block.Length + BlockOverhead <= MaxCarriedBytes - _carriedBytes)
        {
            Carried.Add(block);
            _carriedBytes += block.Length + BlockOverhead;
        }
    }
}
