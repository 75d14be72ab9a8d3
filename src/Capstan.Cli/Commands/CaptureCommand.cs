using Capstan.Cli.Arguments;
using Capstan.Cli.Reports;
using Capstan.Cli.Terminal;
using Capstan.Live;

namespace Capstan.Cli.Commands;

internal sealed class CaptureCommand : CapstanCommand
{
    private readonly Sources _sources;
    private readonly Output _output;
    private readonly PrintStyle _printing;
    private readonly Option<long?> _count, _rotateSize;
    private readonly Option<TimeSpan?> _duration;
    private readonly Option<TimeSpan?> _rotateTime;
    private readonly Option<int?> _rotateFiles;

    public CaptureCommand()
        : base(
            "capture",
            "Capture live packets to a file, or print them.",
            "capstan capture -i eth0 -f 'udp port 53' -o dns.pcapng",
            "capstan capture -i any -c 10 -V",
            "capstan capture --site site.hosts -i 'acn://*/eth0' wan_81 -o site.pcapng",
            "capstan capture -i eth0 -i eth1 -o ring.pcapng.zst --rotate-size 100MB --rotate-time 1h --rotate-files 24")
    {
        _sources = new Sources(this);
        _count = AddOption(Parsed.Option("--count", "COUNT", "Stop after this many packets.", Parsed.Count, "-c"));
        _duration = AddOption(Parsed.Option("--duration", "DURATION", "Stop after this time, as in 10 (seconds) or 1m30s.", Parsed.Duration));
        _output = new Output(this) { IsRequired = false };
        _output.DescribeAsRecording();
        _rotateSize = AddOption(Parsed.Option<long?>(
            "--rotate-size", "SIZE", "Start a new file before this size, counted before compression, as in 100MB.", text => Parsed.Positive(Quantities.ParseSize(text), text)));
        _rotateTime = AddOption(Parsed.Option<TimeSpan?>(
            "--rotate-time", "DURATION", "Start a new file at each multiple of this on the local clock, as in 15m.", Parsed.Interval));
        _rotateFiles = AddOption(Parsed.Option<int?>(
            "--rotate-files", "COUNT", "Keep only this many files, deleting the oldest.", text => int.CreateSaturating(Parsed.Positive(Parsed.Count(text)!.Value, text))));
        _printing = new PrintStyle(this);
    }

    public override void Run(Job job)
    {
        string? path = _output.RecordingPath(job);
        CheckUsage(job, path);

        Messages.AreWarningsTimed = true;

        // Until the sources are open there is nothing to finish.
        job.ResultOnSignal = ExitCode.Done;
        using LiveCapture capture = _sources.Open(job);
        using var report = new CaptureReport(capture, showsRates: path is not null || Console.IsOutputRedirected);
        CaptureRecorder? recorder = null;
        recorder = new CaptureRecorder(capture) { Limit = job.Arguments.GetValue(_count), Duration = job.Arguments.GetValue(_duration), OnStarted = () => report.Start(recorder!) };
        SignalStop.Arm(job, capture, () => report.HasStarted);

        string? failure = null;
        try
        {
            Record(job, recorder, path);
        }
        catch (IOException error) when (StandardStreams.IsClosedPipe(error) && report.HasStarted)
        {
            // The reader has had enough, and drops are still reported.
        }
        catch (Exception error) when (FileErrors.IsFailedWrite(error))
        {
            failure = error is LiveCaptureException ? error.Message : _output.DescribeFailure(job, error);
            if (!report.HasStarted)
                throw new CommandException(SafeText.Escape(failure));
        }

        report.Finish(recorder);
        if (failure is not null)
            job.ReportPartial(failure);
        else if (capture.GetStatistics(TimeSpan.Zero).Any(static source => source.Failure is not null))
            job.Result = ExitCode.Partial;
    }

    private void CheckUsage(Job job, string? path)
    {
        if (path is not null && job.FirstGiven(_printing.Options) is { } style)
            throw new CommandException($"{style} is for printed packets, and with -o none are printed");
        if (path is null or "-" && job.FirstGiven(_rotateSize, _rotateTime, _rotateFiles) is { } rotation)
            throw new CommandException($"{rotation} needs -o with a name or a folder");
        if (job.FirstGiven(_rotateSize, _rotateTime, _rotateFiles) == _rotateFiles.Name)
            throw new CommandException("--rotate-files needs --rotate-size or --rotate-time");
    }

    private void Record(Job job, CaptureRecorder recorder, string? path)
    {
        CaptureWriterOptions options = _output.WriterOptions(job) with { AutoFlush = _sources.IsLowLatency(job) };
        if (path is null)
        {
            PacketPrinter printer = _printing.CreatePrinter(job, _sources.TunnelPorts(job));
            recorder.Record(batch =>
            {
                printer.Print(batch);
                printer.Flush();
            });
        }
        else if (path == "-")
        {
            recorder.Record(StandardStreams.Output, options with { LeaveOpen = true });
        }
        else if (job.FirstGiven(_rotateSize, _rotateTime) is null)
        {
            recorder.Record(path, options);
        }
        else
        {
            recorder.RecordPieces(path, new RotationOptions
            {
                Writer = options,
                MaxLength = job.Arguments.GetValue(_rotateSize),
                Interval = job.Arguments.GetValue(_rotateTime),
                MaxFiles = job.Arguments.GetValue(_rotateFiles),
                TimeZone = TimeZoneInfo.Local,
            });
        }
    }
}
