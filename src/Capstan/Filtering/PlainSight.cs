using System.Collections.Concurrent;
using Capstan.Bpf;
using Capstan.Decoding;
using Capstan.Filtering.Bpf;
using Capstan.Filtering.Graphs;
using Capstan.Filtering.Lowering;

namespace Capstan.Filtering;

/// <summary>Tells whether a filter with tcpdump's meaning finds a packet's addresses and ports where the decoders did.</summary>
internal static class PlainSight
{
    /// <summary>In place of a number of tags: only a deep filter finds them.</summary>
    public const int NeedsDeep = byte.MaxValue;

    private const int MaxTags = 8, TagLength = 4, FragmentHeader = 44;

    /// <summary>For each link type, a program that passes a packet whose IP header it finds at the offset given as its length.</summary>
    private static readonly ConcurrentDictionary<LinkType, BpfProgram?> Probes = [];

    /// <summary>How many <c>vlan</c> keywords it takes, or <see cref="NeedsDeep"/>.</summary>
    public static int CountTags(in PacketView packet, in Landmarks found)
    {
        ReadOnlySpan<byte> data = packet.Data;
        bool isIPv4 = data[found.IP] >> 4 == 4;

        // tcpdump reads the protocol in an IPv6 fragment header, but looks for no ports behind one.
        bool followsFragmentHeader = !isIPv4 && found is { IsFragment: true, HasPorts: false } && data[found.IP + 6] == FragmentHeader;
        if (data[found.IP + (isIPv4 ? 9 : followsFragmentHeader ? IPv6Header.Length : 6)] != found.Protocol)
            return NeedsDeep;
        if (found is { HasPorts: false, Upper: >= 0, Protocol: IPProtocols.Tcp or IPProtocols.Udp or (byte)NetworkLayer.Sctp })
            return NeedsDeep;
        if (packet.Interface.LinkType != LinkType.Ethernet)
            return Probes.GetOrAdd(LinkTypes.Normalize(packet.Interface.LinkType), CompileProbe)?.Run(data, (uint)found.IP) > 0 ? 0 : NeedsDeep;

        for (int tags = 0, end = EthernetHeader.Length; tags <= MaxTags && end <= found.IP; tags++, end += TagLength)
        {
            uint type = ByteOrder.BigEndian.ReadUInt16(data, end - 2);
            if (type is not (0x8100 or 0x88A8 or 0x9100))
                return end == found.IP && type == (isIPv4 ? Frame.IPv4 : Frame.IPv6) ? tags : NeedsDeep;
        }

        return NeedsDeep;
    }

    private static BpfProgram? CompileProbe(LinkType linkType)
    {
        // These claim every protocol at once.
        if (LinkLayer.Of(linkType).Scheme is TypeScheme.None or TypeScheme.Juniper or TypeScheme.Bacnet || linkType == LinkType.Ppi)
            return null;

        var frame = Frame.Outermost(new ValueTable(), linkType);
        Condition Has(uint type, uint version) => frame.Carries(type) & frame.Network.Total.Compare("=", frame.Values.Length) & (frame.Network.Byte() >> 4).Is(version);
        return Assembler.Assemble(TestGraph.Build(Has(Frame.IPv4, 4) | Has(Frame.IPv6, 6)), optimize: true);
    }
}
