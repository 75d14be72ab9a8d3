namespace Capstan.Decoding;

/// <summary>Generic routing encapsulation: version 0 (RFC 1701, 2784 and 2890), and PPTP's version 1 (RFC 2637).</summary>
internal static class Gre
{
    private const uint Mirror = 0x88BE, MirrorType3 = 0x22EB;

    public static TunnelMatch Match(ReadOnlySpan<byte> payload)
    {
        if (payload is not [var flags, 0, var high, var low, ..] || (flags & 0x4F) != 0)
            return TunnelMatch.No;
        uint type = (uint)((high << 8) | low);
        return type is Mirror or MirrorType3 || EtherTypes.Find(type) is not null ? TunnelMatch.Certain : TunnelMatch.No;
    }

    public static Decoder? Decode(ref Dissector packet)
    {
        Decoder? inner = DecodeInUdp(ref packet);
        return packet.IsOk ? packet.Tunnel(inner) : null;
    }

    /// <summary>In UDP (RFC 8086), the walk has already chosen to enter the tunnel.</summary>
    public static Decoder? DecodeInUdp(ref Dissector packet)
    {
        packet.Begin("gre", "key callId");
        Bits flags = packet.Bits(2, "flags");
        uint version = flags.Field("version", 0x0007), type = packet.Hex16("type", EtherTypes.Names);
        if (version > 1)
            return packet.Malformed("the version is not 0 or 1");

        bool hasRouting = (flags.Value & 0x4000) != 0, hasKey = (flags.Value & 0x2000) != 0, hasSequence = (flags.Value & 0x1000) != 0;
        if (hasRouting || (flags.Value & 0x8000) != 0)
        {
            packet.Hex16("checksum");
            packet.UInt16(hasRouting ? "routingOffset" : null);
        }

        if (hasKey && version == 1)
        {
            packet.UInt16("payloadLength");
            packet.UInt16("callId");
        }
        else if (hasKey)
        {
            packet.Hex32("key");
        }

        if (hasSequence)
            packet.UInt32("sequence");
        if (version == 1 && (flags.Value & 0x0080) != 0)
            packet.UInt32("acknowledgment");

        // Each source route entry ends its first word with its length, and an empty one ends the list.
        while (hasRouting && (packet.UInt32() & 0xFF) is > 0 and uint length)
            packet.Skip(length);

        return type switch
        {
            0x880B when version == 1 && !hasSequence => null, // Only an acknowledgment.
            Mirror when !hasSequence => Ethernet.Decode, // ERSPAN type I has no header.
            Mirror or MirrorType3 => Erspan.Decode,
            0x8909 => FabricTags.DecodeMetadataInGre,
            _ => EtherTypes.Find(type),
        };
    }
}
