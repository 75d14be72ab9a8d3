using System.Net;
using System.Net.Sockets;
using System.Runtime.CompilerServices;
using Capstan.Decoding;
using Capstan.Flows;

namespace Capstan;

/// <summary>An IP protocol and two ends, the lower one first, so that packets in both directions give equal values.</summary>
/// <remarks>Packets without ports, such as ICMP and later fragments, have a conversation of their two addresses. The default value stands for "not IP".</remarks>
public readonly record struct Conversation
{
    private readonly ConversationKey _key;

    internal Conversation(ConversationKey key) => _key = key;

    /// <summary>4 or 6; 0 if the packet was not IP.</summary>
    public int IPVersion => _key.Version;

    /// <inheritdoc cref="DecodedPacket.Protocol"/>
    public ProtocolType Protocol => _key.Version == 0 ? ProtocolType.Unknown : (ProtocolType)_key.Protocol;

    /// <summary>The protocol as a word, such as <c>tcp</c>, <c>icmp6</c> or <c>proto89</c>.</summary>
    public string ProtocolName => _key.Version == 0 ? "non-ip" : NameOf(_key.Protocol);

    /// <summary>Whether the ends have ports.</summary>
    public bool HasPorts => _key.HasPorts;

    /// <summary>The lower end, as a new object. The port is 0 if there is none.</summary>
    public IPEndPoint First => new(_key.First.ToAddress(), _key.FirstPort);

    /// <summary>The higher end, as a new object. The port is 0 if there is none.</summary>
    public IPEndPoint Second => new(_key.Second.ToAddress(), _key.SecondPort);

    /// <summary>Whether its protocol has ports that its packets do not show, because they are cut or are fragments without their first.</summary>
    internal bool LacksPorts => !HasPorts && _key.Protocol is IPProtocols.Tcp or IPProtocols.Udp or 132;

    internal ConversationKey Key => _key;

    internal (UInt128 First, UInt128 Second) Addresses => (new(_key.FirstHigh, _key.FirstLow), new(_key.SecondHigh, _key.SecondLow));

    /// <summary>The conversation that a packet belongs to. It allocates nothing.</summary>
    /// <param name="packet">The packet.</param>
    /// <param name="isReversed">Whether the packet goes from <see cref="Second"/> to <see cref="First"/>.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Conversation Of(in DecodedPacket packet, out bool isReversed) => new(ConversationKey.Of(packet, out isReversed));

    /// <summary>The capture filter that selects both directions. Behind other headers, and for later fragments, it needs <see cref="PacketFilterOptions.Deep"/>.</summary>
    /// <param name="vlanTags">Also match behind up to this many VLAN tags. Only link types that can have tags accept more than 0.</param>
    public string ToFilter(int vlanTags = 0)
    {
        // TCP, UDP and SCTP lack ports in later fragments, which must not bring in the packets that have them.
        string plain = ToFilter(_key.Version == 4 ? "ip[6:2] & 0x1fff != 0" : "ip6[6] == 44 and ip6[42:2] > 7");

        // Each "vlan" shifts the offsets of all that follows it, so the tagged forms nest.
        string filter = plain;
        for (int tag = 0; tag < vlanTags; tag++)
            filter = $"({plain}) or (vlan and ({filter}))";
        return filter;
    }

    /// <summary>As in <c>tcp 10.0.0.1:40000 &lt;-&gt; 192.0.2.9:80</c>.</summary>
    public override string ToString() => _key.Version == 0 ? ProtocolName : $"{ProtocolName} {Describe(First)} <-> {Describe(Second)}";

    /// <summary>An end as text, with its port if the conversation has ports.</summary>
    public string Describe(IPEndPoint end)
    {
        ArgumentNullException.ThrowIfNull(end);
        return HasPorts ? end.ToString() : end.Address.ToString();
    }

    /// <inheritdoc/>
    public override int GetHashCode() => _key.GetHashCode();

    /// <summary>A filter that asks the decoders, so that it selects both directions on any link type.</summary>
    internal string ToDeepFilter(bool isInner) => $"{(isInner ? "inner" : "deep")} {ToFilter("not portrange 0-65535")}";

    internal static string NameOf(byte protocol) =>
        protocol switch { 1 => "icmp", 6 => "tcp", 17 => "udp", 47 => "gre", 50 => "esp", 58 => "icmp6", 132 => "sctp", _ => $"proto{protocol}" };

    private string ToFilter(string withoutPorts)
    {
        bool hasPorts = HasPorts;
        string Way(IPEndPoint from, IPEndPoint to) => hasPorts
            ? $"(src host {from.Address} and src port {from.Port} and dst host {to.Address} and dst port {to.Port})"
            : $"(src host {from.Address} and dst host {to.Address})";

        string protocol = HasPorts ? ProtocolName : $"{(_key.Version == 4 ? "ip" : "ip6")} proto {_key.Protocol}{(LacksPorts ? $" and {withoutPorts}" : "")}";
        return _key.Version == 0 ? "not ip and not ip6" : $"{protocol} and ({Way(First, Second)} or {Way(Second, First)})";
    }
}
