namespace Capstan.Decoding;

/// <summary>The header in captures of a Juniper router's interfaces.</summary>
internal static class Juniper
{
    private const uint Signature = 0x4D4743;
    private const string Extensions =
        "1=device index|device name|media type|logical interface index|logical unit|encapsulation|TTP media type|TTP encapsulation";

    public static Decoder? Find(LinkType linkType) => linkType switch
    {
        LinkType.JuniperEther or LinkType.JuniperPppoe => static (ref packet) => Read(ref packet, Ethernet.Decode),
        LinkType.JuniperPpp => static (ref packet) => Read(ref packet, Ppp.Decode),
        LinkType.JuniperChdlc => static (ref packet) => Read(ref packet, CiscoHdlc.Decode),
        LinkType.JuniperFrelay => static (ref packet) => Read(ref packet, FrameRelay.Decode),
        LinkType.JuniperPppoeAtm => static (ref packet) => Read(ref packet, ReadEtherType),
        LinkType.JuniperGgsn or LinkType.JuniperMonitor or LinkType.JuniperServices or LinkType.JuniperAtm1 or LinkType.JuniperAtm2
            or LinkType.JuniperMlppp or LinkType.JuniperMlfr or LinkType.JuniperMfr => static (ref packet) => Read(ref packet, ReadCookie),
        _ => null,
    };

    private static Decoder? ReadEtherType(ref Dissector packet) => EtherTypes.Read(ref packet);

    /// <summary>A cookie's length depends on the card and the direction, so it is the one that leads to an IP packet.</summary>
    private static Decoder? ReadCookie(ref Dissector packet)
    {
        foreach (int length in (ReadOnlySpan<int>)[0, 2, 4, 6, 8])
        {
            Dissector trial = packet.Trial();
            trial.Skip(length);
            Decoder? next = CircuitGuess.Find(trial);
            trial.Run(next);
            if (trial.Found.IP is int ip && ip >= packet.Position && IPGuess.IsLikely(packet.Data[ip..], packet.OriginalLength - ip))
            {
                packet.Bytes("cookie", length);
                return next;
            }
        }

        return null;
    }

    private static Decoder? Read(ref Dissector packet, Decoder link)
    {
        packet.Begin("juniper", "direction");
        if (packet.UInt24() != Signature)
            return packet.Malformed("the header does not start with MGC");

        Bits flags = packet.Bits(1, "flags");
        flags.Field("direction", 0x01, "sent|received");
        bool lacksLinkHeader = flags.Flag("noLinkHeader", 0x02);
        if ((flags.Value & 0x80) != 0)
            ReadExtensions(ref packet);
        if (!lacksLinkHeader)
            return link;

        packet.Order = ByteOrder.LittleEndian;
        return packet.UInt32("protocol", "2=IPv4|6=IPv6") switch { 2 => IPv4.Decode, 6 => IPv6.Decode, _ => null };
    }

    private static void ReadExtensions(ref Dissector packet)
    {
        long end = packet.UInt16("extensionsLength") + packet.Position;
        while (packet.IsOk && packet.Position + 2 <= end)
        {
            packet.BeginItem("extensions");
            packet.UInt8("type", Extensions);
            packet.Bytes("value", packet.UInt8());
            packet.EndGroup();
        }

        packet.SkipTo(end);
    }
}
