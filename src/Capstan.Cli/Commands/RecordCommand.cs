using System.Net;
using Capstan.Cli.Arguments;
using Capstan.Cli.Metrics;
using Capstan.Cli.Reports;
using Capstan.Cli.Terminal;
using Capstan.Files;
using Capstan.Fleet;
using Capstan.Live;

namespace Capstan.Cli.Commands;

internal sealed class RecordCommand : CapstanCommand
{
    private readonly Sources _sources;
    private readonly StoreSettings _store;
    private readonly Option<IPEndPoint?> _metrics;
    private readonly Option<string?> _nats;
    private readonly Broker _broker;
    private readonly Option<long?> _count;
    private readonly Option<TimeSpan?> _duration;

    public RecordCommand()
        : base(
            "record",
            "Record sources into a store that keeps the newest packets, indexed.",
            "capstan record -i eth0 --store packets --max-size 500GB --max-age 7d",
            "capstan record -i eth0 -i eth1 --store packets --cutoff 15kB --compress zstd --metrics 127.0.0.1:9464",
            "capstan record --config /etc/capstan/record.conf")
    {
        _sources = new Sources(this);
        _store = new StoreSettings(this);
        _metrics = AddOption(Parsed.Option(
            "--metrics", "ADDR:PORT", "Serve Prometheus metrics at /metrics on this address, as in 127.0.0.1:9464.", Parsed.EndPoint));
        _nats = AddOption(new Option<string?>("--nats") { HelpName = "URL", Description = "Join the fleet at this NATS server, as in nats://host:4222." });
        _broker = new Broker(this);
        _count = AddOption(Parsed.Option("--count", "COUNT", "Stop after this many packets.", Parsed.Count, "-c"));
        _duration = AddOption(Parsed.Option("--duration", "DURATION", "Stop after this time, as in 10 (seconds) or 1m30s.", Parsed.Duration));
        Config = new ConfigFile(this);
    }

    public override bool IsService => true;

    public override void Run(Job job)
    {
        // Until recording starts there is nothing to finish.
        job.ResultOnSignal = ExitCode.Done;
        job.OnHangUp = static () => Messages.Event("SIGHUP ignored; SIGTERM ends the recording");

        string[] names = _sources.Names(job);
        string folder = _store.Folder(job);
        StoreOptions options = _store.Options(job, _sources);
        LiveCaptureOptions capturing = _sources.Options(job) with { WaitForSources = true };
        FleetOptions? fleet = FleetOptions(job, options);

        // The store comes first, so that a second recorder is refused at once.
        // A new one has no recorder, and comes last, so that a mistake leaves none behind.
        using CaptureStore? earlyStore = !IsNew(folder) || Array.Exists(names, MayWaitForWriter) ? StoreSettings.Open(folder, options) : null;
        using MetricsEndpoint? metrics = job.Arguments.GetValue(_metrics) is { } address ? MetricsEndpoint.Start(address) : null;
        foreach (string name in names.Where(static name => name != "-" && MayWaitForWriter(name)))
            Messages.Event($"opening {name}; nothing is recorded until a FIFO has its first writer");
        using LiveCapture capture = Sources.Open(names, capturing);
        using CaptureStore? newStore = earlyStore is null ? StoreSettings.Open(folder, options) : null;
        CaptureStore store = (earlyStore ?? newStore)!;
        using FleetHost? host = fleet is null ? null : FleetHost.Start(store, capture, fleet);
        Record(job, capture, store, new RecordReport(capture, store, folder, options, metrics?.Url));
    }

    private static bool IsNew(string folder)
    {
        try
        {
            return !FilePaths.Exists(folder) || !Directory.EnumerateFileSystemEntries(folder).Any();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // Opening it says what is wrong.
            return false;
        }
    }

    /// <summary>A FIFO shows as an empty file. A writer must not be kept waiting, or have its bytes taken, for a store that then cannot be made.</summary>
    private static bool MayWaitForWriter(string name) => name == "-" || (FilePaths.IsFile(name) && FilePaths.IsEmptyOrPipe(name));

    private FleetOptions? FleetOptions(Job job, StoreOptions store)
    {
        if (job.Arguments.GetValue(_nats) is not { } url)
            return job.FirstGiven(_broker.All) is { } option ? throw new CommandException($"{option} needs --nats") : null;
        if (store.Name is { } name && !FleetHost.IsValidName(name))
            throw new CommandException("--name: in a fleet, a name is words of letters, digits, - and _, with dots between them");
        return _broker.Options(job, url);
    }

    private void Record(Job job, LiveCapture capture, CaptureStore store, RecordReport report)
    {
        SignalStop signal = SignalStop.Arm(job, capture, () => report.HasStarted);
        var recorder = new CaptureRecorder(capture)
        {
            Limit = job.Arguments.GetValue(_count),
            Duration = job.Arguments.GetValue(_duration),
            OnStarted = report.Start,
        };
        try
        {
            recorder.Record(store);
        }
        catch (Exception error) when (FileErrors.IsFailedWrite(error) && report.HasStarted)
        {
            job.ReportPartial(error.Message);
            report.Finish();
            return;
        }

        report.Finish();

        // A service that is told to stop has done its work, whatever it met in days of running. The store and the log state that.
        if (signal.HasCome)
            job.Result = ExitCode.Done;
        else if (store.GetStatus().UnwrittenPackets > 0 || capture.GetStatistics(TimeSpan.Zero).Any(static source => source.Failure is not null))
            job.Result = ExitCode.Partial;
    }
}
