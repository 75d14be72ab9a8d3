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

    private readonly Option<PayloadPattern[]> _contains = Parsed.Repeated(
        "--contains", "TEXT", "Select by text in the payload. If it is repeated, all must be there.", static text => PayloadPattern.Contains(text));

    private readonly Option<PayloadPattern[]> _matches = Parsed.Repeated(
        "--matches", "REGEX", @"Select by a regular expression in the payload, as in '(?i)^get ' or '^\x16\x03'. It can be repeated.", PayloadPattern.Matches);

    public Selection(Command command)
    {
        command.Add(_expression);
        Filter = new Filter(command);
        foreach (Option option in (Option[])[_contains, _matches, _count, _packets, _from, _to])
            command.Add(option);
    }

    public Filter Filter { get; }

    /// <summary>What <c>--contains</c> and <c>--matches</c> ask for together; null if neither is given.</summary>
    public PayloadPattern? Payload(Job job)
    {
        PayloadPattern[] patterns = [.. job.Arguments.GetValue(_contains) ?? [], .. job.Arguments.GetValue(_matches) ?? []];
        try
        {
            return patterns.Length == 0 ? null : patterns.Aggregate(static (all, next) => all.And(next));
        }
        catch (FormatException error)
        {
            throw new CommandException(error.Message);
        }
    }

    /// <param name="job">The command's run.</param>
    /// <param name="withPayload">False for a command that applies <see cref="Payload"/> itself, to connections.</param>
    public PacketSelector CreateSelector(Job job, bool withPayload = true)
    {
        PayloadPattern? payload = Payload(job);
        Filter.IsInnerUsedAlone |= payload is not null;
        return new()
        {
            Filter = Filter.Parse(job, job.Arguments.GetValue(_expression)),
            Payload = withPayload ? payload : null,
            PayloadTunnels = Filter.IsInner(job) ? Filter.TunnelPorts(job) : null,
            Limit = job.Arguments.GetValue(_count),
            Ranges = job.Arguments.GetValue(_packets),
            From = job.Arguments.GetValue(_from),
            To = job.Arguments.GetValue(_to),
        };
    }
}
