namespace Capstan;

/// <summary>How a filter expression is read.</summary>
public sealed record PacketFilterOptions
{
    /// <summary>Whether tests apply to the first IP packet behind any link layer, and later fragments follow their first. Without it the meaning is tcpdump's.</summary>
    public bool Deep { get; init; }

    /// <summary>Whether tests apply to the innermost IP packet, through tunnels. It includes <see cref="Deep"/>.</summary>
    public bool Inner { get; init; }

    /// <summary>The UDP ports of the tunnels that <see cref="Inner"/> goes into.</summary>
    public TunnelPorts TunnelPorts { get; init => field = value ?? throw new ArgumentNullException(nameof(value)); } = TunnelPorts.Default;

    /// <summary>Looks up the names of hosts, networks, services and protocols, once, while the expression is parsed.</summary>
    public FilterResolver Resolver { get; init => field = value ?? throw new ArgumentNullException(nameof(value)); } = FilterResolver.Default;

    /// <summary>Called with each distinct warning, when it arises.</summary>
    public Action<CaptureWarning>? OnWarning { get; init; }

    /// <summary>The most characters that an expression may have.</summary>
    public int MaxLength { get; init; } = 4 * 1024 * 1024;

    /// <summary>How deep parentheses, negations and arithmetic may nest.</summary>
    public int MaxDepth { get; init; } = 200;
}
