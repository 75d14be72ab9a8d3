using System.Runtime.CompilerServices;

namespace Capstan.Decoding;

/// <summary>A short cut past the general walk for TCP and UDP straight on IP on Ethernet. Whatever is unusual is left to the walk.</summary>
internal static class EverydayPacket
{
    private const int TagLength = 4;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool TryDecode(ReadOnlySpan<byte> data, TunnelPorts? tunnels, out DecodedPacket decoded)
    {
        decoded = default;
        if (data.Length < EthernetHeader.Length + IPv4Header.FixedLength + UdpHeader.FixedLength)
            return false;

        var found = new Landmarks { Ethernet = 0, IP = EthernetHeader.Length };
        uint type = new EthernetHeader(data).EtherType;
        if (type == EtherTypes.Vlan)
        {
            uint tag = ByteOrder.BigEndian.ReadUInt32(data, EthernetHeader.Length);
            (found.VlanId, found.IP, type) = ((int)(tag >> 16) & 0x0FFF, EthernetHeader.Length + TagLength, (ushort)tag);
        }

        ReadOnlySpan<byte> ip = data[found.IP..];
        if (type == EtherTypes.IPv4 && ip[0] == 0x45 && new IPv4Header(ip) is { MoreFragments: false, FragmentOffset: 0 } v4)
            (found.Protocol, found.Transport, found.IPEnd) = ((byte)v4.Protocol, found.IP + IPv4Header.FixedLength, found.IP + v4.TotalLength);
        else if (type == EtherTypes.IPv6 && ip[0] >> 4 == 6 && new IPv6Header(ip) is var v6)
            (found.Protocol, found.Transport, found.IPEnd) = ((byte)v6.NextHeader, found.IP + IPv6Header.Length, found.IP + IPv6Header.Length + v6.PayloadLength);
        else
            return false;

        int end = Math.Min(found.IPEnd, data.Length), room = end - found.Transport, headerLength;
        if (room < UdpHeader.FixedLength)
            return false;

        // TCP has its ports where UDP has.
        var udp = new UdpHeader(data[found.Transport..]);
        (found.HasPorts, found.SourcePort, found.DestinationPort) = (true, udp.SourcePort, udp.DestinationPort);
        if (found.Protocol == IPProtocols.Tcp && room >= TcpHeader.FixedLength)
        {
            headerLength = new TcpHeader(data[found.Transport..]).HeaderLength;
            if (headerLength < TcpHeader.FixedLength || headerLength > room)
                return false;
        }
        else if (found.Protocol == IPProtocols.Udp && udp.Length >= room && (tunnels is null || !tunnels.HasEither(udp.SourcePort, udp.DestinationPort)))
        {
            headerLength = UdpHeader.FixedLength;
        }
        else
        {
            return false;
        }

        found.Upper = found.Transport;
        decoded = new DecodedPacket(data, found, found.Transport + headerLength, end);
        return true;
    }
}
