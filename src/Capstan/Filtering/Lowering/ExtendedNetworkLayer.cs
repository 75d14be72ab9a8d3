using Capstan.Filtering.Graphs;

namespace Capstan.Filtering.Lowering;

/// <summary>Follows IPv6 extension headers by the packet's bytes alone, as a program of classic BPF must.</summary>
internal sealed class ExtendedNetworkLayer(Frame frame) : NetworkLayer(frame)
{
    private const int MaxExtensions = 8;

    public override Offset IPv6Payload => Start with { Variable = ChainEnd >> 8 };

    /// <summary>The last header's offset, times 256, plus its protocol. The offset is 0 in a later fragment, which has no such header.</summary>
    private Value ChainEnd => field ??= FollowExtensions(Start.Byte(6), Start.Variable + IPv6HeaderLength, MaxExtensions);

    public override Condition IPv6Carries(uint protocol) => IsExtension(protocol) ? IPv6ChainHas(protocol) : IsIPv6 & (ChainEnd & 0xFF).Is(protocol);

    public override Condition IPv6PayloadIs(uint protocol) => IsIPv6 & ((ChainEnd & 0xFF).Is(protocol) & ChainEnd.Compare(">", 0xFF));

    /// <summary>Written out rather than looped, so that the kernel and the batch evaluator can run it.</summary>
    private Value FollowExtensions(Value protocol, Value offset, int remaining)
    {
        Value end = (offset << 8) | protocol;
        if (remaining == 0)
            return end;

        ValueTable values = Frame.Values;
        Offset header = Start with { Variable = offset };
        Value stated = values.Select(protocol.Is(Authentication), (header.Byte(1) + 2) << 2, (header.Byte(1) + 1) << 3);
        Value length = values.Select(protocol.Is(Fragment), values.Constant(8), stated);
        Condition isLaterFragment = protocol.Is(Fragment) & header.Half(2).HasAny(0xFFF8);
        Value further = values.Select(isLaterFragment, header.Byte(), FollowExtensions(header.Byte(), length + offset, remaining - 1));
        return values.Select(protocol.IsAny(HopByHop, Routing, Fragment, Authentication, DestinationOptions), further, end);
    }
}
