using System.Net;
using System.Net.Sockets;
using System.Runtime.CompilerServices;
using Capstan.Decoding;

namespace Capstan;

/// <summary>How far a packet could be decoded.</summary>
public enum DecodeStatus
{
    /// <summary>Every header that Capstan knows was whole. The payload can still be cut.</summary>
    Complete,

    /// <summary>The bytes end inside a header.</summary>
    Truncated,

    /// <summary>A header breaks its own rules.</summary>
    Malformed,
}

/// <summary>A packet's IP addresses, ports and payload, on any link type. It borrows the packet's bytes and allocates nothing.</summary>
/// <example><code>
/// DecodedPacket decoded = packet.Decode();
/// if (decoded.TryGetTcp(out TcpHeader tcp) &amp;&amp; tcp.DestinationPort == 443)
///     bytes += decoded.Payload.Length;
/// </code></example>
public readonly ref struct DecodedPacket
{
    private readonly ReadOnlySpan<byte> _data;
    private readonly Landmarks _found;
    private readonly int _end;
    private readonly string? _layer, _problem;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal DecodedPacket(ReadOnlySpan<byte> data, Landmarks found, int payloadOffset, int end)
    {
        _data = data;
        (_found, PayloadOffset, _end) = (found, payloadOffset, end);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    internal DecodedPacket(ReadOnlySpan<byte> data, uint originalLength, LinkType linkType, ByteOrder hostOrder, TunnelPorts? tunnels, FieldList? fields = null, int fcsLength = 0)
    {
        if (fcsLength > 0)
            StatedCheckSequence.Remove(ref data, ref originalLength, fcsLength);

        var walk = new Dissector(data, originalLength, hostOrder, tunnels, fields);
        walk.Run(linkType == LinkType.Ethernet ? Ethernet.Decode : LinkDecoders.Find(linkType));
        _data = data;
        (_found, PayloadOffset, _end) = (walk.Found, walk.Position, walk.Position + walk.Remaining);
        (Status, _layer, _problem) = (walk.Status, walk.Layer, walk.Problem);
    }

    /// <summary>Whether all headers were decoded. Those before a fault are there in any case.</summary>
    public DecodeStatus Status { get; }

    /// <summary>4 or 6; 0 if the packet has no whole IP header.</summary>
    public int IPVersion => _found.IP < 0 ? 0 : _data[_found.IP] >> 4;

    /// <summary>The 4 or 16 bytes of the IP source address; empty if there is none.</summary>
    public ReadOnlySpan<byte> SourceAddress => TryGetIPv4(out IPv4Header v4) ? v4.Source : TryGetIPv6(out IPv6Header v6) ? v6.Source : default;

    /// <summary>The 4 or 16 bytes of the IP destination address; empty if there is none.</summary>
    public ReadOnlySpan<byte> DestinationAddress => TryGetIPv4(out IPv4Header v4) ? v4.Destination : TryGetIPv6(out IPv6Header v6) ? v6.Destination : default;

    /// <summary>The IP protocol, behind any extension headers; <see cref="ProtocolType.Unknown"/> if the packet is not IP.</summary>
    public ProtocolType Protocol => _found.IP < 0 ? ProtocolType.Unknown : (ProtocolType)_found.Protocol;

    /// <summary>Whether the packet is one of several pieces of an IP packet. Only the first piece has ports.</summary>
    public bool IsFragment => _found.IsFragment;

    /// <summary>Whether TCP, UDP or SCTP ports were captured.</summary>
    public bool HasPorts => _found.HasPorts;

    /// <summary>The source port, or 0.</summary>
    public ushort SourcePort => _found.SourcePort;

    /// <summary>The destination port, or 0.</summary>
    public ushort DestinationPort => _found.DestinationPort;

    /// <summary>The identifier in the outermost VLAN tag, if there is one.</summary>
    public int? VlanId => _found.VlanId < 0 ? null : _found.VlanId;

    /// <summary>The captured bytes after the last header, without padding or a known check sequence. Empty unless <see cref="Status"/> is complete.</summary>
    public ReadOnlySpan<byte> Payload => _data[PayloadOffset.._end];

    /// <summary>Where the payload starts in the packet, or where decoding stopped.</summary>
    public int PayloadOffset { get; }

    internal Landmarks Found => _found;

    internal ReadOnlySpan<byte> Data => _data;

    /// <summary>The name of the last header of a packet that is not IP; null if its link type has no decoder.</summary>
    internal string? LastLayer => _layer;

    /// <summary>Why decoding stopped early, as a phrase; null if it did not.</summary>
    internal string? Problem => Status switch
    {
        DecodeStatus.Truncated => $"cut short in {_layer}",
        DecodeStatus.Malformed => $"malformed {_layer}: {_problem}",
        _ => null,
    };

    /// <summary>The source as a new object; null if the packet is not IP. The port is 0 if there is none.</summary>
    public IPEndPoint? GetSource() => IPVersion == 0 ? null : new IPEndPoint(new IPAddress(SourceAddress), SourcePort);

    /// <summary>The destination as a new object; null if the packet is not IP. The port is 0 if there is none.</summary>
    public IPEndPoint? GetDestination() => IPVersion == 0 ? null : new IPEndPoint(new IPAddress(DestinationAddress), DestinationPort);

    /// <summary>Gets the Ethernet header, if there is one.</summary>
    public bool TryGetEthernet(out EthernetHeader header)
    {
        header = _found.Ethernet < 0 ? default : new(_data.Slice(_found.Ethernet, EthernetHeader.Length));
        return _found.Ethernet >= 0;
    }

    /// <summary>Gets the IPv4 header, if there is one.</summary>
    public bool TryGetIPv4(out IPv4Header header)
    {
        header = IPVersion == 4 ? new(_data[_found.IP..]) : default;
        return IPVersion == 4;
    }

    /// <summary>Gets the IPv6 header, if there is one.</summary>
    public bool TryGetIPv6(out IPv6Header header)
    {
        header = IPVersion == 6 ? new(_data[_found.IP..]) : default;
        return IPVersion == 6;
    }

    /// <summary>Gets the TCP header, if its fixed part was captured.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryGetTcp(out TcpHeader header)
    {
        bool isThere = _found is { Transport: >= 0, Protocol: IPProtocols.Tcp };
        header = isThere ? new(_data[_found.Transport..]) : default;
        return isThere;
    }

    /// <summary>Gets the UDP header, if it was captured whole.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryGetUdp(out UdpHeader header)
    {
        bool isThere = _found is { Transport: >= 0, Protocol: IPProtocols.Udp };
        header = isThere ? new(_data[_found.Transport..]) : default;
        return isThere;
    }

    /// <summary>Gets the ARP or RARP packet, if it was captured with all its addresses.</summary>
    public bool TryGetArp(out ArpHeader header)
    {
        // Nothing is decoded behind ARP, so the status is its own.
        bool isThere = _found.Arp >= 0 && Status == DecodeStatus.Complete;
        header = isThere ? new(_data[_found.Arp..PayloadOffset]) : default;
        return isThere;
    }

    /// <summary>Gets the ICMP message, if its type, code and checksum were captured.</summary>
    public bool TryGetIcmp(out IcmpHeader header)
    {
        ReadOnlySpan<byte> message = ControlMessage(ProtocolType.Icmp);
        header = new(message);
        return !message.IsEmpty;
    }

    /// <summary>Gets the ICMPv6 message, if its type, code and checksum were captured.</summary>
    public bool TryGetIcmpV6(out IcmpV6Header header)
    {
        ReadOnlySpan<byte> message = ControlMessage(ProtocolType.IcmpV6);
        header = new(message);
        return !message.IsEmpty;
    }

    /// <summary>Gets the 802.11 header, behind any radio header, if it is of version 0 and was captured up to the end of its first address.</summary>
    public bool TryGetWlan(out WlanHeader header)
    {
        bool isThere = _found.Wlan >= 0 && _data.Length - _found.Wlan >= WlanHeader.ShortestLength;
        header = isThere ? new(_data[_found.Wlan..], _found.IsWlanSwapped, Payload) : default;
        return isThere && header.Version == 0;
    }

    private ReadOnlySpan<byte> ControlMessage(ProtocolType protocol)
    {
        int end = Status == DecodeStatus.Complete ? _end : Math.Min(_found.IPEnd, _data.Length);
        return Protocol == protocol && _found.Upper >= 0 && end - _found.Upper >= IcmpHeader.FixedLength ? _data[_found.Upper..end] : default;
    }
}
