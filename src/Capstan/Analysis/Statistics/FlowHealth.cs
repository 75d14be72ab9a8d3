namespace Capstan;

/// <summary>How the TCP connections of a capture fared.</summary>
public readonly record struct FlowHealth
{
    internal FlowHealth(long connections, long unhealthy, long reset, long refused, long unanswered, long retransmissions, long zeroWindows) =>
        (Connections, Unhealthy, Reset, Refused, Unanswered, Retransmissions, ZeroWindows) =
            (connections, unhealthy, reset, refused, unanswered, retransmissions, zeroWindows);

    /// <summary>How many there were.</summary>
    public long Connections { get; internal init; }

    /// <summary>How many had any of the troubles that follow.</summary>
    public long Unhealthy { get; internal init; }

    /// <summary>How many were aborted.</summary>
    public long Reset { get; internal init; }

    /// <summary>How many were refused.</summary>
    public long Refused { get; internal init; }

    /// <summary>How many got no answer.</summary>
    public long Unanswered { get; internal init; }

    /// <summary>The segments that were sent again.</summary>
    public long Retransmissions { get; internal init; }

    /// <summary>The segments that told the other side to stop sending.</summary>
    public long ZeroWindows { get; internal init; }
}

/// <summary>The flows that had one of <see cref="Flow.Names"/>.</summary>
public sealed record NameTraffic
{
    internal NameTraffic(string name, long flows, long bytes) => (Name, Flows, Bytes) = (name, flows, bytes);

    /// <summary>The name. It comes from the network, so treat it as untrusted.</summary>
    public string Name { get; }

    /// <summary>How many flows had it.</summary>
    public long Flows { get; }

    /// <summary>All bytes of those flows, on the wire.</summary>
    public long Bytes { get; }
}
