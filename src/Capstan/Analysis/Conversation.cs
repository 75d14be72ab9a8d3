using System.Buffers.Binary;
using System.Net;
using System.Net.Sockets;
using System.Runtime.CompilerServices;
using Capstan.Decoding;

namespace Capstan;

/// <summary>An IP protocol and two ends, the lower one first, so that packets in both directions give equal values.</summary>
/// <remarks>Packets without ports, such as ICMP and later fragments, have a conversation of their two addresses. The default value stands for "not IP".</remarks>
public readonly record struct Conversation
{
    private readonly UInt128 _first, _second;
    private readonly ushort _firstPort, _secondPort;
    private readonly byte _version, _protocol;

    private Conversation(UInt128 first, ushort firstPort, UInt128 second, ushort secondPort, int version, ProtocolType protocol, bool hasPorts) =>
        (_first, _firstPort, _second, _secondPort, _version, _protocol, HasPorts) = (first, firstPort, second, secondPort, (byte)version, (byte)protocol, hasPorts);

    /// <summary>4 or 6; 0 if the packet was not IP.</summary>
    public int IPVersion => _version;

    /// <inheritdoc cref="DecodedPacket.Protocol"/>
    public ProtocolType Protocol => _version == 0 ? ProtocolType.Unknown : (ProtocolType)_protocol;

    /// <summary>The protocol as a word, such as <c>tcp</c>, <c>icmp6</c> or <c>proto89</c>.</summary>
    public string ProtocolName => _version == 0 ? "non-ip" : NameOf(_protocol);

    /// <summary>Whether the ends have ports.</summary>
    public bool HasPorts { get; }

    /// <summary>The lower end, as a new object. The port is 0 if there is none.</summary>
    public IPEndPoint First => new(ToAddress(_first, _version), _firstPort);

    /// <summary>The higher end, as a new object. The port is 0 if there is none.</summary>
    public IPEndPoint Second => new(ToAddress(_second, _version), _secondPort);

    /// <summary>Whether its protocol has ports that its packets do not show, because they are cut or are fragments without their first.</summary>
    internal bool LacksPorts => !HasPorts && _protocol is IPProtocols.Tcp or IPProtocols.Udp or 132;

    internal (UInt128 First, UInt128 Second) Addresses => (_first, _second);

    /// <summary>The conversation that a packet belongs to. It allocates nothing.</summary>
    /// <param name="packet">The packet.</param>
    /// <param name="isReversed">Whether the packet goes from <see cref="Second"/> to <see cref="First"/>.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Conversation Of(in DecodedPacket packet, out bool isReversed)
    {
        isReversed = false;
        if (packet.IPVersion == 0)
            return default;

        (UInt128 from, UInt128 to) = (Read(packet.SourceAddress), Read(packet.DestinationAddress));
        isReversed = from == to ? packet.SourcePort > packet.DestinationPort : from > to;
        return isReversed
            ? new(to, packet.DestinationPort, from, packet.SourcePort, packet.IPVersion, packet.Protocol, packet.HasPorts)
            : new(from, packet.SourcePort, to, packet.DestinationPort, packet.IPVersion, packet.Protocol, packet.HasPorts);
    }

    /// <summary>The capture filter that selects both directions. Behind other headers, and for later fragments, it needs <see cref="PacketFilterOptions.Deep"/>.</summary>
    /// <param name="vlanTags">Also match behind up to this many VLAN tags. Only link types that can have tags accept more than 0.</param>
    public string ToFilter(int vlanTags = 0)
    {
        // TCP, UDP and SCTP lack ports in later fragments, which must not bring in the packets that have them.
        string plain = ToFilter(_version == 4 ? "ip[6:2] & 0x1fff != 0" : "ip6[6] == 44 and ip6[42:2] > 7");

        // Each "vlan" shifts the offsets of all that follows it, so the tagged forms nest.
        string filter = plain;
        for (int tag = 0; tag < vlanTags; tag++)
            filter = $"({plain}) or (vlan and ({filter}))";
        return filter;
    }

    /// <summary>As in <c>tcp 10.0.0.1:40000 &lt;-&gt; 192.0.2.9:80</c>.</summary>
    public override string ToString() => _version == 0 ? ProtocolName : $"{ProtocolName} {Describe(First)} <-> {Describe(Second)}";

    /// <summary>An end as text, with its port if the conversation has ports.</summary>
    public string Describe(IPEndPoint end)
    {
        ArgumentNullException.ThrowIfNull(end);
        return HasPorts ? end.ToString() : end.Address.ToString();
    }

    /// <inheritdoc/>
    public override int GetHashCode() => _version == 6
        ? HashCode.Combine(Hash(_first), Hash(_second), (_firstPort << 16) | _secondPort, _protocol)
        : HashCode.Combine((uint)_first, (uint)_second, (_firstPort << 16) | _secondPort, _protocol);

    /// <summary>A filter that asks the decoders, so that it selects both directions on any link type.</summary>
    internal string ToDeepFilter(bool isInner) => $"{(isInner ? "inner" : "deep")} {ToFilter("not portrange 0-65535")}";

    internal static string NameOf(byte protocol) =>
        protocol switch { 1 => "icmp", 6 => "tcp", 17 => "udp", 47 => "gre", 50 => "esp", 58 => "icmp6", 132 => "sctp", _ => $"proto{protocol}" };

    internal static IPAddress ToAddress(UInt128 address, int version)
    {
        Span<byte> bytes = stackalloc byte[16];
        BinaryPrimitives.WriteUInt128BigEndian(bytes, address);
        return new IPAddress(version == 6 ? bytes : bytes[12..]);
    }

    /// <summary>The built-in hash folds the words together first, so addresses could be chosen to collide.</summary>
    internal static int Hash(UInt128 address) => HashCode.Combine((uint)address, (uint)(address >> 32), (uint)(address >> 64), (uint)(address >> 96));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static UInt128 Read(ReadOnlySpan<byte> address) => address.Length == 4 ? BinaryPrimitives.ReadUInt32BigEndian(address) : BinaryPrimitives.ReadUInt128BigEndian(address);

    private string ToFilter(string withoutPorts)
    {
        bool hasPorts = HasPorts;
        string Way(IPEndPoint from, IPEndPoint to) => hasPorts
            ? $"(src host {from.Address} and src port {from.Port} and dst host {to.Address} and dst port {to.Port})"
            : $"(src host {from.Address} and dst host {to.Address})";

        string protocol = HasPorts ? ProtocolName : $"{(_version == 4 ? "ip" : "ip6")} proto {_protocol}{(LacksPorts ? $" and {withoutPorts}" : "")}";
        return _version == 0 ? "not ip and not ip6" : $"{protocol} and ({Way(First, Second)} or {Way(Second, First)})";
    }
}
