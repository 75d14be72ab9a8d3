using Capstan.PcapNg;

namespace Capstan.Integrity.Conformance;

/// <summary>What is valid pcapng and still stops libpcap, which fits every file to its first interface.</summary>
internal sealed class TcpdumpRules(FindingLog log)
{
    public const int MaxBlockLength = 16 << 20;
    private const int MaxFirstHeaderLength = 1 << 20, DBus = 231, UsbPcap = 249, Ebhscr = 279;

    private ByteOrder? _order;
    private CaptureInterface? _first;

    /// <summary>The most captured bytes that libpcap takes on an interface. Only in pcapng can the snap length raise that.</summary>
    public static uint MaxPacketLength(CaptureInterface source) =>
        source is { Section.Format: CaptureFormat.PcapNg, SnapLength: > 0 and <= int.MaxValue } ? source.SnapLength : (int)source.LinkType switch
        {
            DBus => 128 << 20,
            Ebhscr => 8 << 20,
            UsbPcap => 1 << 20,
            _ => PcapHeader.UsualMaxSnapLength,
        };

    public static void CheckBlockLength(int length, CaptureInterface? source, FindingLog log)
    {
        if (length > MaxBlockLength && (int?)source?.LinkType != DBus)
            log.Add(Rules.TcpdumpBlockSize)?.Message = $"tcpdump stops at this block of {length} bytes; its limit is 16 MiB";
    }

    public void Check(PcapNgBlock block)
    {
        if (_order is null && block.Length > MaxFirstHeaderLength)
            log.Add(Rules.TcpdumpBlockSize)?.Message = $"tcpdump refuses a first section header of {block.Length} bytes; its limit is 1 MiB";
        else
            CheckBlockLength(block.Length, _first, log);
        _order ??= block.ByteOrder;
        if (block is SectionHeaderBlock && block.ByteOrder != _order)
            log.Add(Rules.TcpdumpByteOrders)?.Message = "tcpdump stops at this section, whose byte order differs from the first one's";
        if (block is InterfaceDescriptionBlock { Interface: { } source })
            Check(source);
    }

    public void Finish()
    {
        log.Place = (0, null);
        if (_order is not null && _first is null)
            log.Add(Rules.TcpdumpNoInterface)?.Message = "tcpdump refuses a file with no interface";
    }

    private void Check(CaptureInterface source)
    {
        if (source.Resolution.Exponent > (source.Resolution.IsBinary ? 63 : 19))
            log.Add(Rules.TcpdumpResolution)?.Message = $"tcpdump stops at this interface, whose clock ticks in {source.Resolution}";
        if (_first is null)
            _first = source;
        else if (source.LinkType != _first.LinkType)
            log.Add(Rules.TcpdumpLinkTypes)?.Message = $"tcpdump stops at this {LinkTypes.NameOf(source.LinkType)} interface, as the first is {LinkTypes.NameOf(_first.LinkType)}";
        else if ((int)source.LinkType is (>= 100 and <= 103) or 106)
            log.Add(Rules.TcpdumpSecondInterface)?.Message = $"tcpdump stops at a second {LinkTypes.NameOf(source.LinkType)} interface";
        else if (MaxPacketLength(source) != MaxPacketLength(_first))
            log.Add(Rules.TcpdumpSnapLengths)?.Message = $"tcpdump stops at this interface with snap length {source.SnapLength}, as the first has {_first.SnapLength}";
    }
}
