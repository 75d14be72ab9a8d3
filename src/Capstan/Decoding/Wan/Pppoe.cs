namespace Capstan.Decoding;

/// <summary>PPP over Ethernet (RFC 2516). Discovery and session packets share a header, and differ by its code.</summary>
internal static class Pppoe
{
    private const string Tags =
        "end|0x0101=service name|concentrator name|host unique|concentrator cookie|vendor|0x0110=relay session|0x0120=maximum payload|0x0201=service name error|concentrator error|generic error";

    public static Decoder? Decode(ref Dissector packet)
    {
        packet.Begin("pppoe", packet.Peek(1) == 0 ? "session" : "code session");
        Bits first = packet.Bits(1);
        first.Field("version", 0xF0);
        first.Field("type", 0x0F);
        uint code = packet.Hex8("code", "session|0x07=PADO|0x09=PADI|0x19=PADR|0x65=PADS|0xA7=PADT");
        packet.Hex16("session");
        uint length = packet.UInt16("length");
        packet.Limit(length);
        if (code == 0)
            return Ppp.Decode;

        for (long end = packet.Position + length; packet.IsOk && packet.Position < end;)
        {
            packet.BeginItem("tags");
            if (packet.Hex16("type", Tags) is 0x0101 or 0x0102 or (>= 0x0201 and <= 0x0203))
                packet.Text("text", packet.UInt16());
            else
                packet.Bytes("data", packet.UInt16());
            packet.EndGroup();
        }

        return null;
    }
}
