namespace Capstan.Decoding;

/// <summary>The control messages of IPv4 (RFC 792) and IPv6 (RFC 4443). An error's payload is the packet that it quotes.</summary>
internal static class Icmp
{
    private const string Types =
        "echo reply|3=destination unreachable|source quench|redirect|8=echo request|router advertisement|router solicitation|time exceeded|parameter problem"
        + "|timestamp request|timestamp reply|information request|information reply|mask request|mask reply";

    private const string Unreachable =
        "network unreachable|host unreachable|protocol unreachable|port unreachable|fragmentation needed|source route failed|network unknown|host unknown|host isolated"
        + "|network prohibited|host prohibited|network unreachable for service|host unreachable for service|prohibited|precedence violation|precedence cutoff";

    private const string Types6 =
        "1=destination unreachable|packet too big|time exceeded|parameter problem|128=echo request|echo reply|listener query|listener report|listener done"
        + "|router solicitation|router advertisement|neighbor solicitation|neighbor advertisement|redirect|143=listener report v2|155=RPL";

    private const string Exceeded = "in transit|in reassembly";

    public static Decoder? Decode(ref Dissector packet)
    {
        packet.Begin("icmp", "type code identifier sequence mtu gateway");
        uint type = packet.UInt8("type", Types);
        uint code = packet.UInt8("code", type switch
        {
            3 => Unreachable,
            5 => "for network|for host|for service and network|for service and host",
            11 => Exceeded,
            12 => "see pointer|missing option|bad length",
            _ => null,
        });
        packet.Hex16("checksum");
        int end = packet.Position + 4;
        switch (type)
        {
            case 0 or 8 or (>= 13 and <= 18):
                ReadEcho(ref packet);
                break;
            case 3 when code == 4:
                packet.Skip(2);
                packet.UInt16("mtu");
                break;
            case 5:
                packet.Address("gateway", 4);
                break;
            case 12:
                packet.UInt8("pointer");
                break;
        }

        packet.SkipTo(end);
        if (type is 3 or 4 or 5 or 11 or 12 && packet.WantsFields)
            DescribeQuoted(ref packet);
        return null;
    }

    public static Decoder? DecodeVersion6(ref Dissector packet)
    {
        packet.Begin("icmpv6", "type code identifier sequence mtu target");
        uint type = packet.UInt8("type", Types6);
        packet.UInt8("code", type switch
        {
            1 => "no route|prohibited|beyond scope|address unreachable|port unreachable|source failed policy|reject route",
            3 => Exceeded,
            4 => "bad header field|unknown next header|unknown option",
            _ => null,
        });
        packet.Hex16("checksum");
        switch (type)
        {
            case 1 or 3 or 133 or 135 or 137:
                packet.Skip(4);
                break;
            case 2 or 4:
                packet.UInt32(type == 2 ? "mtu" : "pointer");
                break;
            case 128 or 129:
                ReadEcho(ref packet);
                break;
            case 134:
                packet.UInt8("hopLimit");
                packet.BitsOf(packet.UInt8() >> 6).Flags("otherConfiguration", "managed");
                packet.UInt16("routerLifetime");
                packet.UInt32("reachableTime");
                packet.UInt32("retransmitTime");
                break;
            case 136:
                packet.BitsOf(packet.UInt32() >> 29).Flags("override", "solicited", "router");
                break;
        }

        if (type is 135 or 136 or 137)
            packet.Address("target", 16);
        if (type == 137)
            packet.Address("redirected", 16);
        if (type is >= 1 and <= 4 && packet.WantsFields)
            DescribeQuoted(ref packet);
        return null;
    }

    private static void ReadEcho(ref Dissector packet)
    {
        packet.UInt16("identifier");
        packet.UInt16("sequence");
    }

    /// <summary>A quoted packet is usually cut, and its ports are not this packet's, so it gets a walk of its own.</summary>
    private static void DescribeQuoted(ref Dissector packet)
    {
        var quoted = new Dissector(packet.Rest, 0, packet.HostOrder, tunnels: null, fields: null);
        quoted.Run(IPv4.DecodeEitherVersion);
        if (quoted.Found.IP < 0)
            return;

        bool isVersion6 = packet.Peek() >> 4 == 6;
        packet.BeginGroup("quoted");
        packet.NoteAddress("source", isVersion6 ? new IPv6Header(packet.Rest).Source : new IPv4Header(packet.Rest).Source);
        packet.NoteAddress("destination", isVersion6 ? new IPv6Header(packet.Rest).Destination : new IPv4Header(packet.Rest).Destination);
        packet.Note("protocol", quoted.Found.Protocol, IPProtocols.Names);
        if (quoted.Found.HasPorts)
        {
            packet.Note("sourcePort", quoted.Found.SourcePort);
            packet.Note("destinationPort", quoted.Found.DestinationPort);
        }

        packet.EndGroup();
    }
}
