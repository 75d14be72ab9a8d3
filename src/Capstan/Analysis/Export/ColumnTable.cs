using Capstan.Decoding;
using Capstan.Decoding.Names;
using Capstan.PcapNg;
using Capstan.Printing;

namespace Capstan.Analysis.Export;

/// <summary>The one list of columns, which every format and the help follow.</summary>
internal static class ColumnTable
{
    private const ushort CommentCode = 1, FlagsCode = 2;

    public static PacketColumn[] Create() =>
    [
        FreeText("file", "The name of the input, as given", static (in row) => row.File),
        LargeNumber("number", "The position in that file, from 1", static (in row) => row.Packet.Number > 0 ? row.Packet.Number : null),
        new("time", PacketColumnType.Time, "When it was captured")
        {
            WriteText = static (in row, target) => row.Packet.HasTimestamp ? Digits.Write(target, row.Packet.Timestamp) : 0,
        },
        Number("interface", "The index of its interface, from 0, across sections", static (in row) => row.Packet.Interface.Index),
        FreeText("interfaceName", "The name of its interface", static (in row) => row.InterfaceName),
        Number("linkType", "The link type, as stored", static (in row) => (long)row.Packet.Interface.LinkType),
        Number("capturedLength", "The bytes captured", static (in row) => row.Packet.CapturedLength),
        LargeNumber("originalLength", "The bytes on the wire", static (in row) => row.Packet.OriginalLength),
        Text("direction", "inbound or outbound, from the pcapng flags", static (in row, target) => Write(target, DirectionOf(row))),
        Text("sourceMac", "The Ethernet source",
            static (in row, target) => row.Decoded.TryGetEthernet(out EthernetHeader ethernet) ? AddressText.WriteMac(target, ethernet.Source) : 0),
        Text("destinationMac", "The Ethernet destination",
            static (in row, target) => row.Decoded.TryGetEthernet(out EthernetHeader ethernet) ? AddressText.WriteMac(target, ethernet.Destination) : 0),
        Number("vlan", "The outermost VLAN identifier", static (in row) => row.Decoded.VlanId),
        Number("ipVersion", "4 or 6", static (in row) => row.Decoded.IPVersion == 0 ? null : row.Decoded.IPVersion),
        Text("source", "The IP source address", static (in row, target) => WriteAddress(target, row.Decoded.SourceAddress)),
        Text("destination", "The IP destination address", static (in row, target) => WriteAddress(target, row.Decoded.DestinationAddress)),
        Number("protocol", "The IP protocol behind any extension headers: 6 is TCP, 17 UDP",
            static (in row) => row.Decoded.IPVersion == 0 ? null : (long)row.Decoded.Protocol),
        Number("ttl", "The time to live, or hop limit",
            static (in row) => row.Decoded.TryGetIPv4(out IPv4Header v4) ? v4.TimeToLive : row.Decoded.TryGetIPv6(out IPv6Header v6) ? v6.HopLimit : null),
        Number("dscp", "The differentiated services code point",
            static (in row) => row.Decoded.TryGetIPv4(out IPv4Header v4) ? v4.Dscp : row.Decoded.TryGetIPv6(out IPv6Header v6) ? v6.Dscp : null),
        Number("sourcePort", "The TCP, UDP or SCTP source port", static (in row) => row.Decoded.HasPorts ? row.Decoded.SourcePort : null),
        Number("destinationPort", "The TCP, UDP or SCTP destination port", static (in row) => row.Decoded.HasPorts ? row.Decoded.DestinationPort : null),
        Number("tcpFlags", "The sum of FIN 1, SYN 2, RST 4, PSH 8, ACK 16, URG 32, ECE 64 and CWR 128",
            static (in row) => row.Decoded.TryGetTcp(out TcpHeader tcp) ? (long)tcp.Flags : null),
        LargeNumber("sequence", "The TCP sequence number, as sent", static (in row) => row.Decoded.TryGetTcp(out TcpHeader tcp) ? tcp.Sequence : null),
        LargeNumber("acknowledgment", "The TCP acknowledgment number, as sent",
            static (in row) => row.Decoded.TryGetTcp(out TcpHeader tcp) ? tcp.Acknowledgment : null),
        Number("window", "The TCP window, not scaled", static (in row) => row.Decoded.TryGetTcp(out TcpHeader tcp) ? tcp.Window : null),
        Number("payloadLength", "The captured bytes after the last header; absent if a header is cut or malformed",
            static (in row) => row.Decoded.Status == DecodeStatus.Complete ? row.Decoded.Payload.Length : null),
        FreeText("comment", "Its comments, with a line feed between them", static (in row) => CommentsOf(row)),
        Bytes("payload", "The bytes that payloadLength counts", static (in row) => row.Decoded.Payload),
        Bytes("data", "All captured bytes", static (in row) => row.Packet.Data),
        NameList("names", "Its DNS questions, TLS or QUIC server name, or HTTP hosts", static found => found.Names),
        NameList("alpn", "The protocols that its TLS or QUIC hello offers", static found => found.ApplicationProtocols),
        NameList("answers", "The addresses and names in its DNS answers", static found => found.Answers),
    ];

    private static PacketColumn Number(string name, string description, PacketColumn.NumberReader read) => new(name, PacketColumnType.Number, description) { ReadNumber = read };

    private static PacketColumn LargeNumber(string name, string description, PacketColumn.NumberReader read) =>
        new(name, PacketColumnType.LargeNumber, description) { ReadNumber = read };

    private static PacketColumn Text(string name, string description, PacketColumn.TextWriter write) => new(name, PacketColumnType.Text, description) { WriteText = write };

    private static PacketColumn FreeText(string name, string description, PacketColumn.StringReader read) =>
        new(name, PacketColumnType.Text, description) { ReadString = read };

    private static PacketColumn Bytes(string name, string description, PacketColumn.BytesReader read) =>
        new(name, PacketColumnType.Bytes, description) { ReadBytes = read, IsDefault = false };

    private static PacketColumn NameList(string name, string description, Func<FoundNames, IReadOnlyList<string>> choose) =>
        new(name, PacketColumnType.Text, description)
        {
            ReadString = (in row) => row.Names is { } found ? string.Join(',', choose(found)) : null,
            IsDefault = false,
            HasNames = true,
        };

    private static int WriteAddress(Span<byte> target, ReadOnlySpan<byte> address) => address.IsEmpty ? 0 : AddressText.WriteIP(target, address);

    private static int Write(Span<byte> target, ReadOnlySpan<byte> text)
    {
        if (!text.IsEmpty)
            text.CopyTo(target);
        return text.Length;
    }

    private static string CommentsOf(in ExportRow row) => row.FindOption(CommentCode).IsEmpty ? "" : string.Join('\n', row.Packet.Options.Comments);

    private static ReadOnlySpan<byte> DirectionOf(in ExportRow row)
    {
        ReadOnlySpan<byte> flags = row.FindOption(FlagsCode);
        PacketDirection direction = flags.Length == 4 ? new PacketStatus(row.Packet.Interface.ByteOrder.ReadUInt32(flags, 0)).Direction : PacketDirection.Unknown;
        return direction switch { PacketDirection.Inbound => "inbound"u8, PacketDirection.Outbound => "outbound"u8, _ => default };
    }
}
