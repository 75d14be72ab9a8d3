using Capstan.Filtering.Graphs;
using Capstan.Filtering.Lowering;

namespace Capstan.Filtering.Deep;

/// <summary>The IP and ARP headers of a <see cref="LocatedPacket"/>. It knows no link layer, so a new decoder needs no change here.</summary>
internal sealed class LocatedNetworkLayer(Frame frame) : NetworkLayer(frame)
{
    private readonly Offset _prefix = new(frame.Values.Constant(0), 0);

    /// <summary>Whether a test has asked what follows the IP header.</summary>
    public bool IsUpperUsed { get; private set; }

    public override Offset Start => PointerAt(LocatedPacket.IPAt);

    public override Offset IPv4Payload => EitherPayload();

    public override Offset IPv6Payload => EitherPayload();

    public override Condition Carries(uint protocol) => protocol switch
    {
        Frame.IPv4 => _prefix.Byte(LocatedPacket.VersionAt).Is(4),
        Frame.IPv6 => _prefix.Byte(LocatedPacket.VersionAt).Is(6),
        Frame.Arp => _prefix.Byte(LocatedPacket.ArpKindAt).Is(LocatedPacket.Arp),
        Frame.Rarp => _prefix.Byte(LocatedPacket.ArpKindAt).Is(LocatedPacket.ReverseArp),
        _ => Frame.Carries(protocol),
    };

    public override Offset StartOf(uint protocol) => protocol switch
    {
        Frame.IPv4 or Frame.IPv6 => Start,
        Frame.Arp or Frame.Rarp => PointerAt(LocatedPacket.ArpAt),
        _ => Frame.Network,
    };

    public override Condition IPv4Carries(uint protocol) => IsIPv4 & (EndsWith(protocol) | Start.Byte(9).Is(protocol));

    public override Condition IPv6Carries(uint protocol) => (IsIPv6 & EndsWith(protocol)) | (IsExtension(protocol) ? IPv6ChainHas(protocol) : Condition.False);

    public override Condition IPv4PayloadIs(uint protocol) => IsIPv4 & EndsWith(protocol) & Has(LocatedPacket.HasUpper);

    public override Condition IPv6PayloadIs(uint protocol) => IsIPv6 & EndsWith(protocol) & Has(LocatedPacket.HasUpper);

    public override Condition HasPorts() => Has(LocatedPacket.HasPorts);

    public override Offset EitherPayload() => PointerAt(LocatedPacket.UpperAt);

    private Offset PointerAt(int position) => new(_prefix.Word(position), 0);

    private Condition Has(byte flag) => _prefix.Byte(LocatedPacket.FlagsAt).HasAny(flag);

    private Condition EndsWith(uint protocol)
    {
        IsUpperUsed = true;
        return _prefix.Byte(LocatedPacket.ProtocolAt).Is(protocol);
    }
}
