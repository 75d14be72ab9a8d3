using System.Buffers.Binary;
using Capstan.Filtering.Graphs;
using Capstan.Filtering.Syntax;

namespace Capstan.Filtering.Lowering;

/// <summary>Tests of addresses and ports. Each takes all the values that a list gives for one field.</summary>
internal static class EndpointTests
{
    public static Condition Lower(NetworkLayer network, Frame link, EndpointField field, IReadOnlyCollection<UInt128> values) => field.Kind switch
    {
        EndpointKind.IPv4 => IPv4Addresses(network, field, values),
        EndpointKind.IPv6 => network.IsIPv6 & ByDirection(field.Direction, network.Start + 8, network.Start + 24, at => IsIPv6Address(at, field.Mask, values)),
        EndpointKind.Decnet => DecnetAddresses(network.Frame, field.Direction, values),
        EndpointKind.Mac => LinkAddress(link, 6, field.Direction, at => IsMac(at, values)),
        EndpointKind.Node => LinkAddress(link, 1, field.Direction, at => ValueTable.IsAny([at.Byte()], values)),
        _ => Ports(network, field, values),
    };

    public static Condition LinkCast(Frame link, bool isBroadcast)
    {
        if (link.Layer.Addresses is { Size: 1 } node)
            return LinkAddress(link, 1, "dst", at => at.Byte().Is((uint)node.Broadcast));
        return LinkAddress(link, 6, "dst", at => isBroadcast ? IsMac(at, [0xFFFF_FFFF_FFFF]) : at.Byte().HasAny(1));
    }

    private static Condition ByDirection(string direction, Offset source, Offset destination, Func<Offset, Condition> test) => direction switch
    {
        "src" => test(source),
        "dst" => test(destination),
        EndpointField.Both => test(source) & test(destination),
        _ => test(source) | test(destination),
    };

    private static Condition LinkAddress(Frame link, int size, string direction, Func<Offset, Condition> test)
    {
        if (size == 6 && link.Layer.Features.HasFlag(LinkFeatures.Wlan))
            return link.HasHeader & WlanFrames.TestAddress(link.Header, direction, test);
        if (link.Layer.Addresses is not { } fields || fields.Size != size)
            throw link.Lacks(size == 6 ? "MAC addresses to test" : "one-byte addresses");
        if (direction is not ("src" or "dst" or EndpointField.Either or EndpointField.Both))
            throw link.Lacks("802.11 header");
        return link.HasHeader & ByDirection(direction, link.Header + fields.Source, link.Header + fields.Destination, test);
    }

    /// <summary>The last four bytes come first, as in libpcap: they differ most often.</summary>
    private static Condition IsMac(Offset at, IReadOnlyCollection<UInt128> addresses) =>
        ValueTable.IsAny([at.Word(2), at.Half()], [.. addresses.Select(static address => ((UInt128)(uint)address << 32) | (address >> 32))]);

    private static Condition IsIPv6Address(Offset at, UInt128 mask, IReadOnlyCollection<UInt128> addresses) =>
        ValueTable.IsAny([.. Enumerable.Range(0, 4).Select(index => at.Word(4 * index) & SetTest.WordOf(mask, index, 4))], addresses);

    private static Condition IPv4Addresses(NetworkLayer network, EndpointField field, IReadOnlyCollection<UInt128> addresses)
    {
        Frame frame = network.Frame;
        return field.Protocol switch
        {
            "ip" => In(Frame.IPv4, 12, 16),
            "arp" => In(Frame.Arp, 14, 24),
            "rarp" => In(Frame.Rarp, 14, 24),
            _ when frame.IsInsideMpls => In(Frame.IPv4, 12, 16),
            _ => In(Frame.IPv4, 12, 16) | In(Frame.Arp, 14, 24) | In(Frame.Rarp, 14, 24),
        };

        Condition In(uint protocol, int source, int destination) => network.Carries(protocol)
            & ByDirection(field.Direction, network.StartOf(protocol) + source, network.StartOf(protocol) + destination, IsListed);

        Condition IsListed(Offset at) => ValueTable.IsAny([at.Word() & (uint)field.Mask], addresses);
    }

    /// <summary>After two length bytes come an optional padding byte, then a short or a long header.</summary>
    private static Condition DecnetAddresses(Frame frame, string direction, IReadOnlyCollection<UInt128> addresses)
    {
        UInt128[] stored = [.. addresses.Select(static address => (UInt128)BinaryPrimitives.ReverseEndianness((ushort)address))];
        Offset flags = frame.Network + 2;
        return frame.Carries(Frame.Decnet) & direction switch
        {
            "src" => At(3, 15),
            "dst" => At(1, 7),
            EndpointField.Both => At(3, 15) & At(1, 7),
            _ => At(3, 15) | At(1, 7),
        };

        Condition At(int inShort, int inLong) => InHeader(2, inShort) | InHeader(6, inLong);

        Condition InHeader(uint format, int offset) =>
            ((flags.Byte() & 0x07).Is(format) & ValueTable.IsAny([flags.Half(offset)], stored))
            | ((flags.Half() & 0xFF07).Is(0x8100 | format) & ValueTable.IsAny([flags.Half(offset + 1)], stored));
    }

    private static Condition Ports(NetworkLayer network, EndpointField field, IReadOnlyCollection<UInt128> values)
    {
        uint[] protocols = field.Protocol switch
        {
            "tcp" => [NetworkLayer.Tcp],
            "udp" => [NetworkLayer.Udp],
            "sctp" => [NetworkLayer.Sctp],
            _ => [NetworkLayer.Tcp, NetworkLayer.Udp, NetworkLayer.Sctp],
        };

        // A branch for each protocol lets the optimiser use what it knows of it in later tests. Equal branches are joined afterwards.
        return protocols.Aggregate(Condition.False, (any, protocol) => any | (network.IPv6PayloadIs(protocol) & In(network.IPv6Payload)))
            | protocols.Aggregate(Condition.False, (any, protocol) => any | (network.IPv4PayloadIs(protocol) & In(network.IPv4Payload)));

        Condition In(Offset header) => network.HasPorts() & ByDirection(field.Direction, header, header + 2, at => IsPort(at.Half()));

        Condition IsPort(Value port) => field.Kind == EndpointKind.Port
            ? ValueTable.IsAny([port], values)
            : values.Aggregate(Condition.False, (any, range) => any | (port.Compare(">=", (uint)range >> 16) & port.Compare("<=", (ushort)range)));
    }
}
