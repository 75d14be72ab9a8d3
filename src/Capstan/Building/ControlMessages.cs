using Capstan.Decoding;

namespace Capstan.Building;

/// <summary>The addresses and quoted packets in the bodies of ICMP, ICMPv6 and IGMP, which the decoders leave as payload.</summary>
internal static class ControlMessages
{
    private const int HeaderLength = 8;

    /// <summary>Adds the places of a message. Returns where what is understood of it ends, and whether a quoted packet starts there.</summary>
    /// <param name="packet">The captured bytes, up to the message's end.</param>
    /// <param name="layer">The IP packet that carries it.</param>
    /// <param name="places">Gets the places.</param>
    public static (int End, bool IsQuote) Read(ReadOnlySpan<byte> packet, in IPLayer layer, List<Place> places)
    {
        int start = layer.Upper, body = start + HeaderLength;
        if (start < 0 || body > packet.Length)
            return (0, false);

        switch (layer.Protocol, packet[start])
        {
            case (LayerChecksums.Icmp, 3 or 4 or 5 or 11 or 12) or (LayerChecksums.IcmpV6, >= 1 and <= 4):
                return (body, true);
            case (LayerChecksums.Igmp, 0x11 or 0x12 or 0x16 or 0x17):
                places.Add(new(PlaceKind.Plain, start, 2));
                return (ReadQuery(packet, start + 4, size: 4, places), false);
            case (LayerChecksums.IcmpV6, >= 130 and <= 132):
                places.Add(new(PlaceKind.Plain, start + 4, 2));
                return (ReadQuery(packet, body, size: 16, places), false);
            case (LayerChecksums.Igmp, 0x22) or (LayerChecksums.IcmpV6, 143):
                places.Add(new(PlaceKind.Plain, start, 1));
                places.Add(new(PlaceKind.Plain, start + 6, 2));
                return (ReadGroups(packet, body, size: layer.Protocol == LayerChecksums.Igmp ? 4 : 16, places), false);
            case (LayerChecksums.IcmpV6, >= 133 and <= 137 and byte type):
                return ReadDiscoveryOptions(packet, body + type switch { 133 => 0, 134 => 8, 137 => 32, _ => 16 }, places);
            default:
                return (0, false);
        }
    }

    /// <summary>A group, and in the later versions (RFC 3376 and 3810) four bytes and its sources.</summary>
    private static int ReadQuery(ReadOnlySpan<byte> packet, int group, int size, List<Place> places)
    {
        int end = AddAddresses(packet, group, size, count: 1, places);
        if (end == group || end + 4 > packet.Length)
            return end;
        places.Add(new(PlaceKind.Plain, end, 4));
        return AddAddresses(packet, end + 4, size, ByteOrder.BigEndian.ReadUInt16(packet, end + 2), places);
    }

    private static int ReadGroups(ReadOnlySpan<byte> packet, int start, int size, List<Place> places)
    {
        for (int left = ByteOrder.BigEndian.ReadUInt16(packet, start - 2); left > 0 && start + 4 + size <= packet.Length; left--)
        {
            places.Add(new(PlaceKind.Plain, start, 4));
            (int count, int auxiliary) = (1 + ByteOrder.BigEndian.ReadUInt16(packet, start + 2), 4 * packet[start + 1]);
            int end = AddAddresses(packet, start + 4, size, count, places);
            if (end < start + 4 + (count * size))
                return end;
            start = Math.Min(packet.Length, end + auxiliary);
        }

        return start;
    }

    /// <summary>The options of neighbour discovery (RFC 4861, 4191 and 8106).</summary>
    private static (int End, bool IsQuote) ReadDiscoveryOptions(ReadOnlySpan<byte> packet, int start, List<Place> places)
    {
        const byte SourceLink = 1, TargetLink = 2, Prefix = 3, Redirected = 4, Mtu = 5, Route = 24, DnsServers = 25;
        if (start > packet.Length)
            return (0, false);

        for (int length; start + 8 <= packet.Length && (length = 8 * packet[start + 1]) > 0; start += length)
        {
            byte type = packet[start];
            if (type != Redirected && start + length > packet.Length)
                break;

            places.Add(new(PlaceKind.Plain, start, (type, length) switch { (Prefix, 32) => 12, (Mtu or Route or DnsServers, _) => 8, _ => 2 }));
            if (type == Redirected)
                return (start + 8, true);
            if (type is SourceLink or TargetLink && length == 8)
                places.Add(new(PlaceKind.Mac, start + 2, 6));
            else if ((type, length) is (Prefix, 32) or (Route, 16 or 24))
                places.Add(new(PlaceKind.Prefix, start + (type == Prefix ? 16 : 8), type == Prefix ? 16 : length - 8, packet[start + 2]));
            else if (type == DnsServers)
                AddAddresses(packet, start + 8, 16, (length - 8) / 16, places);
        }

        return (start, false);
    }

    private static int AddAddresses(ReadOnlySpan<byte> packet, int start, int size, int count, List<Place> places)
    {
        for (; count > 0 && start + size <= packet.Length; count--, start += size)
            places.Add(new(PlaceKind.Address, start, size));
        return start;
    }
}
