namespace Capstan.Decoding;

/// <summary>The IEEE 802.11 MAC header, and the aggregate and mesh headers that can stand between it and LLC.</summary>
internal static class Wlan
{
    private const uint Management = 0, Control = 1, Data = 2;
    private const uint ToDs = 0x01, FromDs = 0x02, Protected = 0x40, Order = 0x80;
    private const uint NoBody = 0x4, HasQos = 0x8, Aggregate = 0x0080, MeshControl = 0x0100;
    private const int SubframeHeaderLength = 14;
    private const uint Wrapper = 7, PowerSavePoll = 10, ClearToSend = 12, Acknowledgment = 13;

    private static readonly string[] Subtypes =
    [
        "association request|association response|reassociation request|reassociation response|probe request|probe response|timing advertisement"
            + "|8=beacon|ATIM|disassociation|authentication|deauthentication|action|action no ack",
        "2=trigger|TACK|beamforming report poll|NDP announcement|control extension|control wrapper|block ack request|block ack|PS-Poll|RTS|CTS|ACK|CF-End|CF-End+CF-Ack",
        "data|data+CF-Ack|data+CF-Poll|data+CF-Ack+CF-Poll|null|CF-Ack|CF-Poll|CF-Ack+CF-Poll"
            + "|QoS data|QoS data+CF-Ack|QoS data+CF-Poll|QoS data+CF-Ack+CF-Poll|QoS null|14=QoS CF-Poll|QoS CF-Ack+CF-Poll",
        "DMG beacon|S1G beacon",
    ];

    public static Decoder? Decode(ref Dissector packet) => Read(ref packet, hasFcs: false, isPadded: false);

    public static Decoder? DecodeWithFcs(ref Dissector packet) => Read(ref packet, hasFcs: true, isPadded: false);

    /// <summary>A frame whose first two bytes have changed places.</summary>
    public static Decoder? DecodeSwapped(ref Dissector packet) => Read(ref packet, hasFcs: false, isPadded: false, isSwapped: true);

    /// <summary>A padded frame has its body at a multiple of four bytes.</summary>
    public static Decoder? Read(ref Dissector packet, bool hasFcs, bool isPadded, bool isSwapped = false)
    {
        packet.Begin("wlan", "subtype receiver retry protected", ByteOrder.LittleEndian);
        int start = packet.Found.Wlan = packet.Position;
        packet.Found.IsWlanSwapped = isSwapped;
        uint earlyFlags = isSwapped ? packet.UInt8() : 0;
        Bits kind = packet.Bits(1);

        // Version 1 has another layout, and in practice other versions are damaged frames.
        if (kind.Field("version", 0x03) != 0)
            return null;

        uint type = kind.Field("type", 0x0C, "management|control|data|extension"), subtype = kind.Field("subtype", 0xF0, Subtypes[type]);
        Bits flags = packet.BitsOf(isSwapped ? earlyFlags : packet.UInt8());
        packet.NoteHex("flags", flags.Value, 2);
        flags.Flags("toDs", "fromDs", "moreFragments", "retry", "powerManagement", "moreData", "protected", "order");
        if ((type, subtype) == (Control, PowerSavePoll))
            packet.Bits(2).Field("associationId", 0x3FFF);
        else
            packet.UInt16("duration");

        Decoder? next = null;
        if (type == Management)
            ReadManagement(ref packet, flags.Value);
        else if (type == Control)
            ReadControl(ref packet, subtype);
        else if (type == Data)
            next = ReadData(ref packet, subtype, flags.Value);
        else
            packet.Mac(subtype == 0 ? "bssid" : "source");

        if (hasFcs)
            packet.Trailer("fcs", 4);
        if (isPadded && type == Data && packet.Remaining > 0)
            packet.AlignFrom(start, 4);
        return packet.Remaining > 0 ? next : null;
    }

    private static void ReadManagement(ref Dissector packet, uint flags)
    {
        ReadAddress(ref packet, "receiver", "destination");
        ReadAddress(ref packet, "transmitter", "source");
        packet.Mac("bssid");
        ReadSequence(ref packet);
        if ((flags & Order) != 0)
            packet.Hex32("htControl");
    }

    private static void ReadControl(ref Dissector packet, uint subtype)
    {
        ReadAddress(ref packet, "receiver", subtype == PowerSavePoll ? "bssid" : null);
        if (subtype == Wrapper)
        {
            subtype = packet.Bits(2).Field("carriedSubtype", 0x00F0, Subtypes[Control]);
            packet.Hex32("htControl");
        }

        if (subtype is > 1 and not (ClearToSend or Acknowledgment))
            ReadAddress(ref packet, "transmitter", subtype > Acknowledgment ? "bssid" : null);
    }

    private static Decoder? ReadData(ref Dissector packet, uint subtype, uint flags)
    {
        uint route = flags & (ToDs | FromDs);
        int qosAhead = packet.Peek(route == (ToDs | FromDs) ? 26 : 20);
        bool isAggregate = (subtype & (HasQos | NoBody)) == HasQos && qosAhead >= Aggregate;
        ReadAddress(ref packet, "receiver", route == ToDs ? "bssid" : (route & ToDs) == 0 ? "destination" : null);
        ReadAddress(ref packet, "transmitter", route == FromDs ? "bssid" : (route & FromDs) == 0 ? "source" : null);

        // An aggregate keeps the far addresses in its subframes.
        packet.Mac(route == 0 ? "bssid" : isAggregate ? "address3" : route == FromDs ? "source" : "destination");
        uint fragment = ReadSequence(ref packet);
        if (route == (ToDs | FromDs))
            packet.Mac(isAggregate ? "address4" : "source");

        bool mayBeMesh = false;
        if ((subtype & HasQos) != 0)
        {
            Bits qos = packet.Bits(2, "qos");
            qos.Field("tid", 0x000F);
            qos.Field("ackPolicy", 0x0060, "normal|no ack|no explicit ack|block ack");
            packet.NoteFlag("aggregate", isAggregate);
            mayBeMesh = (route & FromDs) != 0 && (qos.Value & MeshControl) != 0;
            if ((flags & Order) != 0)
                packet.Hex32("htControl");
        }

        if ((subtype & NoBody) != 0 || (flags & Protected) != 0 || fragment != 0)
            return null;
        if (isAggregate)
            return mayBeMesh ? DecodeMeshSubframe : DecodeSubframe;
        return mayBeMesh ? DecodeMesh : Llc.Decode;
    }

    private static void ReadAddress(ref Dissector packet, string name, string? role)
    {
        ReadOnlySpan<byte> address = packet.Mac(name);
        if (role is not null)
            packet.NoteMac(role, address);
    }

    /// <summary>Returns the fragment number.</summary>
    private static uint ReadSequence(ref Dissector packet)
    {
        Bits sequence = packet.Bits(2);
        sequence.Field("sequence", 0xFFF0);
        return sequence.Field("fragment", 0x000F);
    }

    /// <summary>One subframe of an A-MSDU: the first that holds IP, or else the very first.</summary>
    private static Decoder? DecodeSubframe(ref Dissector packet) => ReadSubframe(ref packet, Llc.Decode);

    private static Decoder? DecodeMeshSubframe(ref Dissector packet) => ReadSubframe(ref packet, DecodeMesh);

    private static Decoder? ReadSubframe(ref Dissector packet, Decoder body)
    {
        packet.Skip(OffsetOfIP(packet.Rest));
        packet.Begin("wlanSubframe");
        packet.Mac("destination");
        packet.Mac("source");
        packet.Limit(packet.UInt16("length"));
        return body;
    }

    /// <summary>Where the first subframe starts that holds IP; 0 if none does. Each is padded to four bytes.</summary>
    private static int OffsetOfIP(ReadOnlySpan<byte> subframes)
    {
        for (int offset = 0; offset + SubframeHeaderLength < subframes.Length;)
        {
            ReadOnlySpan<byte> body = subframes[(offset + SubframeHeaderLength)..];
            int meshLength = body[0] <= 2 ? 6 * (body[0] + 1) : 0;
            if (body[Math.Min(meshLength, body.Length)..] is not [0xAA, 0xAA, 0x03, _, _, _, var high, var low, ..])
                break;

            // A tag can have IP behind it.
            if ((uint)((high << 8) | low) is not 0x0806 and var type && EtherTypes.Find(type) is not null)
                return offset;
            offset += Padding.RoundUp(SubframeHeaderLength + ByteOrder.BigEndian.ReadUInt16(subframes, offset + SubframeHeaderLength - 2));
        }

        return 0;
    }

    private static Decoder? DecodeMesh(ref Dissector packet)
    {
        // Outside a mesh the QoS bit means something else, so the first byte must look like mesh flags too.
        if (packet.Peek() > 2)
            return Llc.Decode;

        packet.Begin("wlanMesh", "ttl", ByteOrder.LittleEndian);
        uint addresses = packet.UInt8("extraAddresses");
        packet.UInt8("ttl");
        packet.UInt32("sequence");
        if (addresses == 2)
            packet.Mac("destination");
        if (addresses > 0)
            packet.Mac("source");
        return Llc.Decode;
    }
}
