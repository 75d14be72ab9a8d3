namespace Capstan.Decoding;

/// <summary>The Point-to-Point Protocol (RFC 1661), with or without the address and control bytes of RFC 1662.</summary>
internal static class Ppp
{
    private const string Protocols =
        "0x21=IPv4|0x23=OSI|0x29=AppleTalk|0x2B=IPX|0x2D=compressed TCP|0x2F=uncompressed TCP|0x31=bridging|0x3D=multilink|0x57=IPv6|0xFD=compressed datagram|0x0281=MPLS"
        + "|0x0283=MPLS multicast|0x8021=IPCP|0x8057=IPv6CP|0x80FD=CCP|0x8281=MPLSCP|0xC021=LCP|0xC023=PAP|0xC025=link quality|0xC223=CHAP|0xC227=EAP";

    public static Decoder? Decode(ref Dissector packet)
    {
        packet.Begin("ppp", "protocol");
        return ReadFrame(ref packet);
    }

    /// <summary>A serial line in HDLC framing, which can carry Cisco's frames too.</summary>
    public static Decoder? DecodeHdlc(ref Dissector packet) => packet.Peek() is CiscoHdlc.Unicast or CiscoHdlc.Broadcast ? CiscoHdlc.Decode : Decode;

    public static Decoder? DecodeWithDirection(ref Dissector packet)
    {
        if (packet.Rest is [_, CiscoHdlc.Unicast or CiscoHdlc.Broadcast, 0, ..])
            return CiscoHdlc.DecodeWithDirection;

        Begin(ref packet);
        return ReadFrame(ref packet);
    }

    /// <summary>pppd writes the direction over the address byte.</summary>
    public static Decoder? DecodePppd(ref Dissector packet)
    {
        Begin(ref packet);
        packet.Hex8("control");
        return ReadProtocol(ref packet);
    }

    /// <summary>BSD/OS pads the direction, two lengths and the link header to 24 bytes.</summary>
    public static Decoder? DecodeBsdos(ref Dissector packet)
    {
        int end = packet.Position + Slip.BsdosHeaderLength;
        Begin(ref packet);
        bool hasLinkHeader = packet.UInt8("linkHeaderLength") != 0;
        packet.UInt8("compressedHeaderLength");
        Decoder? next = hasLinkHeader ? ReadFrame(ref packet) : null;
        packet.SkipTo(end);
        return next;
    }

    private static void Begin(ref Dissector packet)
    {
        packet.Begin("ppp", "direction protocol");
        SerialDirection.Read(ref packet);
    }

    private static Decoder? ReadFrame(ref Dissector packet)
    {
        if (packet.Rest is [0xFF] or [0xFF, 0x03, ..])
        {
            packet.Hex8("address");
            packet.Hex8("control");
        }

        return ReadProtocol(ref packet);
    }

    private static Decoder? ReadProtocol(ref Dissector packet)
    {
        // Only a protocol's last byte is odd, so a leading zero can be left out.
        uint protocol = (packet.Peek() & 1) != 0 ? packet.UInt8() : packet.UInt16();
        packet.NoteHex("protocol", protocol, 4, Protocols);
        return protocol switch
        {
            0x21 => IPv4.Decode,
            0x57 => IPv6.Decode,
            0x0281 or 0x0283 => Mpls.Decode,
            0x31 => DecodeBridged,
            0x3D => DecodeMultilink,
            _ => null,
        };
    }

    /// <summary>A bridged frame (RFC 3518).</summary>
    private static Decoder? DecodeBridged(ref Dissector packet)
    {
        packet.Begin("pppBridging");
        packet.Hex8("flags");
        return packet.UInt8("macType", "1=Ethernet") == 1 ? Ethernet.Decode : null;
    }

    /// <summary>A piece of a frame (RFC 1990). Only the negotiation says whether its number is short, so a first piece is judged by what follows.</summary>
    private static Decoder? DecodeMultilink(ref Dissector packet)
    {
        packet.Begin("pppMultilink", "sequence begin end");
        ReadOnlySpan<byte> rest = packet.Rest;
        bool isLong = rest is [var first, ..] && (first & 0x3F) == 0 && (StartsIP(rest, 4) || !StartsIP(rest, 2));
        Bits header = packet.Bits(isLong ? 4 : 2);
        bool isFirst = header.Flag("begin", isLong ? 0x8000_0000 : 0x8000);
        header.Flag("end", isLong ? 0x4000_0000u : 0x4000);
        header.Field("sequence", isLong ? 0x00FF_FFFFu : 0x0FFF);
        return isFirst ? Decode : null;

        static bool StartsIP(ReadOnlySpan<byte> bytes, int offset) => bytes[Math.Min(offset, bytes.Length)..].TrimStart((byte)0)
            is [0x21, >= 0x45 and <= 0x4F, ..] or [0x57, >= 0x60 and <= 0x6F, ..];
    }
}
