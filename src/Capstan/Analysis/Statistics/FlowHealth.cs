namespace Capstan;

/// <summary>How the TCP connections of a capture fared.</summary>
/// <param name="Connections">How many there were.</param>
/// <param name="Unhealthy">How many had any of the troubles that follow.</param>
/// <param name="Reset">How many were aborted.</param>
/// <param name="Refused">How many were refused.</param>
/// <param name="Unanswered">How many got no answer.</param>
/// <param name="Retransmissions">The segments that were sent again.</param>
/// <param name="ZeroWindows">The segments that told the other side to stop sending.</param>
public readonly record struct FlowHealth(long Connections, long Unhealthy, long Reset, long Refused, long Unanswered, long Retransmissions, long ZeroWindows);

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
