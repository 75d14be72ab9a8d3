using System.Diagnostics;

namespace Capstan.Live.Store.Querying;

/// <summary>Tells someone who follows a store of its gaps and drops as they become known, and not only at the end.</summary>
internal sealed class LossNews(CoverageLedger ledger, Action<CaptureWarning> warn)
{
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(1);

    private readonly HashSet<(string? Source, Timestamp From, bool IsOpen)> _told = [];
    private long _version = -1, _dropped, _toldAt;

    /// <summary>Warns of what is new, at most once a second, and returns the new gaps.</summary>
    public List<CaptureGap> Tell()
    {
        if (ledger.Version == _version || (_toldAt != 0 && Stopwatch.GetElapsedTime(_toldAt) < Interval))
            return [];
        (_version, _toldAt) = (ledger.Version, Stopwatch.GetTimestamp());

        StoreCoverage coverage = ledger.Resolve(packets: 0);
        List<CaptureGap> gaps = [.. coverage.Gaps.Where(gap => _told.Add((gap.InterfaceName, gap.From, gap.IsOpen)))];
        foreach (CaptureGap gap in gaps)
            warn(new(CaptureWarningKind.Degraded, StoreCoverage.Describe(gap, TimeZoneInfo.Local)));
        if (coverage.Dropped > _dropped)
            warn(new(CaptureWarningKind.PacketsDropped, $"{PacketCounts.Dropped(coverage.Dropped - _dropped)} while recording"));
        _dropped = coverage.Dropped;
        return gaps;
    }
}
