using Capstan.PcapNg;

namespace Capstan.Integrity.Conformance;

/// <summary>Applies the rules to a file's batches, in order. The checker and the strict reader share it.</summary>
internal sealed class Inspector
{
    private readonly TcpdumpRules _tcpdump;
    private CaptureSection? _section;
    private (long Start, long StatedLength) _body = (0, -1);
    private long _packetsBeforeSection;
    private int _interfaces;
    private CaptureSection? _reportedVariant;

    /// <summary>The offset of the section's second interface, until it is reported beside a simple packet.</summary>
    private long? _secondInterface;

    public Inspector() => _tcpdump = new(Log);

    public PacketRules Packets { get; } = new();

    public FindingLog Log => Packets.Log;

    /// <param name="batch">The next batch.</param>
    /// <param name="checkedApart">Has its packets, or none if they are yet to be checked.</param>
    public FindingLog Inspect(PacketBatch batch, PacketRules? checkedApart = null)
    {
        if (batch.Section is { } section && section != _section)
            StartSection(section, batch);
        CheckVariant();
        foreach (PcapNgBlock block in batch.BlockList)
            Inspect(block);
        if (checkedApart is { Count: > 0 })
            Packets.Append(checkedApart);
        else
            Packets.Add(batch);
        CheckSimplePackets();
        return Log;
    }

    /// <summary>Applies the rules that need the end of an undamaged file.</summary>
    public FindingLog Finish(long length)
    {
        EndSection(length);
        _tcpdump.Finish();
        return Log;
    }

    private void StartSection(CaptureSection section, PacketBatch batch)
    {
        EndSection(section.Offset);
        Log.Place = (section.Offset, null);
        if (_section is not null && (_section.Format == CaptureFormat.Pcap || section.Format == CaptureFormat.Pcap))
            Log.Add(Rules.JoinedFiles)?.Message = "another file's header starts here, which other readers take for damage; join captures with 'capstan merge'";
        (_section, _packetsBeforeSection, _interfaces, _secondInterface, Packets.FirstSimple) = (section, Packets.Count, 0, null, null);
        if (section.Format == CaptureFormat.Pcap)
            CheckPcapHeader(batch.Buffer.AsSpan(batch.Source));
        else if (section.IsSkipped)
            Log.Add(Rules.Version)?.Message = $"the section has the unknown version {section.Version}, so readers skip it or stop";
        else if (section.Version.Minor != 0)
            Log.Add(Rules.OldVersion)?.Message = $"the section has version {section.Version}, which is read as 1.0 and should not be written";
    }

    private void EndSection(long end)
    {
        CheckSimplePackets();
        (long actual, long stated) = (end - _body.Start, _body.StatedLength);
        _body.StatedLength = -1;
        if (_section is null || stated == -1 || stated == actual)
            return;
        Log.Place = (_section.Offset, null);
        Log.Add(stated > actual && stated % 4 == 0 ? Rules.SectionCut : Rules.SectionLength)?.Message = $"the section header states {stated} bytes, and {actual} follow it";
    }

    /// <summary>From a pipe, a variant can come to light after its header.</summary>
    private void CheckVariant()
    {
        if (_section?.Variant is not { } variant || _section == _reportedVariant)
            return;
        _reportedVariant = _section;
        Log.Place = (_section.Offset, null);
        Log.Add(Rules.PcapVariant)?.Message = variant switch
        {
            "Ixia" => "this is Ixia's variant of pcap, which tcpdump refuses",
            "modified" => "this is modified pcap, which few programs read",
            _ => $"this is the {variant} variant of pcap, which tcpdump misreads",
        };
    }

    private void CheckPcapHeader(ReadOnlySpan<byte> bytes)
    {
        const uint ReservedBits = 0x03FF_0000, FcsPresent = 0x0400_0000, SpareBit = 0x0800_0000, FcsLength = 0xF000_0000;
        var header = PcapHeader.Parse(bytes);
        uint word = header.Order.ReadUInt32(bytes, 20);
        if (header.Version is { Major: 2, Minor: > 4 } or { Major: 543, Minor: > 0 })
            Log.Add(Rules.Version)?.Message = $"the header has the unknown version {header.Version}, which tcpdump refuses";
        else if (header.Version != new Version(2, 4))
            Log.Add(Rules.OldVersion)?.Message = $"the header has version {header.Version}; the current one is 2.4";
        if (header.ReservedWords != (0, 0))
            Log.Add(Rules.HeaderReserved)?.Message = "the header's reserved words, once a time zone and an accuracy, are not 0";
        if (header.SnapLength == 0)
            Log.Add(Rules.SnapLengthZero)?.Message = "the snap length is 0";
        if ((word & ReservedBits) != 0)
            Log.Add(Rules.LinkTypeBits)?.Message = $"the link-type word 0x{word:x8} has reserved bits set, so libpcap and Wireshark refuse the file";
        if ((word & SpareBit) != 0 || ((word & FcsLength) != 0 && (word & FcsPresent) == 0))
            Log.Add(Rules.FcsBits)?.Message = $"the link-type word 0x{word:x8} has high bits that libpcap and Wireshark ignore";
        CheckLinkType(header.LinkType);
    }

    private void Inspect(PcapNgBlock block)
    {
        if (_section is not { IsSkipped: false })
            return;
        Log.Place = (block.Offset, null);
        BlockRules.Check(block, Log);
        _tcpdump.Check(block);
        switch (block)
        {
            case SectionHeaderBlock header:
                _body = (header.Offset + header.Length, header.SectionLength);
                break;
            case InterfaceDescriptionBlock description:
                CheckLinkType(description.LinkType);
                if (++_interfaces == 2)
                    _secondInterface = block.Offset;
                break;
            case DecryptionSecretsBlock when Packets.Count > _packetsBeforeSection:
                Log.Add(Rules.SecretsLate)?.Message = "secrets come after packets, which tools may then not decrypt";
                break;
        }
    }

    private void CheckLinkType(LinkType linkType)
    {
        if (LinkTypes.Normalize(linkType) is var proper && proper != linkType)
            Log.Add(Rules.LinkType)?.Message = $"link type {(int)linkType} is one system's own number; files should have {(int)proper}";
        else if (LinkTypes.Find(linkType) is null)
            Log.Add(Rules.LinkType)?.Message = $"link type {(int)linkType} is not an assigned one, so tcpdump does not print its packets";
    }

    private void CheckSimplePackets()
    {
        if (_secondInterface is not { } second || Packets.FirstSimple is not { } simple)
            return;
        Log.Place = simple.Offset > second ? simple : (second, null);
        Log.Add(Rules.SimpleInterfaces)?.Message = "the section has several interfaces, and simple packets, which cannot name theirs";
        _secondInterface = null;
    }
}
