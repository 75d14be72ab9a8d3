using System.Runtime.CompilerServices;
using Capstan.Flows;

namespace Capstan.Analysis.Comparing;

/// <summary>A flow's place in the list: those that miss most come first, then those that match most, and then by addresses and ports.</summary>
internal readonly struct FlowRank : IComparable<FlowRank>
{
    private const int IndexBits = 22;

    private readonly long _missing, _matched;
    private readonly UInt128 _firstAddress, _secondAddress;

    /// <summary>From the highest bits down: the two ports, the protocol, whether it is reversed, and its index.</summary>
    private readonly ulong _rest;

    private FlowRank(ComparedFlow flow, int index)
    {
        (_missing, _matched) = (flow.Counts.OnlyInFirst + flow.Counts.OnlyInSecond, flow.Counts.Matched);
        ConversationKey key = flow.Conversation.Key;
        (_firstAddress, _secondAddress) = flow.Conversation.Addresses;
        ulong protocol = key.Version == 0 ? 0 : key.Protocol + 1ul;
        _rest = ((ulong)key.FirstPort << 48) | ((ulong)key.SecondPort << 32) | (protocol << (IndexBits + 1)) | (flow.IsReversed ? 1ul << IndexBits : 0) | (uint)index;
    }

    public static ComparedFlow[] Sort(List<ComparedFlow> flows)
    {
        var ranks = new FlowRank[flows.Count];
        for (int index = 0; index < ranks.Length; index++)
            ranks[index] = new FlowRank(flows[index], index);
        ranks.AsSpan().Sort();
        return Array.ConvertAll(ranks, rank => flows[(int)rank._rest & ((1 << IndexBits) - 1)]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int CompareTo(FlowRank other) =>
        _missing != other._missing ? other._missing.CompareTo(_missing)
        : _matched != other._matched ? other._matched.CompareTo(_matched)
        : _firstAddress != other._firstAddress ? _firstAddress.CompareTo(other._firstAddress)
        : _secondAddress != other._secondAddress ? _secondAddress.CompareTo(other._secondAddress)
        : _rest.CompareTo(other._rest);
}
