namespace Capstan.Decoding;

/// <summary>One entry of an MPLS label stack (RFC 3032).</summary>
internal static class Mpls
{
    private const uint IPv4Null = 0, IPv6Null = 2;
    private const int ControlWordLength = 4;

    public static Decoder? Decode(ref Dissector packet)
    {
        packet.Begin("mpls", "label");
        Bits entry = packet.Bits(4);
        uint label = entry.Field(
            "label", 0xFFFF_F000, "IPv4 explicit null|router alert|IPv6 explicit null|implicit null|7=entropy indicator|13=associated channel|OAM alert|extension");
        entry.Field("trafficClass", 0x0E00);
        bool isBottom = entry.Flag("bottom", 0x0100);
        entry.Field("ttl", 0x00FF);
        if (!isBottom)
            return Decode;

        int version = packet.Peek() >> 4;
        return (label, version) is (IPv4Null, 4) or (IPv6Null, 6) ? IPv4.DecodeEitherVersion : Guess(packet, version);
    }

    /// <summary>No other label names its payload, and an Ethernet address can start like an IP header or a control word.</summary>
    private static Decoder? Guess(in Dissector packet, int version)
    {
        ReadOnlySpan<byte> rest = packet.Rest;
        int wireLength = packet.RemainingOnWire;
        FrameEvidence bare = FrameGuess.Of(rest, wireLength);
        if (bare == FrameEvidence.SoundIP)
            return Ethernet.Decode;

        // The end of an Ethernet address can equal an IPv6 length by chance.
        if (IPGuess.Find(packet) is { } ip && (version == 4 || bare == FrameEvidence.None || IPGuess.IsUsual(new IPv6Header(rest))))
            return ip;
        if (version == 0 && rest.Length > ControlWordLength && FrameGuess.Of(rest[ControlWordLength..], wireLength - ControlWordLength) > bare)
            return DecodeControlWord;
        if (bare == FrameEvidence.KnownType)
            return Ethernet.Decode;

        // A header that the capture cut gives no address, and its decoder says so.
        bool isCut = wireLength > rest.Length && rest.Length < version switch { 4 => IPv4Header.FixedLength, 6 => IPv6Header.Length, _ => 0 };
        return isCut ? IPv4.DecodeEitherVersion : null;
    }

    /// <summary>The word that can precede the frame in an Ethernet pseudowire (RFC 4448).</summary>
    private static Decoder? DecodeControlWord(ref Dissector packet)
    {
        packet.Begin("pseudowire");
        packet.Skip(2);
        packet.UInt16("sequence");
        return Ethernet.Decode;
    }
}
