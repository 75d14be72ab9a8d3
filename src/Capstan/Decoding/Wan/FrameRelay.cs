namespace Capstan.Decoding;

/// <summary>Frame Relay: the frame of Q.922, and the encapsulations of RFC 2427 and of Cisco.</summary>
internal static class FrameRelay
{
    private const string Protocols = "0x08=Q.933|LMI|0x80=SNAP|CLNP|ES-IS|IS-IS|0x8E=IPv6|0xB0=compression|fragment|0xCC=IPv4|0xCF=PPP";

    public static Decoder? Decode(ref Dissector packet) => Read(ref packet, hasDirection: false);

    public static Decoder? DecodeWithDirection(ref Dissector packet) => Read(ref packet, hasDirection: true);

    /// <summary>The same encapsulation on a circuit of another kind.</summary>
    public static Decoder? DecodeWithoutAddress(ref Dissector packet)
    {
        packet.Begin("frameRelay", "protocol");
        return ReadProtocol(ref packet);
    }

    /// <summary>The fragmentation header of FRF.12, as a multilink bundle (FRF.16.1) uses it.</summary>
    public static Decoder? DecodeMultilink(ref Dissector packet)
    {
        packet.Begin("multilinkFrameRelay", "sequence begin end messageType");
        Bits header = packet.Bits(2);
        bool isFirst = header.Flag("begin", 0x8000);
        header.Flag("end", 0x4000);
        bool isControl = header.Flag("control", 0x2000);
        packet.Note("sequence", ((header.Value & 0x1E00) >> 1) | (header.Value & 0xFF));
        if (isControl)
            packet.UInt8("messageType", "1=add link|add link ack|add link reject|hello|hello ack|remove link|remove link ack");
        return isFirst && !isControl ? Decode : null;
    }

    private static Decoder? Read(ref Dissector packet, bool hasDirection)
    {
        packet.Begin("frameRelay", "direction dlci fecn becn discardEligible protocol type");
        if (hasDirection)
            SerialDirection.Read(ref packet);
        ReadAddress(ref packet);

        // Cisco puts an Ethernet type in place of the control field.
        if (packet.Rest is [not 0x03 and var high, var low, ..] && EtherTypes.Find((uint)((high << 8) | low)) is not null)
            return EtherTypes.Read(ref packet);
        return ReadProtocol(ref packet);
    }

    private static Decoder? ReadProtocol(ref Dissector packet)
    {
        if (!HdlcControl.Read(ref packet, isModulo128: true))
            return null;

        if (packet.Peek() == 0)
            packet.Skip(1);
        return packet.Hex8("protocol", Protocols) switch
        {
            0x80 => Llc.DecodeUnpaddedSnap,
            0x8E => IPv6.Decode,
            0xCC => IPv4.Decode,
            0xCF => Ppp.Decode,
            _ => null,
        };
    }

    /// <summary>An address has two to four bytes, and only the last has its low bit set.</summary>
    private static void ReadAddress(ref Dissector packet)
    {
        Bits address = packet.Bits(2);
        uint dlci = ((address.Value & 0xFC00) >> 6) | ((address.Value & 0xF0) >> 4), last = address.Value;
        if ((last & 1) == 0)
        {
            last = packet.UInt8();
            if ((last & 1) == 0)
                (dlci, last) = ((dlci << 7) | (last >> 1), packet.UInt8());
            if ((last & 2) == 0)
                dlci = (dlci << 6) | (last >> 2);
            else
                packet.Note("coreControl", last >> 2);
        }

        if (!packet.IsOk)
            return;
        packet.Note("dlci", dlci);
        address.Flag("commandResponse", 0x0200);
        address.Flags(null, "discardEligible", "becn", "fecn");
        if ((address.Value & 0x0100) != 0 || (last & 1) == 0)
            packet.Malformed("the address is not 2 to 4 bytes long");
    }
}
