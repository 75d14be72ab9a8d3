namespace Capstan.Tests.Integrity;

/// <summary>A file for each rule, which breaks that rule alone.</summary>
internal sealed class Breaches(RawCapture raw)
{
    private const uint Now = 1_700_000_000;
    private static readonly byte[] Data = [.. Enumerable.Repeat((byte)0x55, 61)];

    private byte[] End => raw.Option(0, []);

    private byte[] Record => raw.Record(Now, 0, Data);

    private byte[] Packet => raw.Enhanced(5, Data);

    /// <summary>Sound files, into which most breaches are put.</summary>
    public byte[] Pcap => [.. raw.Pcap(), .. Record];

    public byte[] PcapNg => [.. raw.Start(), .. Packet];

    public byte[] Of(string rule) => rule switch
    {
        "cut-short" => [.. Pcap, .. Record[..^1]],
        "zeros" => [.. Pcap, .. new byte[4096]],
        "compression" => Captures.Copy(Pcap, new() { Compression = CaptureCompression.Gzip })[..^3],
        "text-mode" => [0x0D, .. PcapNg],
        "too-large" => [.. Pcap, .. Put(Record, 8, raw.U32(1 << 30))],
        "version" => [.. PcapNg, .. raw.Section(major: 2)],
        "joined-files" => [.. Pcap, .. Pcap],
        "link-type-bits" => raw.Pcap(link: 0x0001_0001),
        "captured-length" => [.. PcapNg, .. Put(Packet, 20, raw.U32(200))],
        "block-length" => [.. PcapNg, .. Packet[..^4], .. raw.U32(400)],
        "block-alignment" => [.. PcapNg, .. Put(Packet, 4, raw.U32(93))[..^4], .. raw.U32(93)],
        "byte-order-magic" => [.. PcapNg, .. Put(raw.Section(), 8, [1])],
        "section-cut" => [.. raw.Section(length: 24), .. raw.Interface()],
        "undeclared-interface" => [.. PcapNg, .. raw.Enhanced(5, Data, id: 1)],
        "option-length" => WithPacketOptions(raw.Option(2, [0, 0])),
        "clock-repeated" => WithInterfaceOptions([.. raw.Option(9, [6]), .. raw.Option(9, [9])]),
        "name-record" => [.. PcapNg, .. raw.Block(4, [.. raw.Option(1, "1234host"), .. End])],
        "journal-time" => [.. PcapNg, .. raw.Block(9, [.. "MESSAGE=hello\n"u8])],
        "secrets-length" => [.. raw.Start(), .. raw.Block(10, [.. raw.U32(0x5A4E574B), .. raw.U32(16), .. new byte[16]])],
        "snap-length-zero" => [.. raw.Pcap(snap: 0), .. Record],
        "fcs-bits" => raw.Pcap(link: 0x5000_0001),
        "time-fraction" => [.. Pcap, .. raw.Record(Now, 1_000_000, Data)],
        "over-snap-length" => [.. raw.Section(), .. raw.Interface(snap: 60), .. raw.Enhanced(5, Data[1..]), .. Packet],
        "section-length" => [.. raw.Section(length: 20), .. raw.Interface(), .. Packet],
        "interface-reserved" => [.. raw.Section(), .. Put(raw.Interface(), 10, [1])],
        "interface-speed" => WithInterfaceOptions([.. raw.Option(16, raw.U64(9)), .. raw.Option(17, raw.U64(9))]),
        "padding" => [.. PcapNg, .. Put(Packet, 28 + Data.Length, [1])],
        "options-end" => [.. PcapNg, .. raw.Enhanced(5, Data, options: raw.Option(1, "note"))],
        "option-ignored" => WithInterfaceOptions(raw.Option(6, [1])),
        "option-repeated" => WithInterfaceOptions([.. raw.Option(2, "a"), .. raw.Option(2, "b")]),
        "text-encoding" => WithPacketOptions(raw.Option(1, [0xFF])),
        "packet-flags" => WithPacketOptions(raw.Option(2, raw.U32(0x1000))),
        "simple-interfaces" => [.. raw.Start(), .. raw.Interface(), .. Packet, .. raw.Simple(Data)],
        "simple-length" => [.. PcapNg, .. raw.Simple(Data, original: 8)],
        "names-end" => [.. PcapNg, .. raw.Block(4, raw.Option(1, "1234host\0"))],
        "secrets-line" => [.. raw.Start(), .. raw.Secrets([.. "CLIENT_RANDOM 00 00"u8])],
        "old-version" => raw.Pcap(minor: 3),
        "pcap-variant" => [.. raw.Pcap(magic: 0x1C0001AB), .. raw.U32(0)],
        "header-reserved" => Put(Pcap, 12, [1]),
        "link-type" => [.. raw.Pcap(link: 9999), .. Record],
        "over-original-length" => [.. Pcap, .. raw.Record(Now, 0, Data, original: 60)],
        "under-captured" => [.. Pcap, .. raw.Record(Now, 0, Data, original: 62)],
        "time-backwards" => [.. PcapNg, .. raw.Enhanced(4, Data)],
        "text-terminator" => WithPacketOptions(raw.Option(1, "note\0")),
        "comment-lines" => WithPacketOptions(raw.Option(1, "a\rb")),
        "time-zone" => WithInterfaceOptions(raw.Option(10, raw.U32(0))),
        "secrets-late" => [.. PcapNg, .. raw.Secrets([.. "CLIENT_RANDOM 00 00\n"u8])],
        "local-use" => [.. PcapNg, .. raw.Process(1)],
        "reserved-block" => [.. PcapNg, .. raw.Block(0, [])],
        "obsolete-packet" => [.. PcapNg, .. Put(Packet, 0, raw.U32(2))],
        "tcpdump-no-interface" => raw.Section(),
        "tcpdump-link-types" => [.. PcapNg, .. raw.Interface(link: 113)],
        "tcpdump-snap-lengths" => [.. PcapNg, .. raw.Interface(snap: 100)],
        "tcpdump-second-interface" => [.. raw.Section(), .. raw.Interface(link: 101), .. raw.Interface(link: 101)],
        "tcpdump-byte-orders" => [.. PcapNg, .. new RawCapture(!raw.IsBig).Start()],
        "tcpdump-resolution" => WithInterfaceOptions(raw.Option(9, [20])),
        "tcpdump-packet-size" => [.. raw.Pcap(snap: 1 << 20), .. raw.Record(Now, 0, new byte[262_145])],
        "tcpdump-block-size" => [.. PcapNg, .. raw.Block(0xBAD, new byte[16 << 20])],
        _ => throw new ArgumentException($"No file breaks {rule}.", nameof(rule)),
    };

    private static byte[] Put(byte[] bytes, int offset, byte[] value) => [.. bytes[..offset], .. value, .. bytes[(offset + value.Length)..]];

    private byte[] WithPacketOptions(byte[] options) => [.. PcapNg, .. raw.Enhanced(5, Data, options: [.. options, .. End])];

    private byte[] WithInterfaceOptions(byte[] options) => [.. raw.Section(), .. raw.Interface(options: [.. options, .. End])];
}
