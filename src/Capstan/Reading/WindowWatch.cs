namespace Capstan.Reading;

/// <summary>Holds a time window against the times of the packets that were read, to tell when it cannot be the one that was meant.</summary>
internal sealed class WindowWatch(TimeBound? from, TimeBound? to, Timestamp origin)
{
    /// <summary>A time of day with its colons left out or mistyped, such as 21.18 or 211830, is less than this as Unix seconds.</summary>
    private static readonly Timestamp LatestMistyped = Timestamp.FromUnixTime(240_000);

    /// <summary>A capture from before this was made by a clock that was never set, so small times suit it.</summary>
    private static readonly Timestamp EarliestSetClock = Timestamp.FromUnixTime(315_532_800);

    private readonly Lock _gate = new();
    private TimeExtent _seen = TimeExtent.None;

    public TimeWindow Window { get; } = TimeWindow.Resolve(from, to, origin);

    /// <summary>Whether a reading ended before its input did.</summary>
    public bool IsPartial { get; set; }

    public void Add(TimeExtent times)
    {
        lock (_gate)
            _seen = _seen.Join(times);
    }

    /// <summary>Null if nothing is wrong.</summary>
    public string? DescribeProblem()
    {
        TimeExtent seen;
        lock (_gate)
            seen = _seen;

        TimeZoneInfo zone = from?.DayZone ?? to?.DayZone ?? TimeZoneInfo.Local;
        string? fault = Window switch
        {
            _ when Window.From > Window.To => "ends before it starts, so it selects nothing",
            _ when Window.From == Window.To => "ends where it starts, so it selects nothing",
            _ when seen.IsEmpty => null,
            _ when Window.Misses(seen) => $"lies wholly {(seen.Latest < Window.From ? "after" : "before")} the packets, so it selects nothing",
            _ when IsMistyped(Window.From, seen) => "starts in 1970",
            _ => null,
        };
        bool lacksDate = (from?.DayZone ?? to?.DayZone) is not null && !seen.IsEmpty && DateOf(seen.Earliest, zone) != DateOf(seen.Latest, zone);
        if (fault is null && !lacksDate)
            return null;

        string bounds = $"{(from is null ? "" : $" from {Write(Window.From, zone)}")}{(to is null ? "" : $" to {Write(Window.To, zone)}")}";
        List<string> parts = [$"the time window{bounds} {fault ?? "covers only one of several days"}"];
        if (fault is null && (from?.DayZone is null || to?.DayZone is null))
            parts[0] = $"the time window was taken as{bounds}";
        if (!seen.IsEmpty)
            parts.Add($"{(IsPartial ? "what was read of the capture" : "the capture")} runs from {Write(seen.Earliest, zone)} to {Write(seen.Latest, zone)}");
        if (lacksDate)
            parts.Add("as that is more than one day, a time of day means the first packet's; write the date too, to choose another day");
        if (IsMistyped(Window.From, seen) || IsMistyped(Window.To, seen))
            parts.Add("a bare number is Unix seconds: write 21:18 for a time of day, or +30s to count from the first packet");
        return string.Join("; ", parts);
    }

    private static bool IsMistyped(Timestamp bound, TimeExtent seen) => bound.UnixNanoseconds > 0 && bound < LatestMistyped && seen.Earliest > EarliestSetClock;

    private static string DateOf(Timestamp time, TimeZoneInfo zone) => time.ToString(zone).Split(' ')[0];

    private static string Write(Timestamp time, TimeZoneInfo zone) =>
        time.ToString(zone) is var text && text.Contains('.', StringComparison.Ordinal) ? text.TrimEnd('0').TrimEnd('.') : text;
}
