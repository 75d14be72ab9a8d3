using Capstan.Analysis.Statistics;
using Capstan.Flows.Tracking;

namespace Capstan;

public sealed partial class TrafficStatistics
{
    private const int MaxFlows = 1 << 16, MaxHeldBytes = 16 << 20;

    private readonly FlowDigest _digest = new();

    /// <summary>Whether it also follows flows, for their names and health. Asking for those ends all flows, so ask after the last packet.</summary>
    public bool TracksFlows { get; init; }

    /// <summary>How the TCP connections fared.</summary>
    /// <exception cref="InvalidOperationException"><see cref="TracksFlows"/> is not set.</exception>
    public FlowHealth Health => Digest().Health;

    /// <summary>False if a bound on memory was met or a header was cut, so that flows may count twice or, in a flood, not at all.</summary>
    /// <inheritdoc cref="Health" path="/exception"/>
    public bool AreFlowsExact => !Digest().HasForgottenNames && FlowTable.Discards.IsEmpty;

    private FlowTable FlowTable => field ??= new(new() { Inner = Inner, TunnelPorts = TunnelPorts, MaxFlows = MaxFlows, MaxHeldBytes = MaxHeldBytes })
    {
        IsForSummary = true,
        OnEnded = _digest.Add,
    };

    /// <summary>The names that the most flows had, the commonest first.</summary>
    /// <inheritdoc cref="Health" path="/exception"/>
    public IReadOnlyList<NameTraffic> GetNames(int top) => [.. Digest().Names().Take(top)];

    /// <summary>Up to 1,000 TCP connections that failed or struggled. Those with the most retransmissions and zero windows come first.</summary>
    /// <remarks>Their numbers are not those that a <see cref="FlowTracker"/> gives, since flows without TCP or names are passed over.</remarks>
    /// <inheritdoc cref="Health" path="/exception"/>
    public IReadOnlyList<Flow> GetUnhealthyFlows(int top) => [.. Digest().Unhealthy().Take(top)];

    private FlowDigest Digest()
    {
        if (!TracksFlows)
            throw new InvalidOperationException($"Names and health need {nameof(TracksFlows)}.");
        FlowTable.EndAll();
        return _digest;
    }
}
