using System.Globalization;
using Capstan.Cli.Arguments;
using Capstan.Cli.Commands;
using Capstan.Cli.Terminal;
using Capstan.Fleet;
using Capstan.Live;

namespace Capstan.Cli.Extcap;

/// <summary>A call from Wireshark. It has no command word, and whatever it writes to standard error ends up in a dialog.</summary>
internal sealed class ExtcapCall : CapstanCommand
{
    private readonly Option<bool> _listsInterfaces, _listsLinkTypes, _listsFields, _captures, _isNotPromiscuous;
    private readonly Option<string?> _interface, _reloaded, _expression, _fifo, _url, _name, _snapLength, _hosts;
    private readonly Site _site;
    private readonly Broker _broker;

    private ExtcapCall()
        : base("capstan", "Answer Wireshark.")
    {
        // Each release of Wireshark can add arguments.
        TreatUnmatchedTokensAsErrors = false;
        (_listsInterfaces, _listsLinkTypes, _listsFields) = (Flag("--extcap-interfaces"), Flag("--extcap-dlts"), Flag("--extcap-config"));
        (_interface, _reloaded, _expression) = (Text("--extcap-interface"), Text("--extcap-reload-option"), Text("--extcap-capture-filter"));
        (_captures, _fifo) = (Flag("--capture"), Text("--fifo"));
        (_url, _name, _snapLength, _isNotPromiscuous) = (Text("--url"), Text("--name"), Text("--snaplen"), Flag("--no-promiscuous"));
        (_site, _broker, _hosts) = (new Site(this), new Broker(this), Text("--hosts"));

        Option<bool> Flag(string name) => AddFlag(name, "");
        Option<string?> Text(string name) => AddOption(new Option<string?>(name));
    }

    /// <summary>Null unless the arguments are Wireshark's.</summary>
    public static ParseResult? Recognize(string[] arguments, ParserConfiguration configuration)
    {
        if (arguments is not [['-', ..], ..] || !Array.Exists(arguments, static argument => argument.StartsWith("--extcap-", StringComparison.Ordinal)))
            return null;

        // A field that was left empty counts as not given.
        return new ExtcapCall().Parse([.. arguments.Where((argument, index) => argument.Length > 0 && arguments.ElementAtOrDefault(index + 1) is not "")], configuration);
    }

    public override void Run(Job job)
    {
        ParseResult given = job.Arguments;
        if (given.GetValue(_listsInterfaces) || given.GetValue(_interface) is not { } kind)
            StandardStreams.Print(given.GetValue(_captures) ? throw new CommandException("--capture needs --extcap-interface") : ExtcapDialog.Interfaces());
        else if (kind is not (ExtcapDialog.Remote or ExtcapDialog.Site or ExtcapDialog.Fleet))
            throw new CommandException($"there is no extcap interface '{SafeText.Escape(kind)}'");
        else if (given.GetValue(_captures))
            Capture(job, kind);
        else if (given.GetValue(_listsLinkTypes))
            StandardStreams.Print(ExtcapDialog.LinkTypes());
        else if (given.GetValue(_reloaded) is not null)
            StandardStreams.Print(kind == ExtcapDialog.Remote ? ExtcapDialog.Choices(LiveCapture.ListInterfaces(Url(job), SourceOptions(job))) : "");
        else if (given.GetValue(_listsFields))
            StandardStreams.Print(ExtcapDialog.Fields(kind));
        else
            Validate(job);
    }

    /// <summary>No output means a valid filter. The link type is not known yet, so only the expression itself is judged.</summary>
    private void Validate(Job job)
    {
        try
        {
            Filter(job);
        }
        catch (FilterException error)
        {
            StandardStreams.Print($"{SafeText.Escape(error.Reason)}\n");
        }
    }

    private void Capture(Job job, string kind)
    {
        // The pipe comes first: Wireshark waits on it, and learns of a failure only when it closes.
        job.ResultOnSignal = ExitCode.Done;
        using var pipe = new ExtcapPipe(job.Arguments.GetValue(_fifo) ?? throw new CommandException("--capture needs --fifo"));
        if (kind == ExtcapDialog.Fleet)
            FollowFleet(job, pipe);
        else
            CaptureAgents(job, kind, pipe);
    }

    private void FollowFleet(Job job, ExtcapPipe pipe)
    {
        var selector = new PacketSelector { Filter = Filter(job), From = TimeBound.Parse("now") };
        using FleetClient fleet = _broker.Connect(job, Url(job, "nats://host:4222"));
        using FleetQuery query = fleet.Query(selector, new() { Hosts = job.Arguments.GetValue(_hosts)?.Trim(), Follow = true });
        job.OnSignal = () => pipe.Stop(query.Stop);
        if (query.HostCount == 0)
            Messages.Warning("there is no such host in the fleet yet; any that joins will be followed");
        pipe.Record(query);
        foreach (HostAnswer answer in query.GetAnswers().Where(static answer => answer.Failure is not null))
            job.ReportPartial(answer.Describe(TimeZoneInfo.Local)[0]);
    }

    private void CaptureAgents(Job job, string kind, ExtcapPipe pipe)
    {
        LiveCaptureOptions options = SourceOptions(job) with
        {
            Filter = Filter(job),
            SnapLength = SnapLength(job),
            Promiscuous = !job.Arguments.GetValue(_isNotPromiscuous),
            BufferTimeout = TimeSpan.Zero,
        };
        using LiveCapture capture = LiveCapture.Open(Source(job, kind), options);
        job.OnSignal = () => pipe.Stop(capture.Stop);
        try
        {
            pipe.Record(capture);
        }
        catch (LiveCaptureException error)
        {
            job.ReportPartial(error.Message);
        }
    }

    private LiveCaptureOptions SourceOptions(Job job) => _site.Options(job) with
    {
        OnWarning = warning =>
        {
            if (warning.Kind is CaptureWarningKind.Skipped or CaptureWarningKind.SourceLost)
                job.ReportPartial(warning.Message);
        },
    };

    /// <summary>A fleet's hosts look up no names, so a filter with one is wrong already in Wireshark's field.</summary>
    private PacketFilter? Filter(Job job) => job.Arguments.GetValue(_expression) is { } expression && !string.IsNullOrWhiteSpace(expression)
        ? PacketFilter.Parse(expression, job.Arguments.GetValue(_interface) == ExtcapDialog.Fleet ? new() { Resolver = FleetClient.Resolver } : null)
        : null;

    private int SnapLength(Job job) => int.TryParse(job.Arguments.GetValue(_snapLength) ?? "0", NumberStyles.None, CultureInfo.InvariantCulture, out int length) && length <= ExtcapDialog.MaxSnapLength
        ? length
        : throw new CommandException($"the snap length must be from 0 to {ExtcapDialog.MaxSnapLength}");

    private string Url(Job job, string example = "acn://host/eth0") =>
        job.Arguments.GetValue(_url)?.Trim() is { } url && url.Contains("://", StringComparison.Ordinal)
            ? url
            : throw new CommandException($"give the source's URL, such as {example}, in the interface's options");

    private string Source(Job job, string kind)
    {
        string? name = job.Arguments.GetValue(_name);
        if (kind == ExtcapDialog.Site)
            return $"acn://*/{name ?? throw new CommandException("give the name of the units' interface in the interface's options")}";

        // Wireshark remembers the choice that was made for an earlier URL, so a name in the URL comes first.
        string url = Url(job);
        bool isComplete = url.Split('/', 4) is [_, _, _, [_, ..]] || url.StartsWith("tcp:", StringComparison.OrdinalIgnoreCase);
        return isComplete ? url : $"{url.TrimEnd('/')}/{ExtcapDialog.NameOf(name ?? throw new CommandException("choose one of the agent's interfaces, or end the URL with its name"))}";
    }
}
