namespace Capstan.Decoding;

/// <summary>Ethernet in UDP (RFC 7348), and its generic protocol extension, which names what it carries.</summary>
internal static class Vxlan
{
    private const uint HasProtocol = 0x04;

    /// <summary>The group policy extension sets the top flag, and uses the reserved bytes after it.</summary>
    public static TunnelMatch Match(ReadOnlySpan<byte> payload) =>
        payload is [0x08, 0, 0, 0, _, _, _, 0, ..] or [0x88, 0 or 0x08 or 0x40 or 0x48, _, _, _, _, _, 0, ..] ? TunnelMatch.Certain : TunnelMatch.Possible;

    public static TunnelMatch MatchGpe(ReadOnlySpan<byte> payload) => payload switch
    {
        [>= 0x08 and <= 0x0F, 0, 0, _, _, _, _, 0, ..] => TunnelMatch.Certain,
        [var flags, ..] when (flags & 0x30) == 0 => TunnelMatch.Possible,
        _ => TunnelMatch.No,
    };

    public static Decoder? Decode(ref Dissector packet)
    {
        packet.Begin("vxlan", "vni");
        packet.Hex8("flags");
        packet.Skip(3);
        packet.UInt24("vni");
        packet.Skip(1);
        return Ethernet.Decode;
    }

    public static Decoder? DecodeGpe(ref Dissector packet)
    {
        packet.Begin("vxlanGpe", "vni");
        bool hasProtocol = (packet.Hex8("flags") & HasProtocol) != 0;
        packet.Skip(2);
        uint protocol = packet.UInt8(hasProtocol ? "nextProtocol" : null, Nsh.Protocols);
        packet.UInt24("vni");
        packet.Skip(1);
        return hasProtocol ? Nsh.Find(protocol) : Ethernet.Decode;
    }
}
