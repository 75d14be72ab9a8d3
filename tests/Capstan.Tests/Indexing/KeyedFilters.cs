using System.Net;

namespace Capstan.Tests.Indexing;

/// <summary>Generates filters of the kinds that an index serves, from the addresses and ports that some packets have.</summary>
internal sealed class KeyedFilters
{
    private readonly Random _random;
    private readonly List<byte[]> _addresses = [[10, 0, 0, 1]];
    private readonly List<int> _ports = [53];

    public KeyedFilters(Random random, IEnumerable<Packet> packets)
    {
        _random = random;
        foreach (Packet packet in packets)
        {
            Note(packet.Decode());
            Note(packet.Decode(Tunnels));
            if (packet.Dissect()["arp"]?["targetAddress"] is IPAddress target)
                _addresses.Add(target.GetAddressBytes());
        }
    }

    /// <summary>One port that the index does not know as a tunnel's, and one that it knows as another's.</summary>
    public static TunnelPorts Tunnels { get; } = TunnelPorts.Default.With(TunnelKind.Vxlan, 9999).With(TunnelKind.Vxlan, 2152);

    public PacketFilterOptions NextOptions() => _random.Next(7) switch
    {
        0 or 1 => new() { Deep = true },
        2 => new() { Inner = true },
        3 => new() { Inner = true, TunnelPorts = _random.Next(2) == 0 ? Tunnels : TunnelPorts.Default },
        _ => new(),
    };

    public string Next() => Condition(_random.Next(3));

    private string Condition(int depth) => depth == 0 ? Primitive() : _random.Next(10) switch
    {
        0 => $"{Condition(depth - 1)} and not {Primitive()}",
        1 or 2 => $"{Keyword()} and {Pick("", "", $"{Keyword()} and ")}({Condition(depth - 1)})",
        3 => $"{Pick($"not {Keyword()} and", $"{Keyword()} or", $"({Keyword()} or ip) and", $"{Primitive()} or {Keyword()} and")} {Condition(depth - 1)}",
        4 => $"({Condition(depth - 1)}) {Pick("and", "or")} ({Condition(depth - 1)})",
        5 => string.Join(" or ", Enumerable.Range(0, _random.Next(2, 12)).Select(_ => $"host {Address()}")),
        _ => $"{Condition(depth - 1)} {Pick("and", "or")} {Primitive()}",
    };

    private string Primitive() => _random.Next(12) switch
    {
        0 or 1 or 2 => $"{Direction()}host {Address()}",
        3 or 4 => $"{Direction()}net {Network()}",
        5 or 6 or 7 => $"{Pick("", "", "tcp ", "udp ", "sctp ")}{Direction()}port {Port()}",
        8 => $"{Direction()}portrange {Pick($"{Port()}-{Port()}", $"{Port()}-{Port()}", "0-65535")}",
        9 => Pick("ip", "ip6", "arp", "rarp", "tcp", "udp", "sctp", "icmp", "icmp6", "ah", "esp", "igmp", "vxlan", "geneve"),
        10 => $"{Pick("", "ip ", "ip6 ")}{Pick("proto", "proto", "protochain")} {Pick(0, 4, 6, 17, 41, 44, 47, 60)}",
        _ => Pick("greater 90", "ip[8] > 9", "tcp[13] & 2 != 0", "udp[8] = 0"),
    };

    private string Network()
    {
        byte[] address = [.. _addresses[_random.Next(_addresses.Count)]];
        int length = Pick(_random.Next(8 * address.Length), (8 * address.Length) - _random.Next(6));
        for (int bit = length; bit < 8 * address.Length; bit++)
            address[bit / 8] &= (byte)~(0x80 >> (bit % 8));
        return address.Length == 4 && _random.Next(8) == 0 ? $"{address[0]}.0.0.{address[3]} mask 255.0.0.255" : $"{new IPAddress(address)}/{length}";
    }

    private void Note(DecodedPacket packet)
    {
        if (packet.IPVersion != 0)
            _addresses.AddRange([packet.SourceAddress.ToArray(), packet.DestinationAddress.ToArray()]);
        if (packet.HasPorts)
            _ports.AddRange([packet.SourcePort, packet.DestinationPort]);
    }

    private IPAddress Address() => new(_addresses[_random.Next(_addresses.Count)]);

    private int Port() => _ports[_random.Next(_ports.Count)];

    private string Keyword() => Pick("vlan", "vlan", "mpls", "pppoes", "vxlan", "vxlan", "geneve");

    private string Direction() => Pick("", "", "", "src ", "dst ", "src and dst ");

    private T Pick<T>(params ReadOnlySpan<T> choices) => choices[_random.Next(choices.Length)];
}
