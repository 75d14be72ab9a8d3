using System.Diagnostics;
using Capstan.Cli.Terminal;
using Capstan.Files;
using Capstan.Live;

namespace Capstan.Cli.Reports;

/// <summary>The first and last lines of a recorder's log: what it records and keeps, and what became of the packets.</summary>
internal sealed class RecordReport(LiveCapture capture, CaptureStore store, string folder, StoreOptions options, string? metricsUrl)
{
    private long _start;

    public bool HasStarted => Volatile.Read(ref _start) != 0;

    public void Start()
    {
        IEnumerable<string> sources = capture.GetStatistics(TimeSpan.Zero)
            .Select(static source => source.Source + (source.Failure is null || FilePaths.IsFile(source.Source) ? "" : " (awaited)"));
        Messages.Event($"recording {string.Join(", ", sources)} into {folder} as {store.Name}; {string.Join(", ", Settings())}");
        Volatile.Write(ref _start, Stopwatch.GetTimestamp());
    }

    public void Finish()
    {
        (StoreStatus status, IReadOnlyList<SourceStatistics> sources) = (store.GetStatus(), capture.GetStatistics(TimeSpan.Zero));
        Messages.Event(
            $"{Counted(status.Packets, "packet")} stored in {Stopwatch.GetElapsedTime(_start).TotalSeconds:F1} s, {status.CutOffPackets} cut off, "
            + $"{Drops(sources)}, {status.UnwrittenPackets} unwritten, {Counted(status.Gaps, "gap")}; "
            + $"the store has {Amounts.Scaled(status.StoredBytes, "B")} in {Counted(status.Files, "file")}");
        foreach (SourceStatistics source in sources is [{ Failure: null }] ? [] : sources)
        {
            string failure = source.Failure is null ? "" : $"; its last fault: {source.Failure}";
            Messages.Event($"  {source.Source}: {Counted(source.Received, "packet")} received, {Drops([source])}{failure}");
        }
    }

    private static string Counted(long count, string noun) => $"{count} {noun}{(count == 1 ? "" : "s")}";

    private static string Drops(IReadOnlyList<SourceStatistics> sources) =>
        $"{sources.Sum(static source => source.Dropped)} dropped"
        + (sources.Sum(static source => source.DroppedByInterface) is > 0 and long missed ? $", {missed} dropped by the interface" : "");

    private IEnumerable<string> Settings()
    {
        yield return options.MaxSize is { } size ? $"max size {Amounts.Scaled(size, "B")}" : "no max size";
        yield return options.MaxAge is { } age ? $"max age {Amounts.Duration(age.TotalSeconds)}" : "no max age";
        yield return options.MinFree is { } free ? $"min free {Amounts.Scaled(free, "B")}" : "min free 5% (at most 1 GiB)";
        if (options.Cutoff is { } cutoff)
            yield return $"cutoff {Amounts.Scaled(cutoff, "B")}";
        if (options.Compression != CaptureCompression.None)
            yield return options.Compression.ToString().ToLowerInvariant();
        yield return $"sync every {Amounts.Duration(options.SyncInterval.TotalSeconds)}";
        if (metricsUrl is not null)
            yield return $"metrics at {metricsUrl}";
    }
}
