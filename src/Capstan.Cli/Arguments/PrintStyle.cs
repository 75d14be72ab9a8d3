using Capstan.Cli.Terminal;

namespace Capstan.Cli.Arguments;

/// <summary>How a command prints packets.</summary>
internal sealed class PrintStyle
{
    private readonly Option<bool> _bytes = Parsed.Flag("--hex", "Print each packet's bytes too.", "-x");
    private readonly Option<bool> _ascii = Parsed.Flag("--ascii", "Print each packet as ASCII too, without its link layer.", "-A");
    private readonly Option<bool> _fields = Parsed.Flag("--verbose", "Print every field of every layer, with comments and flags.", "-V");
    private readonly Option<TimeStyle?> _time = Parsed.Choice(
        "--time",
        "How to print times. Relative ones count from the first packet shown, and deltas from the one before.",
        [("absolute", TimeStyle.Local), ("utc", TimeStyle.Utc), ("unix", TimeStyle.Unix), ("relative", TimeStyle.Relative), ("delta", TimeStyle.Delta)],
        "-t");

    public PrintStyle(Command command) => Array.ForEach(Options, command.Add);

    public Option<bool> Json { get; } = Parsed.Flag("--json", "Print one JSON object a packet.");

    public Option[] Options => [_bytes, _ascii, _fields, _time, Json];

    public PacketPrinter CreatePrinter(Job job, TunnelPorts tunnels, AddressNames? names = null) => new(StandardStreams.Output)
    {
        Json = job.Arguments.GetValue(Json),
        ShowFields = job.Arguments.GetValue(_fields),
        ShowBytes = job.Arguments.GetValue(_bytes),
        ShowAscii = job.Arguments.GetValue(_ascii),
        Time = job.Arguments.GetValue(_time) ?? TimeStyle.Local,
        Names = names,
        TunnelPorts = tunnels,
    };
}
