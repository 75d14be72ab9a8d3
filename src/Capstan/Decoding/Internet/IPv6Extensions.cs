namespace Capstan.Decoding;

/// <summary>The extension headers of RFC 8200, and the authentication header of RFC 4302, which IPv4 has too.</summary>
internal static class IPv6Extensions
{
    private const string OptionTypes = "Pad1|PadN|0x04=tunnel limit|router alert|0x63=RPL|0xC2=jumbo payload|0xC9=home address";

    public static Decoder? DecodeHopByHop(ref Dissector packet) => DecodeOptions(ref packet, "ipv6HopByHop");

    public static Decoder? DecodeDestinationOptions(ref Dissector packet) => DecodeOptions(ref packet, "ipv6DestinationOptions");

    public static Decoder? DecodeRouting(ref Dissector packet)
    {
        (uint next, int end) = Begin(ref packet, "ipv6Routing", "routingType segmentsLeft");
        uint type = packet.UInt8("routingType", "source route|2=mobile IPv6|RPL|segment routing");
        packet.UInt8("segmentsLeft");
        uint lastSegment = packet.UInt8();
        packet.Skip(3);
        for (int index = 0; packet.IsOk && end - packet.Position >= 16 && (type is 0 or 2 || (type == 4 && index <= lastSegment)); index++)
        {
            packet.BeginItem("segments");
            packet.Address("address", 16);
            packet.EndGroup();
        }

        packet.SkipTo(end);
        return IPProtocols.Next(ref packet, next);
    }

    public static Decoder? DecodeFragment(ref Dissector packet)
    {
        packet.Begin("ipv6Fragment");
        uint next = packet.UInt8("nextHeader", IPProtocols.Names);
        packet.Skip(1);
        Bits place = packet.Bits(2);
        uint offset = place.Value & 0xFFF8;
        packet.Note("fragmentOffset", offset);
        bool hasMore = place.Flag("moreFragments", 1);
        packet.Hex32("identification");
        if (!packet.IsOk)
            return null;

        (packet.Found.IsFragment, packet.Found.Protocol, packet.Found.Upper) = (hasMore || offset != 0, (byte)next, -1);
        return offset == 0 ? IPProtocols.Next(ref packet, next) : null;
    }

    public static Decoder? DecodeAuthentication(ref Dissector packet)
    {
        packet.Begin("ah", "spi");
        int start = packet.Position;
        uint next = packet.UInt8("nextHeader", IPProtocols.Names), length = 4 * (packet.UInt8() + 2);
        packet.Note("length", length);
        packet.Skip(2);
        packet.Hex32("spi");
        packet.UInt32("sequence");
        packet.Bytes("integrityCheck", start + length - packet.Position);
        return IPProtocols.Next(ref packet, next);
    }

    private static Decoder? DecodeOptions(ref Dissector packet, string name)
    {
        (uint next, int end) = Begin(ref packet, name, null);
        while (packet.IsOk && packet.Position < end)
        {
            packet.BeginItem("options");
            if (packet.Hex8("type", OptionTypes) != 0 && packet.Position < end)
                packet.Bytes("data", Math.Min(packet.UInt8(), end - packet.Position));
            packet.EndGroup();
        }

        return IPProtocols.Next(ref packet, next);
    }

    private static (uint Next, int End) Begin(ref Dissector packet, string name, string? summary)
    {
        packet.Begin(name, summary);
        int start = packet.Position;
        uint next = packet.UInt8("nextHeader", IPProtocols.Names), length = 8 * (packet.UInt8() + 1);
        packet.Note("length", length);
        return (next, start + (int)length);
    }
}
