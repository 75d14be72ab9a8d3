using Capstan.Filtering.Graphs;
using Capstan.Filtering.Lowering;

namespace Capstan.Filtering.Deep;

/// <summary>
/// One kind of frame that is so plain that the decoders could only find its headers at fixed offsets. A deep filter judges those by their
/// bytes, many at once, and asks the decoders about all others. So the test for a kind may be too strict, but never too lax.
/// </summary>
/// <param name="Tags">How many VLAN tags it has.</param>
/// <param name="IsIPv4">Whether it has IPv4 rather than IPv6.</param>
/// <param name="ReadsUpper">Whether it matters what follows the IP header.</param>
/// <param name="Tunnels">The tunnels that it must not be; null if that does not matter.</param>
internal sealed record OrdinaryFrames(int Tags, bool IsIPv4, bool ReadsUpper, TunnelPorts? Tunnels)
{
    private const int PortsLength = 4, TagLength = 4, MaxTags = 2;

    public Sight Sight => new(frame => new Layer(Enter(frame).Inside, this)) { IsInnermost = Tunnels is not null };

    private int HeaderLength => IsIPv4 ? NetworkLayer.IPv4HeaderLength : NetworkLayer.IPv6HeaderLength;

    /// <summary>The kinds that a link type has, the commonest first.</summary>
    public static IEnumerable<OrdinaryFrames> Of(LinkType linkType, bool readsUpper, TunnelPorts? tunnels)
    {
        int depths = linkType switch
        {
            LinkType.Ethernet => 1 + MaxTags,
            LinkType.LinuxSll or LinkType.LinuxSll2 or LinkType.Raw or LinkType.IPv4 or LinkType.IPv6 or LinkType.Null or LinkType.Loop => 1,
            _ => 0,
        };
        return Enumerable.Range(0, 2 * depths).Select(index => new OrdinaryFrames(index / 2, IsIPv4: index % 2 == 0, readsUpper, tunnels));
    }

    /// <summary>The fewest bytes that must have been captured.</summary>
    public int LeastLength(LinkType linkType) => LinkLayer.Of(linkType).Network + (TagLength * Tags) + HeaderLength + (ReadsUpper ? PortsLength : 0);

    public Condition Recognize(Frame outermost)
    {
        (Condition isTagged, Frame frame) = Enter(outermost);
        Offset ip = frame.Network;
        Condition test = isTagged & StartsIP(frame);
        if (!ReadsUpper)
            return test;

        // A length of 0, which segmentation offload leaves, is for the decoders to judge too.
        test &= IsIPv4 ? ip.Half(2).Compare(">=", (uint)HeaderLength + PortsLength) : ip.Half(4).Compare(">=", PortsLength);

        // IPv4 has its fragment fields in the same word, and they must be 0.
        Value protocol = IsIPv4 ? ip.Word(6) & 0x3FFF_00FF : ip.Byte(6);
        Condition isPlainUdp = protocol.Is(NetworkLayer.Udp) & !IsTunnelPort(ip + HeaderLength) & !IsTunnelPort(ip + (HeaderLength + 2));
        return test & (protocol.Is(NetworkLayer.Tcp) | isPlainUdp | protocol.Is(IsIPv4 ? NetworkLayer.Icmp : NetworkLayer.Icmpv6));
    }

    /// <summary>Where the type field lies just before the IP header, one test serves both.</summary>
    private Condition StartsIP(Frame frame)
    {
        (uint type, uint mask, uint first) = IsIPv4 ? (Frame.IPv4, 0xFFu, 0x45u) : (Frame.IPv6, 0xF0u, 0x60u);
        return frame.Layer.Scheme is TypeScheme.Ethernet or TypeScheme.Cooked
            ? (frame.Network.Word(-2) & (0xFFFF_0000 | (mask << 8))).Is((type << 16) | (first << 8))
            : frame.Carries(type) & (frame.Network.Byte() & mask).Is(first);
    }

    private Condition IsTunnelPort(Offset port) =>
        Tunnels is null ? Condition.False : ValueTable.IsAny([port.Half()], [.. Tunnels.Ports.Select(static number => (UInt128)number)]);

    private (Condition Test, Frame Inside) Enter(Frame frame)
    {
        Condition all = Condition.True;
        for (int tag = 0; tag < Tags; tag++)
        {
            (Condition isTag, frame) = frame.EnterVlan(id: null);
            all &= isTag;
        }

        return (all, frame);
    }

    /// <summary>What <see cref="Recognize"/> has found need not be tested again.</summary>
    private sealed class Layer(Frame frame, OrdinaryFrames kind) : NetworkLayer(frame)
    {
        public override Offset IPv4Payload => EitherPayload();

        public override Condition Carries(uint protocol) => protocol switch
        {
            Frame.IPv4 => kind.IsIPv4 ? Condition.Holds : Condition.Fails,
            Frame.IPv6 => kind.IsIPv4 ? Condition.Fails : Condition.Holds,
            Frame.Arp or Frame.Rarp => Condition.Fails,
            _ => Frame.Carries(protocol),
        };

        public override Condition IPv6Carries(uint protocol) => IPv6PayloadIs(protocol);

        public override Condition IPv4PayloadIs(uint protocol) => IPv4Carries(protocol);

        public override Offset EitherPayload() => Start + kind.HeaderLength;
    }
}
