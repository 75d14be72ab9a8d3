namespace Capstan.Decoding;

/// <summary>The TaZmen sniffer protocol, in which routers and access points send copies of frames.</summary>
internal static class Tzsp
{
    private const uint PaddingTag = 0, EndTag = 1;
    private const string Encapsulations = "1=Ethernet|Token Ring|SLIP|PPP|FDDI|7=raw IP|18=802.11|119=Prism|126=radiotap|AVS";
    private const string Tags = "10=signal|noise|rate|timestamp|15=contention free|undecrypted|FCS error|channel|40=packet count|frame length|60=sensor";

    public static TunnelMatch Match(ReadOnlySpan<byte> payload) =>
        payload is [1, 0 or 1, 0, var encapsulation, ..] && Find(encapsulation) is not null ? TunnelMatch.Certain : TunnelMatch.No;

    public static Decoder? Decode(ref Dissector packet)
    {
        packet.Begin("tzsp");
        if (packet.UInt8("version") != 1)
            return packet.Malformed("the version is not 1");

        uint type = packet.UInt8("type", "received|to send|3=configuration|keepalive|port opener");
        uint encapsulation = packet.UInt16("encapsulation", Encapsulations);
        if (type > 1)
            return null;

        for (uint tag = packet.UInt8(); packet.IsOk && tag != EndTag; tag = packet.UInt8())
        {
            if (tag == PaddingTag)
                continue;
            packet.BeginItem("tags");
            packet.Note("type", tag, Tags);
            packet.Bytes("data", packet.UInt8());
            packet.EndGroup();
        }

        return Find(encapsulation);
    }

    private static Decoder? Find(uint encapsulation) => encapsulation switch
    {
        1 => Ethernet.Decode,
        2 => TokenRing.Decode,
        4 => Ppp.DecodeHdlc,
        5 => Fddi.Decode,
        7 => IPv4.DecodeEitherVersion,
        18 => Wlan.Decode,
        119 => Prism.Decode,
        126 => Radiotap.Decode,
        127 => Avs.Decode,
        _ => null,
    };
}
