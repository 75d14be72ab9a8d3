using Capstan.Filtering.Graphs;

namespace Capstan.Filtering.Lowering;

internal sealed partial record Frame
{
    /// <summary>How many VLAN tags, and how many MPLS labels, a deep filter passes.</summary>
    private const int MaxTags = 8;
    private const uint MplsUnicast = 0x8847, MplsMulticast = 0x8848;

    private bool IsPpp => Layer.Scheme is TypeScheme.Ppp or TypeScheme.PppBsdos;

    public static bool IsTag(uint protocol) => protocol is 0x8100 or 0x88A8 or 0x9100 or MplsUnicast or MplsMulticast;

    public (Condition Test, Frame Inside) EnterVlan(uint? id)
    {
        if (IsInsideMpls)
            throw new MisfitException("'vlan' cannot come after 'mpls'");
        if (!Layer.Features.HasFlag(LinkFeatures.Vlan))
            throw new MisfitException($"'vlan' cannot be tested on link type {Name}");

        Condition test = HasPayload & IsVlan(Type) & (id is { } number ? (Network.Half() & 0x0FFF).Is(number) : Condition.True);
        return (test, this with { Type = Network.Half(2), Payload = Payload + 4, Network = Network + 4, Osi = Osi + 4 });
    }

    public (Condition Test, Frame Inside) EnterMpls(uint? label)
    {
        if (!Layer.Features.HasFlag(LinkFeatures.Mpls))
            throw new MisfitException($"'mpls' cannot be tested on link type {Name}");

        Condition test = IsInsideMpls ? !Network.Byte(-2).HasAny(1) : Carries(IsPpp ? 0x0281 : MplsUnicast);
        test &= label is { } number ? (Network.Word() & 0xFFFF_F000).Is(number << 12) : Condition.True;
        return (test, this with { Network = Network + 4, Osi = Osi + 4, IsInsideMpls = true });
    }

    /// <summary>The frame behind whatever VLAN tags, and perhaps MPLS labels, each packet has.</summary>
    public Frame PastTags(bool passesLabels = true)
    {
        if (Layer.Scheme == TypeScheme.FrameRelay)
            return this with { Network = Header + 4, Osi = Header + 3 };

        bool hasEtherType = Layer.Scheme is TypeScheme.Ethernet or TypeScheme.EtherType or TypeScheme.Cooked or TypeScheme.Llc or TypeScheme.CiscoHdlc;
        if (!hasEtherType && !IsPpp)
            return this;

        Frame frame = this;
        if (hasEtherType)
        {
            Value tags = CountTagBytes(count => IsVlan(count == 0 ? Type : Network.Half((4 * count) - 2)));
            Value type = Values.Select(IsVlan(Type), (Network + tags).Half(-2), Type);
            frame = this with { Type = type, Payload = Payload + tags, Network = Network + tags, Osi = Osi + tags };
        }

        if (!passesLabels)
            return frame;

        Condition isLabelled = IsPpp ? frame.Type.IsAny(0x0281, 0x0283) : frame.Type.IsAny(MplsUnicast, MplsMulticast);
        Value labels = CountTagBytes(count => count == 0 ? isLabelled : !frame.Network.Byte((4 * count) - 2).HasAny(1));
        return frame with { Network = frame.Network + labels, PassedLabels = HasPayload & isLabelled };
    }

    private static Condition IsVlan(Value type) => type.IsAny(0x8100, 0x88A8, 0x9100);

    private Value CountTagBytes(Func<int, Condition> hasMoreAfter)
    {
        Value bytes = Values.Constant(4 * MaxTags);
        for (int count = MaxTags - 1; count >= 0; count--)
            bytes = Values.Select(hasMoreAfter(count), bytes, Values.Constant(4 * (uint)count));
        return bytes;
    }
}
