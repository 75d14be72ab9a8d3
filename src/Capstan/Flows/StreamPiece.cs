namespace Capstan;

/// <summary>The next bytes that one side of a flow sent, or a gap in them. For UDP it is one datagram's payload.</summary>
public readonly struct StreamPiece
{
    internal StreamPiece(Flow flow, FlowSide side, long offset, ReadOnlyMemory<byte> data, long missing, long time) =>
        (Flow, Side, Offset, Data, Missing, Nanoseconds) = (flow, side, offset, data, missing, time);

    /// <summary>The flow, as far as it has been read.</summary>
    public Flow Flow { get; }

    /// <summary>Who sent it.</summary>
    public FlowSide Side { get; }

    /// <summary>Its place in that side's stream. Gaps count.</summary>
    public long Offset { get; }

    /// <summary>The bytes; empty for a gap. They are borrowed until the next piece, so copy what you keep.</summary>
    public ReadOnlyMemory<byte> Data { get; }

    /// <summary>For a gap, how many bytes the capture lacks here; otherwise 0.</summary>
    public long Missing { get; }

    /// <summary>Whether it stands for bytes that were sent and not captured.</summary>
    public bool IsGap => Missing > 0;

    /// <summary>When its packet was captured. For a gap, that is the packet that showed it.</summary>
    public Timestamp? Time => Nanoseconds == Flow.NoTime ? null : new Timestamp(Nanoseconds);

    private long Nanoseconds { get; }
}
