namespace Capstan.Cli.Arguments;

/// <summary>Which packets a command selects.</summary>
internal sealed class Selection
{
    private readonly Option<string?> _expression = new("--filter", "-f") { HelpName = "EXPR", Description = "Select by a filter in tcpdump's language, as in 'tcp port 443'." };
    private readonly Option<long?> _count = Parsed.Option("--count", "COUNT", "Stop after this many selected packets.", Parsed.Count, "-c");
    private readonly Option<IReadOnlyList<PacketRange>?> _packets = Parsed.Option("--packets", "LIST", "Select by number, as in 1-100,250,900-.", PacketRange.ParseList);
    private readonly Option<TimeBound?> _from = Parsed.Option<TimeBound?>(
        "--from",
        "TIME",
        "Select from this time on: '2024-05-01 12:00:00' or 12:00 (local), ISO 8601, Unix seconds, +30s from the first packet, or -10m from now.",
        text => TimeBound.Parse(text));

    private readonly Option<TimeBound?> _to = Parsed.Option<TimeBound?>("--to", "TIME", "Select up to, and not at, this time.", text => TimeBound.Parse(text));

    public Selection(Command command)
    {
        command.Add(_expression);
        Filter = new Filter(command);
        foreach (Option option in (Option[])[_count, _packets, _from, _to])
            command.Add(option);
    }

    public Filter Filter { get; }

    public PacketSelector CreateSelector(Job job) => new()
    {
        Filter = Filter.Parse(job, job.Arguments.GetValue(_expression)),
        Limit = job.Arguments.GetValue(_count),
        Ranges = job.Arguments.GetValue(_packets),
        From = job.Arguments.GetValue(_from),
        To = job.Arguments.GetValue(_to),
    };
}
