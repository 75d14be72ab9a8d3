using System.Diagnostics;
using Capstan.Cli.Arguments;
using Capstan.Cli.Reports;
using Capstan.Cli.Terminal;
using Capstan.Live;

namespace Capstan.Cli.Commands;

internal sealed class QueryCommand : CapstanCommand
{
    /// <summary>How long a stop may take before another signal ends the process.</summary>
    private static readonly TimeSpan StopPatience = TimeSpan.FromSeconds(2);

    private readonly Argument<string> _store = new("STORE") { Description = "A folder that 'capstan record' writes, or wrote." };
    private readonly Selection _selection;
    private readonly Output _output;
    private readonly PrintStyle _printing;
    private readonly Option<bool> _follow, _countOnly;

    public QueryCommand()
        : base(
            "query",
            "Search a recorder's store, and state what the answer covers.",
            "capstan query store -f 'host 192.0.2.7' --from -10m -o found.pcapng",
            "capstan query store -f 'udp port 53' --from 14:00 --to 14:05",
            "capstan query store --from now --follow")
    {
        Add(_store);
        _selection = new Selection(this);
        _follow = AddFlag("--follow", "Go on with packets as they are recorded, until Ctrl-C or the end of the window.");
        _countOnly = AddFlag("--count-only", "Print only how many packets match; with --json, the coverage.");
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
        Priority.Lower();

        using StoreQuery query = Open(job, follows);
        if (follows)
            StopOnSignal(job, query);
        if (path is not null)
            _output.WriteAnswer(job, follows, writer => Copy(query, writer.Write));
        else if (counts)
            Copy(query, static _ => { });
        else
            Print(job, query, follows);

        StoreCoverage coverage = query.GetCoverage();
        if (isJson && (path is not null || counts))
        {
            using var lines = new JsonLines();
            lines.Write(json => CoverageReport.Write(json, coverage));
        }
        else if (counts)
        {
            StandardStreams.Print($"{coverage.Packets}\n");
        }

        CoverageReport.Tell(coverage);
        if (coverage.HasFailed)
            job.Result = ExitCode.Partial;
    }

    private static void Copy(StoreQuery query, Action<PacketBatch> take)
    {
        while (query.ReadBatch() is { } batch)
            take(batch);
    }

    private static void StopOnSignal(Job job, StoreQuery query)
    {
        long first = 0;
        job.ResultOnSignal = ExitCode.Partial;
        job.OnSignal = () =>
        {
            query.Stop();
            return Interlocked.CompareExchange(ref first, Stopwatch.GetTimestamp(), 0) == 0 || Stopwatch.GetElapsedTime(first) <= StopPatience;
        };
    }

    private void CheckUsage(Job job, string? path, bool counts, bool isJson)
    {
        if (counts && path is not null)
            throw new CommandException("--count-only writes no packets, so it does not go with -o");
        if ((counts || path is not null) && job.FirstGiven([.. _printing.Options.Where(option => option != _printing.Json)]) is { } style)
            throw new CommandException($"{style} is for printed packets, and with {(counts ? "--count-only" : "-o")} none are printed");
        if (path == "-" && isJson)
            throw new CommandException("--json and -o - both need standard output; write the capture to a file");

        // It could replace one of the store's files, and other commands would count its packets twice.
        if (path is not (null or "-" or "") && Directory.Exists(Path.Join(Path.GetDirectoryName(Path.GetFullPath(path)), ".capstan")))
            throw new CommandException("the output would be in a store; write it to another folder");
        _output.RefuseStrayOptions(job);
    }

    private StoreQuery Open(Job job, bool follows)
    {
        string store = job.Arguments.GetRequiredValue(_store);
        if (store is ['-', _, ..] && !Directory.Exists(store))
            throw new CommandException(UsageErrors.DescribeUnknown(store, this));
        if (store.Length == 0)
            throw new CommandException("the store's name is empty");

        PacketSelector selector = _selection.CreateSelector(job);
        Messages.AreWarningsTimed = follows;
        try
        {
            return StoreQuery.Open(store, selector, new() { Follow = follows, OnWarning = static warning => Messages.Warning(warning.Message) });
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or NotSupportedException)
        {
            throw new CommandException(SafeText.Escape($"{store}: {FileErrors.Describe(error)}"));
        }
    }

    private void Print(Job job, StoreQuery query, bool follows)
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
}
