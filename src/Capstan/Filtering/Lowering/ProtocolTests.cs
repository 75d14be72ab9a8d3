using Capstan.Filtering.Graphs;
using Capstan.Filtering.Syntax;

namespace Capstan.Filtering.Lowering;

/// <summary>What the names of protocols above the link layer stand for.</summary>
internal static class ProtocolTests
{
    /// <summary>The IP protocols that have a keyword, and whether the keyword also covers IPv6.</summary>
    public static readonly Dictionary<string, (uint Number, bool HasIPv6)> OverIP = new()
    {
        ["icmp"] = (1, false), ["igmp"] = (2, false), ["igrp"] = (9, false), ["vrrp"] = (112, false), ["carp"] = (112, false),
        ["tcp"] = (6, true), ["udp"] = (17, true), ["esp"] = (50, true), ["ah"] = (51, true), ["pim"] = (103, true), ["sctp"] = (132, true),
    };

    private static readonly Dictionary<string, uint[]> IsisPduTypes = new()
    {
        ["l1"] = [0x0F, 0x11, 0x12, 0x18, 0x1A], ["l2"] = [0x10, 0x11, 0x14, 0x19, 0x1B], ["iih"] = [0x0F, 0x10, 0x11], ["lsp"] = [0x12, 0x14],
        ["snp"] = [0x18, 0x19, 0x1A, 0x1B], ["csnp"] = [0x18, 0x19], ["psnp"] = [0x1A, 0x1B],
    };

    public static Condition Named(NetworkLayer network, string name)
    {
        if (OverIP.TryGetValue(name, out (uint Number, bool HasIPv6) protocol))
            return network.IPv4Carries(protocol.Number) | (protocol.HasIPv6 ? network.IPv6Carries(protocol.Number) : Condition.False);
        if (IsisPduTypes.TryGetValue(name, out uint[]? types))
            return IsIsisPdu(network.Frame, types);
        if (Keywords.IsoProtocols.TryGetValue(name, out uint iso))
            return network.Frame.CarriesIso(iso);
        return name == "icmp6" ? network.IPv6Carries(NetworkLayer.Icmpv6) : network.Carries(Keywords.LinkProtocols[name]);
    }

    public static Condition Numbered(NetworkLayer network, ProtocolNumber term) => term.Layer switch
    {
        "link" => network.Carries(term.Number),
        "iso" => network.Frame.CarriesIso(term.Number),
        "isis" => IsIsisPdu(network.Frame, [term.Number]),
        "ip" => term.FollowsChain ? network.IPv4ChainHas(term.Number) : network.IPv4Carries(term.Number),
        "ip6" => term.FollowsChain ? network.IPv6ChainHas(term.Number) : network.IPv6Carries(term.Number),
        _ => Numbered(network, term with { Layer = "ip" }) | Numbered(network, term with { Layer = "ip6" }),
    };

    /// <summary>Where <c>name[0]</c> lies, and what must hold for it to be there.</summary>
    public static (Condition Guard, Offset Header) Find(NetworkLayer network, string name, bool isDeep)
    {
        if (name == "icmp6")
            return (network.IPv6PayloadIs(NetworkLayer.Icmpv6), network.IPv6Payload);
        if (!OverIP.TryGetValue(name, out (uint Number, bool HasIPv6) protocol))
            return (Named(network, name), network.StartOf(Keywords.LinkProtocols.GetValueOrDefault(name)));

        // The decoders go on past an authentication header.
        if (isDeep && protocol.Number == NetworkLayer.Authentication)
            return (network.FollowsIPv4Header(protocol.Number), network.Start.PastIPv4Header());
        return isDeep && protocol.HasIPv6
            ? (network.IPv4PayloadIs(protocol.Number) | network.IPv6PayloadIs(protocol.Number), network.EitherPayload())
            : (network.IPv4PayloadIs(protocol.Number), network.IPv4Payload);
    }

    private static Condition IsIsisPdu(Frame frame, uint[] types) => frame.CarriesIso(Keywords.IsoProtocols["isis"]) & (frame.Osi.Byte(4) & 0x1F).IsAny(types);
}
