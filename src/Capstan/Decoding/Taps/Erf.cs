namespace Capstan.Decoding;

/// <summary>A record in Endace's Extensible Record Format.</summary>
internal static class Erf
{
    private const uint MoreHeaders = 0x80;
    private const string Types =
        "legacy|HDLC|Ethernet|ATM|AAL5|multichannel HDLC|multichannel raw|multichannel ATM|multichannel raw channel|multichannel AAL5|coloured HDLC"
        + "|coloured Ethernet|multichannel AAL2|IP counter|TCP flow counter|DSM HDLC|DSM Ethernet|coloured multichannel HDLC|AAL2|hashed HDLC"
        + "|hashed Ethernet|InfiniBand|IPv4|IPv6|raw link|InfiniBand link|27=metadata|48=padding";

    public static Decoder? Decode(ref Dissector packet)
    {
        packet.Begin("erf", "type port truncated receiveError", ByteOrder.LittleEndian);
        packet.Hex64("timestamp");
        packet.Order = ByteOrder.BigEndian;
        Bits kind = packet.Bits(1);
        uint type = kind.Field("type", 0x7F, Types);
        Bits flags = packet.Bits(1, "flags");
        flags.Field("port", 0x03);
        flags.Flags(null, null, "varyingLength", "truncated", "receiveError", "streamError");
        packet.UInt16("recordLength");
        packet.UInt16(type is 10 or 11 or 15 or 16 or 17 or 19 or 20 ? "color" : "lossCounter");
        uint wireLength = packet.UInt16("wireLength");
        while ((kind.Value & MoreHeaders) != 0)
        {
            packet.BeginItem("extensions");
            kind = packet.Bits(1);
            kind.Field("type", 0x7F);
            packet.Bytes("data", 7);
            packet.EndGroup();
        }

        if (type is (>= 5 and <= 9) or 12 or 17)
            packet.Hex32("multichannel");
        switch (type)
        {
            case 2 or 11 or 16 or 20:
                packet.Skip(2);
                DropPadding(ref packet, wireLength);
                return Ethernet.Decode;
            case 1 or 5 or 10 or 15 or 17 or 19:
                DropPadding(ref packet, wireLength);
                return CircuitGuess.Find(packet);
            case 3 or 4 or 7 or 9:
                Bits cell = packet.Bits(4);
                cell.Field("vpi", 0x0FF0_0000);
                cell.Field("vci", 0x000F_FFF0);

                // A single cell can come from the middle of a frame, so only LLC marks a start.
                return type is 4 or 9 ? CircuitGuess.Find(packet) : packet.Rest is [0xAA, 0xAA, 0x03, ..] ? Llc.Decode : null;
            default:
                return type == 22 ? IPv4.Decode : type == 23 ? IPv6.Decode : null;
        }
    }

    private static void DropPadding(ref Dissector packet, uint wireLength)
    {
        if (wireLength != 0)
            packet.Limit(wireLength);
    }
}
