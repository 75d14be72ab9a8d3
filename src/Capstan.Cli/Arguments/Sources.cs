using Capstan.Files;
using Capstan.Live;

namespace Capstan.Cli.Arguments;

/// <summary>The live sources of a command, and how they capture.</summary>
internal sealed class Sources
{
    private readonly Option<string[]> _names = new("--interface", "-i")
    {
        HelpName = "SOURCE",
        Description = "An interface, 'any', acn://HOST/NAME, rpcap[s]://HOST/NAME, tcp://HOST:PORT, ssh://[USER@]HOST/NAME, "
            + "netns://NAMESPACE/NAME, netns://PID/NAME, a site name, the path of a capture or FIFO, or - for standard input. Several are merged by time.",
        Arity = ArgumentArity.OneOrMore,
        AllowMultipleArgumentsPerToken = true,
        CustomParser = static result => [.. result.Tokens.Select(static token => token.Value)],
    };

    private readonly Site _site;
    private readonly Filter _filter;
    private readonly Option<string?> _expression = new("--filter", "-f") { HelpName = "EXPR", Description = "Capture only what matches a filter in tcpdump's language." };
    private readonly Option<int?> _snapLength = Parsed.Option<int?>(
        "--snaplen", "BYTES", "Keep at most this much of each packet. The default, and 0, is 262144.", text => (int)Parsed.Within(Parsed.Count(text)!.Value, 0, 262_144, text, "0 to 262144"), "-s");

    private readonly Option<CaptureDirection?> _direction = Parsed.Choice(
        "--direction", "Capture only received or only sent packets.", [("in", CaptureDirection.Inbound), ("out", CaptureDirection.Outbound), ("both", CaptureDirection.Both)]);

    private readonly Option<bool> _isNotPromiscuous = Parsed.Flag("--no-promiscuous", "Do not ask the interface for packets that are addressed to other machines.", "-p");
    private readonly Option<int?> _bufferSize = Parsed.Option<int?>(
        "--buffer-size", "SIZE", "What can wait for each source before packets are dropped. The default is 80MiB.", text => (int)Parsed.Within(Quantities.ParseSize(text), 1, 1 << 30, text, "1 byte to 1GiB"));

    private readonly Option<bool> _isLowLatency = Parsed.Flag("--low-latency", "Pass each packet on at once, which costs more processor time.");
    private readonly Option<TimeSpan?> _mergeWait = Parsed.Option<TimeSpan?>(
        "--merge-wait",
        "DURATION",
        "How long a packet waits for earlier ones from other sources. The default is 500ms.",
        text => Parsed.Within(Parsed.Duration(text)!.Value, TimeSpan.Zero, TimeSpan.FromDays(1), text, "0 to 1d"));

    public Sources(Command command)
    {
        command.Add(_names);
        _site = new Site(command);
        command.Add(_expression);
        _filter = new Filter(command);
        foreach (Option option in (Option[])[_snapLength, _direction, _isNotPromiscuous, _bufferSize, _isLowLatency, _mergeWait])
            command.Add(option);
    }

    public bool IsLowLatency(Job job) => job.Arguments.GetValue(_isLowLatency);

    public TunnelPorts TunnelPorts(Job job) => _filter.TunnelPorts(job);

    public bool IsInner(Job job) => _filter.IsInner(job);

    /// <summary>Lets <c>--inner</c> stand without a filter, where the command itself looks into tunnels.</summary>
    public void AllowInnerAlone() => _filter.IsInnerUsedAlone = true;

    public LiveCapture Open(Job job) => Open(Names(job), Options(job));

    public string[] Names(Job job)
    {
        if (job.Arguments.GetValue(_names) is not [_, ..] names)
            throw new CommandException("name a source with -i; 'capstan interfaces' lists them");

        // The parser takes a misspelt option for one more source.
        if (Array.Find(names, static name => name is ['-', _, ..]) is { } unknown)
            throw new CommandException(UsageErrors.DescribeUnknown(unknown, job.Arguments.CommandResult.Command));

        Overwrites.RefuseInputAsStandardOutput(names.Where(static name => name == "-" || FilePaths.IsFile(name)));
        return names;
    }

    public LiveCaptureOptions Options(Job job)
    {
        LiveCaptureOptions defaults = _site.Options(job);
        return defaults with
        {
            Filter = _filter.Parse(job, job.Arguments.GetValue(_expression)),
            SnapLength = job.Arguments.GetValue(_snapLength) ?? defaults.SnapLength,
            Direction = job.Arguments.GetValue(_direction) ?? defaults.Direction,
            Promiscuous = !job.Arguments.GetValue(_isNotPromiscuous),
            BufferSize = job.Arguments.GetValue(_bufferSize) ?? defaults.BufferSize,
            BufferTimeout = IsLowLatency(job) ? TimeSpan.Zero : defaults.BufferTimeout,
            MergeWait = job.Arguments.GetValue(_mergeWait) ?? defaults.MergeWait,
        };
    }

    public static LiveCapture Open(string[] names, LiveCaptureOptions options)
    {
        try
        {
            return LiveCapture.Open(names, options);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // The whole message, as only it says which source failed.
            throw new CommandException(SafeText.Escape(error.Message));
        }
    }
}
