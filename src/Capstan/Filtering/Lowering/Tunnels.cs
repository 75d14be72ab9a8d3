using Capstan.Filtering.Graphs;

namespace Capstan.Filtering.Lowering;

/// <summary>Tests for the encapsulations that hold a whole new frame.</summary>
internal static class Tunnels
{
    public const ushort VxlanPort = 4789, GenevePort = 6081;

    private const int UdpHeaderLength = 8, TunnelHeaderLength = 8;

    public static (Condition Test, Frame Inside) EnterPppoe(Frame frame, uint? session)
    {
        Condition test = frame.Carries(0x8864) & (session is { } id ? frame.Network.Half(2).Is(id) : Condition.True);

        // The PPP header has lost its first two bytes, address and control.
        return (test, Frame.Inner(LinkType.Ppp, frame.Network + 4) with { Header = frame.Network + 6 });
    }

    public static (Condition Test, Frame Inside) EnterVxlan(NetworkLayer network, uint? id) =>
        (IsTunnel(network, VxlanPort, id, static header => header.Byte().Is(0x08)), Frame.Inner(LinkType.Ethernet, network.EitherPayload() + (UdpHeaderLength + TunnelHeaderLength)));

    /// <summary>Geneve has options of any length, and carries either an Ethernet frame or a bare payload whose type it states.</summary>
    public static (Condition Test, Frame Inside) EnterGeneve(NetworkLayer network, uint? id)
    {
        ValueTable values = network.Frame.Values;
        Offset header = network.EitherPayload() + UdpHeaderLength;
        Offset body = header + ((header.Byte() & 0x3F) << 2) + TunnelHeaderLength;
        Condition isEthernet = header.Half(2).Is(0x6558);
        Offset payload = body + values.Select(isEthernet, 14, 0);
        Frame inside = Frame.Inner(LinkType.Ethernet, body) with
        {
            HasHeader = isEthernet,
            Type = values.Select(isEthernet, body.Half(12), header.Half(2)),
            Payload = payload,
            Network = payload,
            Osi = payload,
        };
        return (IsTunnel(network, GenevePort, id, static header => (header.Byte() & 0xC0).Is(0)), inside);
    }

    private static Condition IsTunnel(NetworkLayer network, uint port, uint? id, Func<Offset, Condition> isKnownVersion)
    {
        return (network.IPv4PayloadIs(NetworkLayer.Udp) & At(network.IPv4Payload)) | (network.IPv6PayloadIs(NetworkLayer.Udp) & At(network.IPv6Payload));

        Condition At(Offset udp) =>
            udp.Half(2).Is(port) & isKnownVersion(udp + UdpHeaderLength) & (id is { } number ? (udp.Word(UdpHeaderLength + 4) & 0xFFFF_FF00).Is(number << 8) : Condition.True);
    }
}
