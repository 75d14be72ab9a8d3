using System.Runtime.CompilerServices;
using Capstan.Decoding;
using Capstan.Files.Index;
using Capstan.Filtering.Lowering;

namespace Capstan.Reading.Indexing;

/// <summary>
/// Notes the keys that a filter can find by a packet's bytes alone, behind any tags and tunnels that it names. Like such a filter, it
/// believes each type field and checks nothing. A filter can match a packet that ends before a field, as <c>net 0.0.0.0/0</c> does, so
/// a cut one gets a mark of doubt. Each step returns whether all was so ordinary that the decoders would find nothing more.
/// </summary>
internal readonly ref struct HeaderWalk
{
    private const int TagLength = 4, UdpAndTunnelLength = 16, MostLabels = 8, MostExtensions = 8, MostTunnels = 4;
    private const uint Mpls = 0x8847, MplsMulticast = 0x8848, Pppoe = 0x8864, BridgedEthernet = 0x6558;
    private const uint Fragment = NetworkLayer.Fragment;

    private readonly ReadOnlySpan<byte> _data;
    private readonly KeyList _keys;

    /// <summary>Above 0, only a filter that names a tunnel depends on this walk.</summary>
    private readonly int _tunnels;

    public HeaderWalk(ReadOnlySpan<byte> data, KeyList keys, int tunnels = 0)
    {
        _data = data;
        (_keys, _tunnels) = (keys, tunnels);
    }

    /// <summary>Goes on from an Ethernet type, which announces what is at <paramref name="start"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Typed(int typeAt, int start)
    {
        if (_data.Length < typeAt + 2)
            return Doubt();
        uint type = Half(typeAt);
        return type == EtherTypes.IPv4 ? IPv4(start) : Tagged(type, start);
    }

    public bool EitherIP(int start) => _data.Length <= start ? Doubt() : (_data[start] >> 4) switch
    {
        4 => IPv4(start),
        6 => IPv6(start),
        _ => false,
    };

    public bool Arp(int start)
    {
        if (_data.Length - start < 28)
            return Doubt();
        _keys.AddProtocol(Keys.Arp);
        _keys.AddIPv4(_data[(start + 14)..], _data[(start + 24)..]);
        return false;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Transport(uint protocol, int start)
    {
        if (protocol is not (NetworkLayer.Tcp or NetworkLayer.Udp or NetworkLayer.Sctp))
            return protocol is NetworkLayer.Icmp or NetworkLayer.Icmpv6;
        if (_data.Length - start < 4)
            return Doubt();

        uint ports = ByteOrder.BigEndian.ReadUInt32(_data, start);
        (ushort source, ushort destination) = ((ushort)(ports >> 16), (ushort)ports);
        _keys.AddPorts(source, destination);
        if (protocol != NetworkLayer.Udp || !TunnelPorts.Default.HasEither(source, destination))
            return true;
        if (destination is Tunnels.VxlanPort or Tunnels.GenevePort)
            new HeaderWalk(_data, _keys, _tunnels + 1).Tunnel(start, isGeneve: destination == Tunnels.GenevePort);
        return false;
    }

    private bool Tagged(uint type, int start)
    {
        for (; EtherTypes.IsVlan(type); (type, start) = (Half(start + 2), start + TagLength))
        {
            if (_data.Length - start < TagLength)
                return Doubt();
        }

        if (type is EtherTypes.IPv4 or EtherTypes.IPv6)
            return type == EtherTypes.IPv4 ? IPv4(start) : IPv6(start);

        // After 'pppoes', a filter looks for a protocol that has no PPP number by its Ethernet type.
        for (; type == Pppoe; (type, start) = (FromPpp(Half(start + 6)), start + 8))
        {
            if (_data.Length - start < 8)
                return Doubt();
        }

        _ = type switch
        {
            EtherTypes.IPv4 => IPv4(start),
            EtherTypes.IPv6 => IPv6(start),
            Frame.Arp or Frame.Rarp => Arp(start),
            Mpls or MplsMulticast => Labelled(start),
            _ => false,
        };
        return false;
    }

    private static uint FromPpp(uint type) => type switch
    {
        0x0021 => EtherTypes.IPv4,
        0x0057 => EtherTypes.IPv6,
        0x0281 or 0x0283 => Mpls,
        _ => type,
    };

    private bool Labelled(int start)
    {
        for (int labels = 0; labels < MostLabels && _data.Length - start >= TagLength; labels++, start += TagLength)
        {
            if ((_data[start + 2] & 1) != 0)
                return EitherIP(start + TagLength);
        }

        return Doubt();
    }

    private bool IPv4(int start)
    {
        if (_data.Length - start < IPv4Header.FixedLength)
            return Doubt();

        ReadOnlySpan<byte> header = _data.Slice(start, IPv4Header.FixedLength);
        _keys.AddProtocol(Keys.OverIPv4 + header[9]);
        _keys.AddIPv4(header[12..], header[16..]);
        int fragment = ByteOrder.BigEndian.ReadUInt16(header, 6) & 0x3FFF;
        return (fragment & 0x1FFF) == 0 && Transport(header[9], start + (4 * (header[0] & 0x0F))) && fragment == 0 && header[0] >> 4 == 4;
    }

    private bool IPv6(int start)
    {
        if (_data.Length - start < IPv6Header.Length)
            return Doubt();

        _keys.AddIPv6(_data[(start + 8)..]);
        _keys.AddIPv6(_data[(start + 24)..]);
        uint protocol = _data[start + 6];
        start += IPv6Header.Length;
        for (int extensions = 0; ; extensions++)
        {
            _keys.AddProtocol(Keys.OverIPv6 + protocol);
            if (!NetworkLayer.IsExtension(protocol))
                return Transport(protocol, start) && extensions == 0;
            if (extensions == MostExtensions || _data.Length - start < 4)
                return Doubt();
            if (protocol == Fragment && (Half(start + 2) & 0xFFF8) != 0)
            {
                _keys.AddProtocol(Keys.OverIPv6 + _data[start]);
                return false;
            }

            int length = protocol == Fragment ? 8 : protocol == NetworkLayer.Authentication ? 4 * (_data[start + 1] + 2) : 8 * (_data[start + 1] + 1);
            (protocol, start) = (_data[start], start + length);
        }
    }

    private bool Tunnel(int udp, bool isGeneve)
    {
        if (_tunnels > MostTunnels || _data.Length - udp < UdpAndTunnelLength)
            return Doubt();

        int header = udp + UdpHeader.FixedLength, body = udp + UdpAndTunnelLength + (isGeneve ? 4 * (_data[header] & 0x3F) : 0);
        return isGeneve && Half(header + 2) != BridgedEthernet ? Typed(header + 2, body) : Typed(body + 12, body + EthernetHeader.Length);
    }

    private bool Doubt()
    {
        _keys.AddProtocol(_tunnels > 0 ? Keys.DoubtInTunnel : Keys.Doubt);
        return false;
    }

    private uint Half(int offset) => ByteOrder.BigEndian.ReadUInt16(_data, offset);
}
