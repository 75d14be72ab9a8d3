namespace Capstan.Decoding;

/// <summary>Generic network virtualization encapsulation (RFC 8926).</summary>
internal static class Geneve
{
    public static TunnelMatch Match(ReadOnlySpan<byte> payload)
    {
        if (payload is not [< 0x40, var flags, var high, var low, _, _, _, var reserved, ..])
            return TunnelMatch.No;
        return (flags & 0x3F) == 0 && reserved == 0 && EtherTypes.Find((uint)((high << 8) | low)) is not null ? TunnelMatch.Certain : TunnelMatch.Possible;
    }

    public static Decoder? Decode(ref Dissector packet)
    {
        packet.Begin("geneve", "vni");
        Bits first = packet.Bits(2);
        if (first.Field("version", 0xC000) != 0)
            return packet.Malformed("the version is not 0");

        uint optionsLength = 4 * ((first.Value >> 8) & 0x3F);
        packet.Note("optionsLength", optionsLength);
        first.Flag("control", 0x80);
        first.Flag("critical", 0x40);
        Decoder? next = EtherTypes.Read(ref packet);
        packet.UInt24("vni");
        packet.Skip(1);
        long end = packet.Position + optionsLength;
        while (packet.IsOk && packet.Position < end)
        {
            packet.BeginItem("options");
            packet.Hex16("class");
            packet.Bits(1, "type").Flag("critical", 0x80);
            packet.Bytes("data", 4 * (packet.UInt8() & 0x1F));
            packet.EndGroup();
        }

        packet.SkipTo(end);
        return next;
    }
}
