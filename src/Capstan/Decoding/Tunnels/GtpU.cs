namespace Capstan.Decoding;

/// <summary>The user plane of the GPRS tunnelling protocol, version 1 (3GPP TS 29.281).</summary>
internal static class GtpU
{
    private const int FixedLength = 8;
    private const uint HasExtension = 0x04, HasSequence = 0x02, HasNumber = 0x01, UserPacket = 255;
    private const string Types = "1=echo request|echo response|26=error indication|31=supported extensions|253=tunnel status|end marker|G-PDU";

    public static TunnelMatch Match(ReadOnlySpan<byte> payload, int length)
    {
        if (payload is not [>= 0x30 and <= 0x3F, (1 or 2 or 26 or 31 or >= 253) and var type, var high, var low, ..])
            return TunnelMatch.No;
        return FixedLength + ((high << 8) | low) == length ? TunnelMatch.Certain : type == UserPacket ? TunnelMatch.Possible : TunnelMatch.No;
    }

    public static Decoder? Decode(ref Dissector packet)
    {
        packet.Begin("gtpU", "type teid");
        uint flags = packet.Hex8("flags"), type = packet.UInt8("type", Types), length = packet.UInt16("length");
        int end = packet.Position + 4 + (int)length;
        packet.Hex32("teid");

        // Any one of the flags brings all three fields, but only its own has a meaning.
        if ((flags & (HasExtension | HasSequence | HasNumber)) != 0)
        {
            packet.UInt16((flags & HasSequence) != 0 ? "sequence" : null);
            packet.UInt8((flags & HasNumber) != 0 ? "packetNumber" : null);
            uint next = packet.UInt8();
            while ((flags & HasExtension) != 0 && next != 0)
            {
                packet.BeginItem("extensions");
                packet.NoteHex("type", next, 2, "0x40=UDP port|0x81=RAN container|0x84=NR RAN container|PDU session container|0xC0=PDCP number");
                packet.Bytes("data", (4L * packet.UInt8()) - 2);
                packet.EndGroup();
                next = packet.UInt8();
            }
        }

        if (type != UserPacket)
            return null;

        // Only the signalling says whether a session carries IP, Ethernet or something else.
        int wireLength = end - packet.Position;
        if (FrameGuess.Of(packet.Rest, wireLength) == FrameEvidence.SoundIP)
            return Ethernet.Decode;
        return IPGuess.IsLikely(packet.Rest, wireLength) ? IPv4.DecodeEitherVersion : null;
    }
}
