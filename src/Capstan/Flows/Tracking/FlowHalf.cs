using System.Runtime.CompilerServices;

namespace Capstan.Flows.Tracking;

/// <summary>The counts of one direction.</summary>
internal struct FlowHalf
{
    public long Packets, Bytes, MissingBytes;
    public uint Retransmissions, ZeroWindows;

    /// <summary>Where the next piece of its stream starts.</summary>
    public long Position;

    public readonly FlowCounts Counts => new(Packets, Bytes, Retransmissions, ZeroWindows, MissingBytes);
}

/// <summary>One for each direction, in the order of the key's ends.</summary>
[InlineArray(2)]
internal struct Pair<T>
{
    private T _first;
}
