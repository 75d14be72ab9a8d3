using Capstan.Files.Index;
using Capstan.Filtering.Lowering;
using Capstan.Filtering.Syntax;

namespace Capstan.Filtering;

/// <summary>Works out from an expression's tree which of an index's keys a match needs. Null stands for a term that any packet may meet.</summary>
/// <remarks>
/// A keyword such as <c>vlan</c> shifts the offsets of all later terms, also in packets that have no tag, where those terms then test bytes
/// that are no keys. So a term needs keys only where every such keyword before it is known to hold.
/// </remarks>
internal sealed class NeededKeys
{
    private readonly bool _isDeep;

    /// <summary>The keywords so far that shift offsets.</summary>
    private int _shifts;
    private bool _entersTunnel, _testsOnlyAddresses = true;

    private NeededKeys(bool isDeep) => _isDeep = isDeep;

    /// <param name="root">The tree.</param>
    /// <param name="isDeep">Whether the filter asks the decoders.</param>
    /// <param name="tunnels">The tunnels that it goes into; null for none.</param>
    public static KeyNeed? Of(Term? root, bool isDeep, TunnelPorts? tunnels)
    {
        var walk = new NeededKeys(isDeep);
        int held = 0;
        if (root is null || walk.Find(root, ref held) is not { } need)
            return null;

        List<KeyRange> always = [Protocol(Keys.Doubt)];
        if (walk._shifts > 0)
            always.Add(Protocol(Keys.DoubtWhenShifted));
        if (walk._entersTunnel)
            always.Add(Protocol(Keys.DoubtInTunnel));

        // Which first fragment a later one follows depends on all the fragments before it.
        if (tunnels is not null || (isDeep && !walk._testsOnlyAddresses))
            always.Add(Protocol(Keys.Fragment));

        // The index was made with the usual ports, and has none of those between a packet's outermost and innermost.
        foreach (ushort port in tunnels?.Ports.Where(port => tunnels.KindOf(port) != TunnelPorts.Default.KindOf(port)) ?? [])
            always.AddRange([Protocol(Keys.Tunnel), .. Ports(port, port)]);
        return new JoinedNeeds(need, [(false, AnyKey.Of(always))]);
    }

    private static KeyRange Protocol(uint key) => new(KeyKind.Protocol, key, key);

    private static KeyRange[] Ports(uint low, uint high) =>
        high < Keys.FirstHighPort ? [new(KeyKind.LowPort, low, high)]
        : low >= Keys.FirstHighPort ? [new(KeyKind.HighPort, low, high)]
        : [new(KeyKind.LowPort, low, Keys.FirstHighPort - 1), new(KeyKind.HighPort, Keys.FirstHighPort, high)];

    private static KeyRange[]? Endpoint(EndpointField field, UInt128 value) => field.Kind switch
    {
        EndpointKind.IPv4 => [new(KeyKind.IPv4, value, (uint)(value | ~field.Mask))],
        EndpointKind.IPv6 => [new(KeyKind.IPv6, Keys.OfIPv6(value), Keys.OfIPv6(value | ~field.Mask))],
        EndpointKind.Port => Ports((uint)value, (uint)value),
        EndpointKind.PortRange => Ports((uint)value >> 16, (ushort)value),
        _ => null,
    };

    /// <summary>The first of a list such as <c>a or b or c</c> takes in the others, so that each table is gone through once.</summary>
    private static KeyNeed Join(List<(bool IsAnd, KeyNeed Need)> needs)
    {
        List<(bool IsAnd, KeyNeed Need)> joined = [];
        for (int first = 0, next; first < needs.Count; first = next)
        {
            next = first + 1;
            while (next < needs.Count && needs[first] is (false, AnyKey) && needs[next] is (false, AnyKey))
                next++;
            joined.Add(next == first + 1 ? needs[first] : (false, AnyKey.Of(needs[first..next].SelectMany(static each => ((AnyKey)each.Need).Ranges))));
        }

        return joined.Count == 1 ? joined[0].Need : new JoinedNeeds(joined[0].Need, joined[1..]);
    }

    /// <param name="term">The term.</param>
    /// <param name="held">How many of the shifting keywords, from the first on, are known to hold. Afterwards, that is if the term holds too.</param>
    private KeyNeed? Find(Term term, ref int held)
    {
        switch (term)
        {
            case Chain chain:
                return FindInChain(chain, ref held);
            case Negation negation:
                int heldInside = held;
                Find(negation.Operand, ref heldInside);
                return null;
            case KeywordTest test when Shifts(test.Keyword):
                (held, _shifts) = (held == _shifts ? held + 1 : held, _shifts + 1);
                _entersTunnel |= test.Keyword is "vxlan" or "geneve";
                break;
        }

        _testsOnlyAddresses &= term is EndpointTest { Field.Kind: EndpointKind.IPv4 or EndpointKind.IPv6 } or ProtocolName { Name: "ip" or "ip6" or "arp" };
        if (held < _shifts || RangesOf(term) is not { } ranges)
            return null;

        // In a capture of mostly TCP, 'udp port 443' needs less than 'port 443'.
        return term is EndpointTest { Field.Protocol: "udp" or "sctp" } port && OverIP(ProtocolTests.OverIP[port.Field.Protocol].Number) is { } protocol
            ? new JoinedNeeds(new AnyKey(ranges), [(true, new AnyKey(protocol))])
            : new AnyKey(ranges);
    }

    private KeyNeed? FindInChain(Chain chain, ref int held)
    {
        int heldBefore = held;
        List<(bool IsAnd, KeyNeed Need)> needs = Find(chain.First, ref held) is { } first ? [(false, first)] : [];
        foreach ((bool isAnd, Term term) in chain.Rest)
        {
            int heldAfter = isAnd ? held : heldBefore;
            KeyNeed? need = Find(term, ref heldAfter);
            held = isAnd ? heldAfter : Math.Min(held, heldAfter);
            if (need is null && !isAnd)
                needs.Clear();
            else if (need is not null && (isAnd || needs.Count > 0))
                needs.Add((isAnd && needs.Count > 0, need));
        }

        return needs.Count == 0 ? null : Join(needs);
    }

    /// <summary>A deep filter finds IP behind tags and labels wherever they are named.</summary>
    private bool Shifts(string keyword) => keyword is "pppoes" or "vxlan" or "geneve" or "lane" || (!_isDeep && keyword is "vlan" or "mpls");

    private KeyRange[]? RangesOf(Term term) => term switch
    {
        EndpointTest test => Endpoint(test.Field, test.Value),
        ProtocolName { Name: "ip" } => [new(KeyKind.Protocol, Keys.OverIPv4, Keys.OverIPv4 + byte.MaxValue)],
        ProtocolName { Name: "ip6" } => [new(KeyKind.Protocol, Keys.OverIPv6, Keys.OverIPv6 + byte.MaxValue)],
        ProtocolName { Name: "arp" or "rarp" } => [Protocol(Keys.Arp)],
        ProtocolName { Name: "icmp6" } => OverIP(NetworkLayer.Icmpv6),
        ProtocolName name when ProtocolTests.OverIP.TryGetValue(name.Name, out (uint Number, bool) protocol) => OverIP(protocol.Number),
        ProtocolNumber { Layer: null or "ip" or "ip6", FollowsChain: false } protocol => OverIP(protocol.Number),
        KeywordTest { Keyword: "vxlan" } => Ports(Tunnels.VxlanPort, Tunnels.VxlanPort),
        KeywordTest { Keyword: "geneve" } => Ports(Tunnels.GenevePort, Tunnels.GenevePort),
        _ => null,
    };

    /// <summary>A deep filter looks for an extension header as <c>protochain</c> does, which goes further than the keys.</summary>
    private KeyRange[]? OverIP(uint protocol) =>
        _isDeep && NetworkLayer.IsExtension(protocol) ? null : [Protocol(Keys.OverIPv4 + protocol), Protocol(Keys.OverIPv6 + protocol)];
}
