using System.Globalization;

namespace Capstan.Live;

/// <summary>What an answer from a store can be trusted for: how far the store reaches, and what it lacks within the window.</summary>
public sealed record StoreCoverage
{
    /// <summary>More gaps than this are only counted in words.</summary>
    private const int MostDescribedGaps = 10;

    internal StoreCoverage(string name, IReadOnlyList<CaptureGap> gaps, IReadOnlyList<string> scopes) => (Name, Gaps, Scopes) = (name, gaps, scopes);

    /// <summary>The host that the store is the record of. It is untrusted text.</summary>
    public string Name { get; internal init; }

    /// <summary>The packets that were delivered.</summary>
    public long Packets { get; internal init; }

    /// <summary>The start of what the store has; null if it has nothing.</summary>
    public Timestamp? FirstTime { get; internal init; }

    /// <summary>The end of what the store has; null if it has nothing.</summary>
    public Timestamp? LastTime { get; internal init; }

    /// <summary>The start of the window; null if it has none.</summary>
    public Timestamp? From { get; internal init; }

    /// <summary>The end of the window; null if it has none.</summary>
    public Timestamp? To { get; internal init; }

    /// <summary>The packets that were dropped in the window or next to it, whether or not they would have matched.</summary>
    public long Dropped { get; internal init; }

    /// <summary>The same for the packets that <see cref="StoreOptions.Cutoff"/> left out.</summary>
    public long CutOff { get; internal init; }

    /// <summary>The gaps that meet the window, whole and in order. One of the whole store has no interface name.</summary>
    public IReadOnlyList<CaptureGap> Gaps { get; internal init; }

    /// <summary>In words, the sources and the filter that the window was recorded with: one text for each such choice. The rest of the coverage is theirs.</summary>
    public IReadOnlyList<string> Scopes { get; internal init; }

    /// <summary>Whether a file that the answer needed is damaged or could not be read. Its time is among the gaps.</summary>
    public bool HasFailed { get; internal init; }

    /// <summary>Whether the whole window was recorded with nothing lost, so that no packets in the answer means that there were none.</summary>
    public bool IsComplete => !StartsBeforeStore && !EndsAfterStore && !HasStrayTimes && Gaps.Count == 0 && Dropped == 0 && CutOff == 0;

    internal bool HasStrayTimes { get; init; }

    internal bool StartsBeforeStore { get; init; }

    internal bool EndsAfterStore { get; init; }

    /// <summary>Sentences for people. The first tells the reach and the window, and each other one tells of something missing.</summary>
    public IReadOnlyList<string> Describe(TimeZoneInfo zone)
    {
        ArgumentNullException.ThrowIfNull(zone);
        if ((FirstTime, LastTime) is not ({ } first, { } last))
            return [$"the store of {Name} is empty", "not recorded: all of the window"];

        string window = $"{(From is { } from ? $" from {Write(from, zone)}" : "")}{(To is { } to ? $" to {Write(to, zone)}" : "")}";
        string verdict = (IsComplete, window.Length > 0) switch
        {
            (true, true) => $"; the window{window} has no drops or gaps",
            (true, false) => ", with no drops or gaps",
            (false, true) => $"; the window is{window}",
            _ => "",
        };
        List<string> lines = [$"the store of {Name} reaches from {Write(first, zone)} to {Write(last, zone)}{verdict}{(Scopes is [var only] ? $"; {only}" : "")}"];
        if (Scopes.Count > 1)
            lines.Add($"the window was not all recorded alike: {string.Join("; ", Scopes)}");
        if (HasStrayTimes)
            lines.Add("a clock was far off, and packets keep the times that it gave them, so the window may not hold those that were meant");
        if (From >= To)
            lines.Add("the window does not end after its start, so it selects nothing");
        else if ((StartsBeforeStore && To <= first) || (EndsAfterStore && From > last))
            lines.Add($"not recorded: all of the window, which lies {(To <= first ? "before the store's start" : "after the store's end")}");
        else
            lines.AddRange(DescribeEnds(first, last, zone));

        lines.AddRange(Gaps.Take(MostDescribedGaps).Select(gap => Describe(gap, zone)));
        if (Gaps.Count > MostDescribedGaps)
            lines.Add(string.Create(CultureInfo.InvariantCulture, $"and {Gaps.Count - MostDescribedGaps:N0} more gaps"));
        if (Dropped > 0)
            lines.Add($"{PacketCounts.Dropped(Dropped)} in the window; {(Dropped == 1 ? "it" : "some")} may have matched");
        if (CutOff > 0)
            lines.Add($"the cut-off left out {PacketCounts.Of(CutOff)} in the window; only the start of each conversation was kept");
        return lines;
    }

    internal static string Describe(CaptureGap gap, TimeZoneInfo zone) =>
        $"gap{(gap.InterfaceName is { } name ? $" on {name}" : "")} from {Write(gap.From, zone)} to {Write(gap.To, zone)}{(gap.IsOpen ? ", still open" : "")}: {gap.Reason}";

    /// <summary>The window beyond the store's reach, as gaps, for an anonymised file, which has no words to tell of it.</summary>
    internal IEnumerable<CaptureGap> UnrecordedEnds()
    {
        (Timestamp from, Timestamp to) = (From ?? FirstTime ?? default, To ?? (EndsAfterStore || LastTime is null ? Timestamp.Now : LastTime.Value));
        if ((FirstTime, LastTime) is not ({ } first, { } last))
            return Gap(from, to);
        return [.. StartsBeforeStore ? Gap(from, to < first ? to : first) : [], .. EndsAfterStore ? Gap(from > last ? from : last, to) : []];

        static CaptureGap[] Gap(Timestamp from, Timestamp to) => from < to ? [new(null, from, to, "not recorded", isOpen: false)] : [];
    }

    /// <summary>To the millisecond, and in a form that a query takes.</summary>
    private static string Write(Timestamp time, TimeZoneInfo zone) => time.ToDateTimeOffset() is { } utc
        ? TimeZoneInfo.ConvertTime(utc, zone).ToString("yyyy-MM-dd'T'HH:mm:ss.fffK", CultureInfo.InvariantCulture).Replace("+00:00", "Z", StringComparison.Ordinal)
        : time.ToString();

    private IEnumerable<string> DescribeEnds(Timestamp first, Timestamp last, TimeZoneInfo zone)
    {
        if (StartsBeforeStore)
            yield return $"not recorded, or no longer kept: the window before {Write(first, zone)}";
        if (EndsAfterStore)
            yield return $"not recorded: the window after {Write(last, zone)}";
    }
}
