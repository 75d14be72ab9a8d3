using System.Diagnostics;
using System.Text;
using Capstan.Cli.Terminal;
using Capstan.Live;

namespace Capstan.Cli.Reports;

/// <summary>What a live capture says on standard error: that it has started, its rates, and its closing counts.</summary>
internal sealed class CaptureReport(LiveCapture capture, bool showsRates) : IDisposable
{
    private readonly string[] _opened = [.. capture.GetStatistics(TimeSpan.Zero).Where(static counts => counts.Failure is null).Select(static counts => counts.Source)];
    private StatusLine? _status;
    private long _start;
    private (long Time, long Packets, long Bytes) _last;

    public bool HasStarted => Volatile.Read(ref _start) != 0;

    public void Start(CaptureRecorder recorder)
    {
        Volatile.Write(ref _start, _last.Time = Stopwatch.GetTimestamp());
        Say($"capturing on {string.Join(", ", _opened)}");
        _status = showsRates ? StatusLine.Start(() => Rates(recorder)) : null;
    }

    public void Finish(CaptureRecorder recorder)
    {
        Dispose();
        IReadOnlyList<SourceStatistics> sources = capture.GetStatistics();
        Say($"{Packets(recorder.PacketCount)} captured in {Stopwatch.GetElapsedTime(_start).TotalSeconds:F1} s, {Losses(sources)}");
        foreach (SourceStatistics source in sources is [{ Failure: null }] ? [] : sources)
            Say($"  {source.Source}: {Packets(source.Received)} received, {Losses([source])}{(source.Failure is null ? "" : $"; lost: {source.Failure}")}");
        if (sources.Any(static source => source.Dropped > 0))
            Messages.Warning("packets came faster than they were written; a larger --buffer-size (for an agent's source, the agent's), a filter or --snaplen helps");
    }

    public void Dispose() => Interlocked.Exchange(ref _status, null)?.Dispose();

    private static string Packets(long count) => count == 1 ? "1 packet" : $"{count} packets";

    private static string Losses(IReadOnlyList<SourceStatistics> sources) =>
        $"{sources.Sum(static source => source.Dropped)} dropped, "
        + (sources.Sum(static source => source.DroppedByInterface) is > 0 and long missed ? $"{missed} dropped by the interface, " : "")
        + $"{sources.Sum(static source => source.Late)} late";

    private static void Say(string line)
    {
        using Stream error = Console.OpenStandardError();
        error.Write(Encoding.UTF8.GetBytes($"{SafeText.Escape(line)}\n"));
    }

    private string Rates(CaptureRecorder recorder)
    {
        (long time, long packets, long bytes) = _last;
        _last = (Stopwatch.GetTimestamp(), recorder.PacketCount, recorder.OriginalBytes);
        double seconds = Stopwatch.GetElapsedTime(time, _last.Time).TotalSeconds;
        return $"{Packets(_last.Packets)}, {(_last.Packets - packets) / seconds:F0}/s, {(_last.Bytes - bytes) * 8e-6 / seconds:F2} Mbit/s, {Losses(capture.GetStatistics(TimeSpan.Zero))}";
    }
}
