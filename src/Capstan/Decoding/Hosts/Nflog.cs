namespace Capstan.Decoding;

/// <summary>A packet logged by Linux netfilter: a list of attributes, one of which holds the packet.</summary>
internal static class Nflog
{
    private const uint PacketHeader = 1, Payload = 9, LastKnown = 17;

    public static Decoder? Decode(ref Dissector packet)
    {
        packet.Begin("nflog", "group hook prefix");
        uint family = packet.UInt8("family", "1=inet|IPv4|ARP|5=netdev|7=bridge|10=IPv6");
        uint version = packet.UInt8("version");
        packet.UInt16("group");
        if (version != 0)
            return null;

        // Attributes can follow the payload, so copies of the cursor describe them all first.
        packet.Order = packet.HostOrder;
        if (packet.WantsFields)
        {
            Describe(packet, family, wantsKnown: true);
            Describe(packet, family, wantsKnown: false);
        }

        uint etherType = 0;
        while (ReadHead(ref packet, out uint type, out int length))
        {
            if (type == Payload)
            {
                packet.Limit(length);
                return family switch { 2 => IPv4.Decode, 3 => Arp.Decode, 10 => IPv6.Decode, _ => etherType == 0 ? IPGuess.Find(packet) : EtherTypes.Find(etherType) };
            }

            if (type == PacketHeader && Math.Min(length, packet.Remaining) >= 2)
                etherType = ByteOrder.BigEndian.ReadUInt16(packet.Rest);
            SkipValue(ref packet, length);
        }

        return null;
    }

    private static bool ReadHead(ref Dissector packet, out uint type, out int length)
    {
        (type, length) = (0, 0);
        if (packet.Remaining == 0)
            return false;

        length = (int)packet.UInt16() - 4;

        // The top two bits are netlink's flags.
        type = packet.UInt16() & 0x3FFF;
        if (length < 0)
            packet.Malformed("an attribute is shorter than its own header");
        return packet.IsOk;
    }

    private static void SkipValue(ref Dissector packet, int length)
    {
        packet.Skip(length);
        packet.Skip(Math.Min(Padding.RoundUp(length) - length, packet.Remaining));
    }

    /// <summary>The first attribute of each known type becomes fields. The others make one list.</summary>
    private static void Describe(Dissector packet, uint family, bool wantsKnown)
    {
        uint seen = 0;
        while (ReadHead(ref packet, out uint type, out int length))
        {
            Dissector value = packet;
            value.Limit(length);
            value.Order = ByteOrder.BigEndian;
            bool isKnown = type is >= PacketHeader and <= LastKnown && (seen & (1u << (int)type)) == 0;
            if (isKnown)
            {
                seen |= 1u << (int)type;
                if (wantsKnown)
                    ReadValue(ref value, family, type, length);
            }
            else if (!wantsKnown)
            {
                packet.BeginItem("otherAttributes");
                packet.Note("type", type);
                packet.NoteBytes("value", value.Rest);
                packet.EndGroup();
            }

            SkipValue(ref packet, length);
        }
    }

    private static void ReadValue(ref Dissector value, uint family, uint type, int length)
    {
        switch (type)
        {
            case PacketHeader:
                value.Hex16("protocol", EtherTypes.Names);
                value.UInt8("hook", HooksOf(family));
                break;
            case 3:
                value.UInt64("seconds");
                value.UInt64("microseconds");
                break;
            case 8:
                // The registry's text draws one byte of padding and the kernel writes two. The address is the last eight bytes in both.
                uint addressLength = value.UInt16("addressLength");
                value.Skip(length - 10);
                if (addressLength > 0)
                    value.Mac("source", Math.Min(addressLength, 8));
                break;
            case Payload:
                value.Note("payloadLength", (uint)length);
                break;
            case 10:
                value.Text("prefix", length);
                break;
            case 16:
                value.Bytes("linkHeader", length);
                break;
            default:
                // The kernel writes the hardware type and the header's length in 16 bits, where the text has 32.
                uint number = length == 2 ? value.UInt16() : value.UInt32();
                value.Note(NumberName(type), number, type == 15 ? LinuxCooked.HardwareTypes : null);
                break;
        }
    }

    /// <summary>Each family numbers its own hooks.</summary>
    private static string? HooksOf(uint family) => family switch
    {
        1 or 2 or 10 => "prerouting|input|forward|output|postrouting|ingress",
        3 => "in|out|forward",
        5 => "ingress|egress",
        7 => "prerouting|input|forward|output|postrouting|brouting",
        _ => null,
    };

    private static string NumberName(uint type) => type switch
    {
        2 => "mark",
        4 => "inputInterface",
        5 => "outputInterface",
        6 => "physicalInputInterface",
        7 => "physicalOutputInterface",
        11 => "userId",
        12 => "sequence",
        13 => "globalSequence",
        14 => "groupId",
        15 => "hardwareType",
        _ => "linkHeaderLength",
    };
}
