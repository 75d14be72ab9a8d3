namespace Capstan.Cli.Reports;

/// <summary>What <c>stats</c> shows of names and of the health of connections.</summary>
internal sealed class StatsFlowTables(TrafficStatistics statistics)
{
    private readonly FlowHealth _health = statistics.Health;

    /// <summary>Null if the counts are exact. It stands apart from the tables, since what was lost can leave them empty.</summary>
    public string? Doubt => statistics.AreFlowsExact
        ? null
        : "Names and connections are approximate: some could not be followed, for a bound on memory or a cut header; 'capstan flows' says which.";

    /// <summary>Null without TCP.</summary>
    public string? Health => _health.Connections == 0 ? null : $"{_health.Connections:N0}, {(_health.Unhealthy == 0 ? "none unhealthy" : DescribeTroubles())}";

    public string UnhealthyShare => _health.Connections == 0 ? "no TCP" : $"{_health.Unhealthy:N0} of {_health.Connections:N0}";

    private string Mark => statistics.AreFlowsExact ? "" : ", approximate";

    public static string NameOf(FlowState state) => state.ToString().ToLowerInvariant();

    public ReportTable ListNames(int top)
    {
        IReadOnlyList<NameTraffic> names = statistics.GetNames(int.CreateSaturating(top + 1L));
        return new(
            $"Names ({(names.Count > top ? $"top {top:N0}" : $"{names.Count:N0}")}{Mark})",
            ["Name", ">Flows", ">Bytes"],
            [.. names.Take(top).Select(static row => (Cell[])[Cell.Name(row.Name), Cell.Count(row.Flows), Cell.Count(row.Bytes)])]);
    }

    public ReportTable ListUnhealthy(int top)
    {
        IReadOnlyList<Flow> flows = statistics.GetUnhealthyFlows(top);
        return new(
            $"Unhealthy connections ({(flows.Count == _health.Unhealthy ? "" : $"worst {flows.Count:N0} of ")}{_health.Unhealthy:N0}{Mark})",
            ["State", "Source", "Destination", ">Retransmissions", ">Zero windows", "First packet", "Name"],
            [.. flows.Select(Cells)]);
    }

    private static Cell[] Cells(Flow flow) =>
    [
        NameOf(flow.State), flow.Source.ToString(), flow.Destination.ToString(), Cell.Count(flow.Total.Retransmissions), Cell.Count(flow.Total.ZeroWindows),
        flow.FirstTime?.ToString(TimeZoneInfo.Local)[..^6], Cell.Name(flow.Names is [var name, ..] ? name : null),
    ];

    private string DescribeTroubles()
    {
        (long Count, string One, string Many)[] troubles =
        [
            (_health.Reset, "reset", "reset"), (_health.Refused, "refused", "refused"), (_health.Unanswered, "unanswered", "unanswered"),
            (_health.Retransmissions, "retransmission", "retransmissions"), (_health.ZeroWindows, "zero window", "zero windows"),
        ];
        IEnumerable<string> parts = troubles.Where(static part => part.Count > 0)
            .Select(static part => $"{part.Count:N0} {(part.Count == 1 ? part.One : part.Many)}");
        return $"{_health.Unhealthy:N0} unhealthy: {string.Join(", ", parts)}";
    }
}
