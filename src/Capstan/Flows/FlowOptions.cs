namespace Capstan;

/// <summary>Which flows to follow, and in how much memory.</summary>
public sealed record FlowOptions
{
    /// <summary>Whether flows are those of the innermost IP packet, through tunnels.</summary>
    public bool Inner { get; init; }

    /// <inheritdoc cref="PacketFilterOptions.TunnelPorts"/>
    public TunnelPorts TunnelPorts { get; init => field = value ?? throw new ArgumentNullException(nameof(value)); } = TunnelPorts.Default;

    /// <summary>Only flows in which one side's stream has this are given when they end. It is found across the borders of segments, but not across a gap.</summary>
    public PayloadPattern? Payload { get; init; }

    /// <summary>Ends a flow that has had no packet for so long, by the capture's clock. If null, flows end with the capture, or to make room.</summary>
    public TimeSpan? IdleTime { get; init => field = value <= TimeSpan.Zero ? throw new ArgumentOutOfRangeException(nameof(value)) : value; }

    /// <summary>How many flows are followed at once: 131,072 by default. Past that, finished and idle ones are ended first.</summary>
    public int MaxFlows { get; init => field = value is >= 2 and <= 1 << 28 ? value : throw new ArgumentOutOfRangeException(nameof(value)); } = 1 << 17;

    /// <summary>How many bytes of one flow can wait for earlier ones: 16 MiB by default. Past that, the oldest hole becomes a gap.</summary>
    public int MaxHeldBytesPerFlow { get; init => field = value >= 0 ? value : throw new ArgumentOutOfRangeException(nameof(value)); } = 16 << 20;

    /// <summary>How many bytes all flows together can hold: 64 MiB by default.</summary>
    public long MaxHeldBytes { get; init => field = value >= 0 ? value : throw new ArgumentOutOfRangeException(nameof(value)); } = 64 << 20;

    internal TunnelPorts? Tunnels => Inner ? TunnelPorts : null;
}

/// <summary>What could not be followed, mostly for the bounds on memory.</summary>
public readonly record struct FlowDiscards
{
    internal FlowDiscards(long flows, long holes, long searches, long datagrams, long lateSegments, long cutHeaders) =>
        (Flows, Holes, Searches, Datagrams, LateSegments, CutHeaders) = (flows, holes, searches, datagrams, lateSegments, cutHeaders);

    /// <summary>Flows that were ended while they could still go on: open TCP connections, and others that had a packet in the last minute.</summary>
    public long Flows { get; internal init; }

    /// <summary>Holes in streams that became gaps although their bytes could still come.</summary>
    public long Holes { get; internal init; }

    /// <summary>Searches for a name or a pattern that lost the bytes they had kept.</summary>
    public long Searches { get; internal init; }

    /// <summary>Fragmented IP packets that were given up although their rest could still come.</summary>
    public long Datagrams { get; internal init; }

    /// <summary>Segments from before the start of a stream that was met in its middle, which came after the wait for them.</summary>
    public long LateSegments { get; internal init; }

    /// <summary>Packets whose TCP or UDP header is cut or broken, and which are only counted.</summary>
    public long CutHeaders { get; internal init; }

    /// <summary>Whether nothing was discarded.</summary>
    public bool IsEmpty => this == default;
}
