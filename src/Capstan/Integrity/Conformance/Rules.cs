namespace Capstan.Integrity.Conformance;

/// <summary>Something that a file can get wrong. A strict reader stops at a breach of a required rule.</summary>
internal sealed record Rule(string Id, FindingSeverity Severity, bool IsRequired, string? Specification);

/// <summary>Every rule. The identifiers are kept for good, and the manual has a row for each.</summary>
internal static class Rules
{
    public static readonly Rule CutShort = Error("cut-short", "pcap 3, pcapng 3.1");
    public static readonly Rule Zeros = Error("zeros", null);
    public static readonly Rule Compression = Error("compression", null);
    public static readonly Rule TextMode = Error("text-mode", "pcapng 4.1, 11.1");
    public static readonly Rule TooLarge = Error("too-large", null);
    public static readonly Rule Version = Error("version", "pcap 4, pcapng 4.1");
    public static readonly Rule JoinedFiles = Error("joined-files", "pcap 3");
    public static readonly Rule LinkTypeBits = Error("link-type-bits", "pcap 4");
    public static readonly Rule CapturedLength = Error("captured-length", "pcap 5, pcapng 4.3");
    public static readonly Rule BlockLength = Error("block-length", "pcapng 3.1");
    public static readonly Rule BlockAlignment = Error("block-alignment", "pcapng 3.1");
    public static readonly Rule ByteOrderMagic = Error("byte-order-magic", "pcapng 4.1");
    public static readonly Rule SectionCut = Error("section-cut", "pcapng 4.1");
    public static readonly Rule UndeclaredInterface = Error("undeclared-interface", "pcapng 4.2");
    public static readonly Rule OptionLength = Error("option-length", "pcapng 3.5");
    public static readonly Rule ClockRepeated = Error("clock-repeated", "pcapng 4.2");
    public static readonly Rule NameRecord = Error("name-record", "pcapng 4.5");
    public static readonly Rule JournalTime = Error("journal-time", "pcapng 4.7");
    public static readonly Rule SecretsLength = Error("secrets-length", "pcapng 4.8");

    public static readonly Rule SnapLengthZero = Must("snap-length-zero", "pcap 4");
    public static readonly Rule FcsBits = Must("fcs-bits", "pcap 4");
    public static readonly Rule TimeFraction = Must("time-fraction", "pcap 5");
    public static readonly Rule OverSnapLength = Must("over-snap-length", "pcap 5, pcapng 4.3");
    public static readonly Rule SectionLength = Must("section-length", "pcapng 4.1");
    public static readonly Rule InterfaceReserved = Must("interface-reserved", "pcapng 4.2");
    public static readonly Rule InterfaceSpeed = Must("interface-speed", "pcapng 4.2");
    public static readonly Rule Padding = Must("padding", "pcapng 3.6.2");
    public static readonly Rule OptionsEnd = Must("options-end", "pcapng 3.5");
    public static readonly Rule OptionIgnored = Must("option-ignored", "pcapng 3.5");
    public static readonly Rule OptionRepeated = Must("option-repeated", "pcapng 3.5");
    public static readonly Rule TextEncoding = Must("text-encoding", "pcapng 3.5");
    public static readonly Rule PacketFlags = Must("packet-flags", "pcapng 4.3.1");
    public static readonly Rule SimpleInterfaces = Must("simple-interfaces", "pcapng 4.4");
    public static readonly Rule SimpleLength = Must("simple-length", "pcapng 4.4");
    public static readonly Rule NamesEnd = Must("names-end", "pcapng 4.5");
    public static readonly Rule SecretsLine = Must("secrets-line", "pcapng 4.8");

    public static readonly Rule OldVersion = Advice("old-version", "pcap 4, pcapng 4.1");
    public static readonly Rule PcapVariant = Advice("pcap-variant", "pcap 4");
    public static readonly Rule HeaderReserved = Advice("header-reserved", "pcap 4");
    public static readonly Rule LinkType = Advice("link-type", "pcap 4, pcapng 4.2");
    public static readonly Rule OverOriginalLength = Advice("over-original-length", "pcap 5, pcapng 4.3");
    public static readonly Rule UnderCaptured = Advice("under-captured", "pcap 5, pcapng 4.3");
    public static readonly Rule TimeBackwards = Advice("time-backwards", null);
    public static readonly Rule TextTerminator = Advice("text-terminator", "pcapng 3.5");
    public static readonly Rule CommentLines = Advice("comment-lines", "pcapng 3.5");
    public static readonly Rule TimeZone = Advice("time-zone", "pcapng 4.2");
    public static readonly Rule SecretsLate = Advice("secrets-late", "pcapng 4.8");
    public static readonly Rule LocalUse = Advice("local-use", "pcapng 6.1");
    public static readonly Rule ReservedBlock = Advice("reserved-block", "pcapng 11.1");
    public static readonly Rule ObsoletePacket = Advice("obsolete-packet", "pcapng A");
    public static readonly Rule TcpdumpNoInterface = Advice("tcpdump-no-interface", null);
    public static readonly Rule TcpdumpLinkTypes = Advice("tcpdump-link-types", null);
    public static readonly Rule TcpdumpSnapLengths = Advice("tcpdump-snap-lengths", null);
    public static readonly Rule TcpdumpSecondInterface = Advice("tcpdump-second-interface", null);
    public static readonly Rule TcpdumpByteOrders = Advice("tcpdump-byte-orders", null);
    public static readonly Rule TcpdumpResolution = Advice("tcpdump-resolution", null);
    public static readonly Rule TcpdumpPacketSize = Advice("tcpdump-packet-size", null);
    public static readonly Rule TcpdumpBlockSize = Advice("tcpdump-block-size", null);

    private static Rule Error(string id, string? specification) => new(id, FindingSeverity.Error, IsRequired: true, specification);

    /// <summary>A requirement whose breach readers tolerate.</summary>
    private static Rule Must(string id, string specification) => new(id, FindingSeverity.Warning, IsRequired: true, specification);

    private static Rule Advice(string id, string? specification) => new(id, FindingSeverity.Warning, IsRequired: false, specification);
}
