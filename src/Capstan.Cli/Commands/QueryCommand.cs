using System.Diagnostics;
using Capstan.Cli.Arguments;
using Capstan.Cli.Reports;
using Capstan.Cli.Terminal;
using Capstan.Files;
using Capstan.Fleet;
using Capstan.Live;

namespace Capstan.Cli.Commands;

internal sealed class QueryCommand : CapstanCommand
{
    /// <summary>How long a stop may take before another signal ends the process.</summary>
    private static readonly TimeSpan StopPatience = TimeSpan.FromSeconds(2);

    /// <summary>How long the reader of an interrupted stream has to take the rest of it.</summary>
    private static readonly TimeSpan StreamPatience = TimeSpan.FromSeconds(10);

    private readonly Argument<string> _store = new("STORE") { Description = "A folder that 'capstan record' writes, or wrote; or a fleet, as in nats://host:4222." };
    private readonly Selection _selection;
    private readonly Option<string?> _hosts;
    private readonly Broker _broker;
    private readonly Output _output;
    private readonly PrintStyle _printing;
    private readonly Option<bool> _follow, _countOnly, _anonymize;
    private readonly Anonymizing _anonymizing;
    private volatile bool _isInterrupted;

    public QueryCommand()
        : base(
            "query",
            "Search a recorder's store or a whole fleet, and state what the answer covers.",
            "capstan query store -f 'host 192.0.2.7' --from -10m -o found.pcapng",
            "capstan query store -f 'udp port 53' --from 14:00 --to 14:05",
            "capstan query store --from now --follow",
            "capstan query nats://10.0.1.2:4222 -f 'host 192.0.2.7' --from -1h --count-only")
    {
        Add(_store);
        _selection = new Selection(this);
        _follow = AddFlag("--follow", "Go on with packets as they are recorded, until Ctrl-C or the end of the window.");
        _countOnly = AddFlag("--count-only", "Print only how many packets match, for each host of a fleet; with --json, the coverage.");
        _hosts = AddOption(new Option<string?>("--hosts") { HelpName = "GLOB", Description = "Ask only these hosts of a fleet, as in 'web*,db1'." });
        _anonymize = AddFlag("--anonymize", "Map addresses and cut payloads, as 'capstan anonymize' does. In a fleet, each host does so before it sends.");
        _anonymizing = new Anonymizing(this);
        _broker = new Broker(this);
        _output = new Output(this) { IsRequired = false };
        _output.DescribeAsAnswer();
        _printing = new PrintStyle(this);
        _printing.Json.Description = "Print one JSON object a packet; with -o or --count-only, one for the answer's coverage.";
    }

    public override void Run(Job job)
    {
        (string? path, bool follows, bool counts) = (_output.GivenPath(job), job.Arguments.GetValue(_follow), job.Arguments.GetValue(_countOnly));
        bool isJson = job.Arguments.GetValue(_printing.Json);
        CheckUsage(job, path, counts, isJson);
        Messages.AreWarningsTimed = follows;
        string source = job.Arguments.GetRequiredValue(_store);
        if (Broker.IsUrl(source))
            AskFleet(job, source, follows, counts, isJson && (path is not null || counts));
        else
            AskStore(job, follows, counts, isJson && (path is not null || counts));
        if (_isInterrupted)
            job.Result = ExitCode.Interrupted;
    }

    private static void Copy(IPacketSource query, Action<PacketBatch> take)
    {
        while (query.ReadBatch() is { } batch)
            take(batch);
    }

    /// <summary>A signal ends a follower in good order. Any other query is stopped, and then interrupted.</summary>
    private void StopOnSignal(Job job, bool follows, Action stop)
    {
        long first = 0;
        bool streams = _output.GivenPath(job) == "-";
        job.ResultOnSignal = follows ? ExitCode.Partial : ExitCode.Interrupted;
        job.OnSignal = () =>
        {
            bool isPatient = Interlocked.CompareExchange(ref first, Stopwatch.GetTimestamp(), 0) == 0 || Stopwatch.GetElapsedTime(first) <= StopPatience;
            _isInterrupted = !follows;
            if ((follows || streams) && isPatient)
                stop();

            // A stream cannot be taken back as a file can, so it gets time to end with a whole packet and a gap. The process ends as soon as it has.
            if (!follows && streams && isPatient)
                Thread.Sleep(StreamPatience);
            return follows && isPatient;
        };
    }

    private void AskStore(Job job, bool follows, bool counts, bool isJson)
    {
        if (job.FirstGiven([_hosts, .. _broker.All]) is { } option)
            throw new CommandException($"{option} is for a fleet, as in nats://host:4222");
        Priority.Lower();
        using StoreQuery query = Open(job, follows);
        StopOnSignal(job, follows, query.Stop);
        Deliver(job, query, follows, counts);

        StoreCoverage coverage = query.GetCoverage();
        if (isJson)
        {
            using var lines = new JsonLines();
            lines.Write(json => CoverageReport.Write(json, coverage.Name, isWhole: true, coverage.Packets, coverage));
        }
        else if (counts)
        {
            StandardStreams.Print($"{coverage.Packets}\n");
        }

        if (Anonymizes(job))
            Anonymizing.Report(coverage.Packets, query.BytesKept, query.Cuts);
        CoverageReport.Tell(coverage);
        if (coverage.HasFailed)
            job.Result = ExitCode.Partial;
    }

    private void AskFleet(Job job, string url, bool follows, bool counts, bool isJson)
    {
        _selection.Filter.Resolver = FleetClient.Resolver;
        PacketSelector selector = _selection.CreateSelector(job);
        var options = new FleetQueryOptions { Hosts = job.Arguments.GetValue(_hosts), Follow = follows, CountOnly = counts, Anonymizer = CreateAnonymizer(job) };
        using FleetClient fleet = _broker.Connect(job, url);

        // An interruption must stop the hosts, and must not let the reader finish the file as if the answer were whole.
        var gate = new Lock();
        using FleetQuery query = job.Start(() => fleet.Query(selector, options), started =>
        {
            gate.Enter();
            started.Stop();
        });
        StopOnSignal(job, follows, query.Stop);
        bool printsPackets = !counts && _output.GivenPath(job) is null;
        using (printsPackets ? null : StatusLine.Start(() => $"hosts answering: {query.AnsweringCount} of {query.HostCount}; packets: {query.PacketCount:N0}"))
            Deliver(job, new GatedSource(query, gate), follows, counts);

        IReadOnlyList<HostAnswer> answers = query.GetAnswers();
        if (isJson)
            FleetReport.WriteJson(answers);
        else if (counts)
            FleetReport.PrintCounts(answers);
        if (Anonymizes(job))
            Anonymizing.Report(query.PacketsAnonymized, query.BytesKept, query.Cuts);
        if (query.PacketsAnonymized > query.PacketCount)
            Messages.Note($"those counts are of all that the hosts sent, of which the answer has {query.PacketCount:N0}");
        FleetReport.Tell(answers);
        if (!query.IsWhole)
            job.Result = ExitCode.Partial;
    }

    private bool Anonymizes(Job job) => job.Arguments.GetValue(_anonymize) || job.Arguments.GetValue(_anonymizing.KeyFile) is not null;

    private Anonymizer? CreateAnonymizer(Job job) => Anonymizes(job) ? _anonymizing.Create(job, _selection.Filter.TunnelPorts(job)) : null;

    private void Deliver(Job job, IPacketSource query, bool follows, bool counts)
    {
        if (_output.GivenPath(job) is not null)
            _output.WriteAnswer(job, follows, writer => Copy(query, writer.Write));
        else if (counts)
            Copy(query, static _ => { });
        else
            Print(job, query, follows);
    }

    private void CheckUsage(Job job, string? path, bool counts, bool isJson)
    {
        if (counts && path is not null)
            throw new CommandException("--count-only writes no packets, so it does not go with -o");
        if ((counts || path is not null) && job.FirstGiven([.. _printing.Options.Where(option => option != _printing.Json)]) is { } style)
            throw new CommandException($"{style} is for printed packets, and with {(counts ? "--count-only" : "-o")} none are printed");
        if (path == "-" && isJson)
            throw new CommandException("--json and -o - both need standard output; write the capture to a file");
        if (job.Arguments.GetValue(_anonymizing.KeepPayload) && !Anonymizes(job))
            throw new CommandException("--keep-payload needs --anonymize");
        if (counts && Anonymizes(job))
            throw new CommandException("--count-only gives no packets, so there is nothing to anonymise");
        if (path is not null && job.Arguments.GetValue(_anonymizing.KeyFile) is { } key && Overwrites.WouldReplace(path, key))
            throw new CommandException("the output is the key file; name another file");

        // It could replace one of the store's files, and other commands would count its packets twice.
        if (path is not (null or "-" or "") && FilePaths.IsFolder(Path.Join(Path.GetDirectoryName(Path.GetFullPath(path)), ".capstan")))
            throw new CommandException("the output would be in a store; write it to another folder");
        _output.RefuseStrayOptions(job);
    }

    private StoreQuery Open(Job job, bool follows)
    {
        string store = job.Arguments.GetRequiredValue(_store);
        if (store is ['-', _, ..] && !FilePaths.IsFolder(store))
            throw new CommandException(UsageErrors.DescribeUnknown(store, this));
        if (store.Length == 0)
            throw new CommandException("the store's name is empty");

        PacketSelector selector = _selection.CreateSelector(job);
        Anonymizer? anonymizer = CreateAnonymizer(job);
        try
        {
            return StoreQuery.Open(store, selector, new() { Follow = follows, Anonymizer = anonymizer, OnWarning = static warning => Messages.Warning(warning.Message) });
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or NotSupportedException)
        {
            throw new CommandException(SafeText.Escape($"{store}: {FileErrors.Describe(error)}"));
        }
    }

    private void Print(Job job, IPacketSource query, bool follows)
    {
        PacketPrinter printer = _printing.CreatePrinter(job, _selection.Filter.TunnelPorts(job));
        try
        {
            Copy(query, batch =>
            {
                printer.Print(batch);
                if (follows)
                    printer.Flush();
            });
            printer.Flush();
        }
        catch (IOException error) when (StandardStreams.IsClosedPipe(error))
        {
            // The reader has had enough, and must still learn what the store lacks.
        }
    }

    /// <summary>A source whose reader goes no further once another thread has taken the gate.</summary>
    private sealed class GatedSource(IPacketSource source, Lock gate) : IPacketSource
    {
        public PacketBatch? ReadBatch()
        {
            PacketBatch? batch = source.ReadBatch();
            lock (gate)
                return batch;
        }
    }
}
