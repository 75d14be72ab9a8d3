using Capstan.Filtering.Graphs;

namespace Capstan.Filtering.Lowering;

/// <summary>Tests of IPv4 and IPv6 in a frame, and where the header after them lies. This class has tcpdump's meanings; others look further.</summary>
internal class NetworkLayer(Frame frame)
{
    public const uint Icmp = 1, Tcp = 6, Udp = 17, Authentication = 51, Icmpv6 = 58, Sctp = 132;
    public const int IPv4HeaderLength = 20, IPv6HeaderLength = 40;
    public const uint HopByHop = 0, Routing = 43, Fragment = 44, DestinationOptions = 60;

    public Frame Frame => frame;

    /// <summary>The IP header.</summary>
    public virtual Offset Start => frame.Network;

    public Condition IsIPv4 => Carries(Frame.IPv4);

    public Condition IsIPv6 => Carries(Frame.IPv6);

    public virtual Offset IPv4Payload => Start.PastIPv4Header();

    public virtual Offset IPv6Payload => Start + IPv6HeaderLength;

    /// <inheritdoc cref="Frame.Carries"/>
    public virtual Condition Carries(uint protocol) => frame.Carries(protocol);

    /// <summary>Where the header of a protocol that the link layer <see cref="Carries"/> lies.</summary>
    public virtual Offset StartOf(uint protocol) => Start;

    public virtual Condition IPv4Carries(uint protocol) => IsIPv4 & Start.Byte(9).Is(protocol);

    public virtual Condition IPv6Carries(uint protocol) =>
        IsIPv6 & (Start.Byte(6).Is(protocol) | (Start.Byte(6).Is(Fragment) & Start.Byte(IPv6HeaderLength).Is(protocol)));

    /// <summary>Whether a header of the protocol lies at <see cref="IPv4Payload"/>.</summary>
    public virtual Condition IPv4PayloadIs(uint protocol) => FollowsIPv4Header(protocol);

    /// <summary>Whether a header of the protocol lies at <see cref="IPv6Payload"/>.</summary>
    public virtual Condition IPv6PayloadIs(uint protocol) => IsIPv6 & Start.Byte(6).Is(protocol);

    /// <summary>Whether a header of the protocol lies straight after the IPv4 header.</summary>
    public Condition FollowsIPv4Header(uint protocol) => IsIPv4 & Start.Byte(9).Is(protocol) & !Start.Half(6).HasAny(0x1FFF);

    /// <summary>What must hold, besides the protocol, for ports to be tested.</summary>
    public virtual Condition HasPorts() => Condition.True;

    /// <summary>The payload of whichever version the packet has.</summary>
    public virtual Offset EitherPayload() => Start with
    {
        Variable = frame.Values.Select(IsIPv4, IPv4Payload.Variable, IPv6Payload.Variable + (IPv6Payload.Fixed - Start.Fixed)),
    };

    public Condition IPv4ChainHas(uint protocol) =>
        IsIPv4 & frame.Values.Chain(false, Start.Byte(9), Start.PastIPv4Header().Variable, Start.Fixed, protocol).Is(protocol);

    public Condition IPv6ChainHas(uint protocol) =>
        IsIPv6 & frame.Values.Chain(true, Start.Byte(6), Start.Variable + IPv6HeaderLength, Start.Fixed, protocol).Is(protocol);

    public static bool IsExtension(uint protocol) => protocol is HopByHop or Routing or Fragment or Authentication or DestinationOptions;
}
