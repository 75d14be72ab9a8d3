using Capstan.Decoding;

namespace Capstan.Building;

/// <summary>The addresses in IPv4 options (RFC 791) and IPv6 extension headers (RFC 8200, 6275 and 8754).</summary>
internal static class IPOptions
{
    public const byte NoOperation = 1;

    private const byte EndOfList = 0, RecordRoute = 7, Timestamps = 68, LooseRoute = 131, StrictRoute = 137, RouterAlert = 148;
    private const byte HopByHop = 0, Routing = 43, Fragment = 44, Authentication = 51, DestinationOptions = 60;
    private const byte Pad1 = 0, TunnelLimit = 4, RouterAlertV6 = 5, Jumbo = 0xC2, HomeAddress = 0xC9;

    /// <summary>Finds where the addresses are that an upper checksum covers: a route's last stop and a mobile host's home take the place of the header's.</summary>
    /// <returns>The destination is -1 behind a routing header that is not understood.</returns>
    /// <param name="packet">The captured bytes.</param>
    /// <param name="layer">An IP packet in them.</param>
    /// <param name="places">Gets what is understood of the options, unless it is null.</param>
    public static (int Source, int Destination) Read(ReadOnlySpan<byte> packet, in IPLayer layer, List<Place>? places)
    {
        if (!layer.IsVersion4(packet))
            return ReadVersion6(packet[..Math.Min(packet.Length, layer.End)], layer.Start, places);

        (int destination, int end) = (layer.Start + 16, Math.Min(packet.Length, layer.Start + new IPv4Header(packet[layer.Start..]).HeaderLength));
        for (int start = layer.Start + IPv4Header.FixedLength, length; (length = LengthOfOption(packet[..end], start)) > 0; start += length)
        {
            byte type = packet[start];
            int head = type switch { RecordRoute or LooseRoute or StrictRoute => 3, Timestamps or RouterAlert => 4, _ => 2 };
            places?.Add(head == 2 ? new(PlaceKind.UnknownOption, start, length) : new(PlaceKind.Plain, start, Math.Min(head, length)));
            if (length <= head || head == 2 || type == RouterAlert)
                continue;

            // Timestamps come alone, or each behind an address. Slots from the pointer on are empty, but in a route or a list that was given.
            bool hasAddresses = type != Timestamps || (packet[start + 3] & 0x0F) is 1 or 3;
            bool isGiven = type is LooseRoute or StrictRoute || (type == Timestamps && (packet[start + 3] & 0x0F) == 3);
            for (int slot = head; slot + 4 <= length && (isGiven || slot + 1 < packet[start + 2]); slot += 4)
            {
                bool isAddress = hasAddresses && (type != Timestamps || (slot - head) % 8 == 0);
                places?.Add(new(isAddress ? PlaceKind.Address : PlaceKind.Plain, start + slot, 4));
            }

            if (type is LooseRoute or StrictRoute && length >= 7 && packet[start + 2] <= length)
                destination = start + 3 + (4 * ((length - 7) / 4));
        }

        return (layer.Start + 12, destination);
    }

    /// <summary>Of the IPv4 or TCP option that starts there; 0 at the end of the list, or if the option is cut or wrong.</summary>
    public static int LengthOfOption(ReadOnlySpan<byte> header, int start) =>
        start >= header.Length || header[start] == EndOfList ? 0
        : header[start] == NoOperation ? 1
        : start + 1 < header.Length && header[start + 1] >= 2 && start + header[start + 1] <= header.Length ? header[start + 1] : 0;

    private static (int Source, int Destination) ReadVersion6(ReadOnlySpan<byte> packet, int ip, List<Place>? places)
    {
        (int source, int destination, int start, byte next) = (ip + 8, ip + 24, ip + IPv6Header.Length, packet[ip + 6]);
        while (next is HopByHop or Routing or Fragment or Authentication or DestinationOptions && start + 8 <= packet.Length)
        {
            int length = next == Fragment ? 8 : next == Authentication ? 4 * (packet[start + 1] + 2) : 8 * (packet[start + 1] + 1);
            if (start + length > packet.Length || (next == Fragment && ByteOrder.BigEndian.ReadUInt16(packet, start + 2) >= 8))
                break;
            if (next is HopByHop or DestinationOptions)
                source = ReadOptions(packet[..(start + length)], start + 2, places) ?? source;
            if (next == Routing && packet[start + 3] > 0)
                destination = length < 24 ? -1 : packet[start + 2] switch { 0 or 2 => start + 8 + (16 * ((length - 24) / 16)), 4 => start + 8, _ => -1 };
            (next, start) = (packet[start], start + length);
        }

        return (source, destination);
    }

    /// <summary>Returns where a home address is.</summary>
    private static int? ReadOptions(ReadOnlySpan<byte> header, int start, List<Place>? places)
    {
        int? home = null;
        for (int length; start + 1 < header.Length; start += length)
        {
            length = header[start] == Pad1 ? 1 : 2 + header[start + 1];
            if (start + length > header.Length)
                break;
            if ((header[start], length) is (TunnelLimit, 3) or (RouterAlertV6, 4) or (Jumbo, 6))
                places?.Add(new(PlaceKind.Plain, start, length));
            if ((header[start], length) is not (HomeAddress, 18))
                continue;
            home = start + 2;
            places?.Add(new(PlaceKind.Address, start + 2, 16));
        }

        return home;
    }
}
