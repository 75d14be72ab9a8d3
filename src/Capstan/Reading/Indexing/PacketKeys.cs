using System.Collections.Concurrent;
using Capstan.Bpf;
using Capstan.Decoding;
using Capstan.Decoding.Fragments;
using Capstan.Files.Index;
using Capstan.Filtering.Bpf;
using Capstan.Filtering.Graphs;
using Capstan.Filtering.Lowering;

namespace Capstan.Reading.Indexing;

/// <summary>Finds every key that a plain, a deep or an inner filter could see in a packet, or else marks the packet as doubtful.</summary>
internal static class PacketKeys
{
    private const uint FoundIPv4 = 1, FoundIPv6 = 2, FoundArp = 3;

    /// <summary>
    /// For each link type, a program that passes a packet in which a filter finds a network header other than the decoders'.
    /// It is given their header's offset, times 4, plus its kind, as the packet's length.
    /// </summary>
    private static readonly ConcurrentDictionary<LinkType, BpfProgram?> Disagreements = [];

    /// <summary>The quick way, for the commonest link types. False means that <see cref="AddDecoded"/> must follow.</summary>
    public static bool TryAddOrdinary(LinkType linkType, ReadOnlySpan<byte> data, KeyList keys)
    {
        var walk = new HeaderWalk(data, keys);
        return linkType switch
        {
            LinkType.Ethernet => walk.Typed(12, EthernetHeader.Length),
            LinkType.LinuxSll => walk.Typed(14, 16) && HasEthernetTypes(data[2..]),
            LinkType.LinuxSll2 => walk.Typed(0, 20) && HasEthernetTypes(data[8..]),
            LinkType.Raw => walk.EitherIP(0),
            _ => false,
        };
    }

    public static void AddDecoded(LinkType linkType, in PacketView packet, KeyList keys)
    {
        Landmarks outer = packet.DecodeTo(tunnels: null).Found, inner = packet.DecodeTo(TunnelPorts.Default).Found;
        AddFound(packet.Data, outer, keys);
        if ((inner.IP, inner.Arp) != (outer.IP, outer.Arp))
        {
            AddFound(packet.Data, inner, keys);
            keys.AddProtocol(Keys.Tunnel);
        }

        if (linkType is not (LinkType.Ethernet or LinkType.LinuxSll or LinkType.LinuxSll2 or LinkType.Raw))
            AddOnOtherLink(linkType, packet, outer, keys);
    }

    /// <summary>Whether a cooked header's device is Ethernet, PPP, loopback or has no link layer. On some others the protocol means something else.</summary>
    private static bool HasEthernetTypes(ReadOnlySpan<byte> hardwareType) => ByteOrder.BigEndian.ReadUInt16(hardwareType) is 1 or 512 or 772 or 0xFFFE;

    private static void AddFound(ReadOnlySpan<byte> data, in Landmarks found, KeyList keys)
    {
        if (found.Arp >= 0)
            new HeaderWalk(data, keys).Arp(found.Arp);
        if (found.IP < 0)
            return;

        // The header is whole, and so are any ports that a deep filter looks at.
        var walk = new HeaderWalk(data, keys, tunnels: 1);
        walk.EitherIP(found.IP);
        keys.AddProtocol((data[found.IP] >> 4 == 4 ? Keys.OverIPv4 : Keys.OverIPv6) + found.Protocol);
        if ((found.Transport >= 0 ? found.Transport : found.Upper) is >= 0 and int upper)
            walk.Transport(found.Protocol, upper);
        if (FragmentTracker.Concerns(found))
            keys.AddProtocol(Keys.Fragment);
    }

    /// <summary>Vouches for a packet if a filter that goes by its bytes finds the header that the decoders found, or none.</summary>
    private static void AddOnOtherLink(LinkType linkType, in PacketView packet, in Landmarks found, KeyList keys)
    {
        keys.AddProtocol(Keys.DoubtWhenShifted);
        if (Disagreements.GetOrAdd(linkType, CompileDisagreement) is not { } disagreement)
            return;

        uint place = found.IP >= 0 ? (4 * (uint)found.IP) + (packet.Data[found.IP] >> 4 == 4 ? FoundIPv4 : FoundIPv6)
            : found.Arp >= 0 ? (4 * (uint)found.Arp) + FoundArp
            : 0;
        bool mayBeSwapped = packet.Interface.ByteOrder == ByteOrder.BigEndian && HostOrderHeaders.ExistIn(linkType);
        if (mayBeSwapped || disagreement.Run(packet.Data, place) != 0)
            keys.AddProtocol(Keys.Doubt);
        else if (found.IP >= 0)
            new HeaderWalk(packet.Data, keys).EitherIP(found.IP);
    }

    /// <summary>Null for a link type on which only the decoders find anything.</summary>
    private static BpfProgram? CompileDisagreement(LinkType linkType)
    {
        if (LinkLayer.Of(linkType).Scheme == TypeScheme.None)
            return null;

        var outermost = Frame.Outermost(new ValueTable(), linkType);
        return Assembler.Assemble(TestGraph.Build(Disagrees(outermost) | Disagrees(outermost.PastTags(passesLabels: false))), optimize: true);

        static Condition Disagrees(Frame frame) =>
            Misplaces(frame, Frame.IPv4, FoundIPv4) | Misplaces(frame, Frame.IPv6, FoundIPv6)
            | Misplaces(frame, Frame.Arp, FoundArp) | Misplaces(frame, Frame.Rarp, FoundArp);

        static Condition Misplaces(Frame frame, uint type, uint kind) =>
            frame.Carries(type) & !((frame.Network.Total << 2) + kind).Compare("=", frame.Values.Length);
    }
}
