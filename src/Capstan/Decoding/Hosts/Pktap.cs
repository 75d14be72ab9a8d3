namespace Capstan.Decoding;

/// <summary>Apple's header that names the interface and the process of a packet, in both its versions.</summary>
internal static class Pktap
{
    private const int UuidLength = 16, Version1Length = 108, Version2Length = 40;
    private const string Summary = "interface command processId incoming outgoing";
    private const string ServiceClasses =
        "best effort|100=background system|200=background|300=responsive data|400=management|500=streaming|600=responsive multimedia|700=video|800=voice|900=network control";

    /// <summary>macOS writes a link type that is meant for private use, so other content stays payload.</summary>
    public static Decoder? DecodeIfPresent(ref Dissector packet)
    {
        bool isVersion1 = packet.Rest is [var low, <= 1 and var high, 0, 0, <= 1, 0, 0, 0, _, _, 0, 0, ..] && (high << 8) + low >= Version1Length;
        bool isVersion2 = packet.Rest is [>= Version2Length and var length, _, _, _, _, _, _, <= 1, ..] && packet.Peek(38) is >= 0 and int flags
            && (flags & 0x08) != 0 && !packet.Rest[1..6].ContainsAnyInRange(length, byte.MaxValue)
            && !packet.Rest[1..6].ContainsAnyInRange<byte>(1, Version2Length - 1);
        return isVersion1 || isVersion2 ? Decode : null;
    }

    public static Decoder? Decode(ref Dissector packet)
    {
        packet.Begin("pktap", Summary, ByteOrder.LittleEndian);

        // The flags are at one place in both versions, and tell them apart.
        bool isVersion2 = packet.Peek(38) is >= 0 and int flags && (flags & 0x08) != 0;
        if (packet.Peek(38) >= 0)
            packet.Note("version", isVersion2 ? 2u : 1u);
        uint? linkType = isVersion2 ? ReadVersion2(ref packet) : ReadVersion1(ref packet);
        return linkType <= ushort.MaxValue ? LinkDecoders.Find((LinkType)linkType) : null;
    }

    private static uint? ReadVersion1(ref Dissector packet)
    {
        long end = packet.Position + (long)packet.UInt32("length");
        bool hasPacket = packet.UInt32("recordType", "none|packet") == 1;
        uint linkType = packet.UInt32("linkType");
        packet.Text("interface", 24);
        ReadFlags(packet.Bits(4, "flags"));
        packet.UInt32("family", BsdFamilies.Names);
        packet.UInt32("linkHeaderLength");
        packet.UInt32("linkTrailerLength");
        packet.Int32("processId");
        packet.Text("command", 20);
        packet.UInt32("serviceClass", ServiceClasses);
        packet.UInt16("interfaceType");
        packet.UInt16("interfaceUnit");
        packet.Int32("effectiveProcessId");
        packet.Text("effectiveCommand", 20);

        long extra = end - packet.Position;
        if (extra >= 4)
            packet.Hex32("flowId");
        if (extra >= 8)
            packet.UInt32("protocol", IPProtocols.Names);
        if (extra >= 12)
            packet.UInt32("seconds");
        if (extra >= 16)
            packet.UInt32("microseconds");
        if (extra >= 16 + UuidLength)
            packet.Bytes("uuid", UuidLength);
        if (extra >= 16 + (2 * UuidLength))
            packet.Bytes("effectiveUuid", UuidLength);
        packet.SkipTo(end);
        return hasPacket ? linkType : null;
    }

    private static uint ReadVersion2(ref Dissector packet)
    {
        Dissector header = packet;
        uint length = packet.UInt8("length");
        header.Limit(length);
        ReadOnlySpan<byte> offsets = packet.TakePlain(5);
        uint linkType = packet.UInt16("linkType");
        packet.UInt16("linkHeaderLength");
        packet.UInt16("linkTrailerLength");
        packet.UInt16("interfaceType");
        packet.UInt16("protocol", IPProtocols.Names);
        packet.UInt32("family", BsdFamilies.Names);
        packet.UInt32("serviceClass", ServiceClasses);
        packet.Hex32("flowId");
        packet.Int32("processId");
        packet.Int32("effectiveProcessId");
        ReadFlags(packet.Bits(4, "flags"));
        packet.SkipTo(header.Position + length);
        if (packet.WantsFields)
        {
            ReadAt(header, offsets[0], "uuid", isText: false);
            ReadAt(header, offsets[1], "effectiveUuid", isText: false);
            ReadAt(header, offsets[2], "interface", isText: true);
            ReadAt(header, offsets[3], "command", isText: true);
            ReadAt(header, offsets[4], "effectiveCommand", isText: true);
        }

        return linkType;
    }

    private static void ReadAt(Dissector header, byte offset, string name, bool isText)
    {
        if (offset == 0)
            return;
        header.Skip(offset);
        if (isText)
            header.Text(name, header.Remaining);
        else
            header.Bytes(name, UuidLength);
    }

    private static void ReadFlags(Bits flags)
    {
        flags.Flags("incoming", "outgoing", "processDelegated", "interfaceDelegated");
        flags.Flag("hasTimestamp", 0x0_2000);
        flags.Flag("newFlow", 0x0_4000);
        flags.Flag("retransmission", 0x0_8000);
        flags.Flag("keepAlive", 0x1_0000);
        flags.Flag("socket", 0x2_0000);
        flags.Flag("nexusChannel", 0x4_0000);
    }
}
