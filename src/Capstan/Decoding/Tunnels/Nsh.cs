namespace Capstan.Decoding;

/// <summary>The network service header (RFC 8300).</summary>
internal static class Nsh
{
    /// <summary>The numbers that VXLAN-GPE uses too.</summary>
    public const string Protocols = "1=IPv4|IPv6|Ethernet|NSH|MPLS";

    public static Decoder? Find(uint protocol) => protocol switch
    {
        1 => IPv4.Decode,
        2 => IPv6.Decode,
        3 => Ethernet.Decode,
        4 => Decode,
        5 => Mpls.Decode,
        _ => null,
    };

    public static Decoder? Decode(ref Dissector packet)
    {
        packet.Begin("nsh", "path index");
        int start = packet.Position;
        Bits header = packet.Bits(4);
        if (header.Field("version", 0xC000_0000) != 0)
            return packet.Malformed("the version is not 0");

        header.Flag("oam", 0x2000_0000);
        header.Field("ttl", 0x0FC0_0000);
        uint length = 4 * ((header.Value >> 16) & 0x3F);
        packet.Note("length", length);
        header.Field("metadataType", 0x0F00, "1=fixed|variable");
        uint protocol = header.Field("nextProtocol", 0x00FF, Protocols);
        packet.UInt24("path");
        packet.UInt8("index");
        packet.Bytes("context", start + length - packet.Position);
        return Find(protocol);
    }
}
