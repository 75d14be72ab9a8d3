using System.Globalization;
using System.Text.RegularExpressions;

namespace Capstan;

/// <summary>One end of a time window: an instant, a distance from the capture's first packet, or a time on that packet's day.</summary>
public readonly partial record struct TimeBound
{
    private readonly Int128 _nanoseconds;
    private readonly bool _isRelative;

    private TimeBound(Int128 nanoseconds, bool isRelative, TimeZoneInfo? dayZone = null) => (_nanoseconds, _isRelative, DayZone) = (nanoseconds, isRelative, dayZone);

    /// <summary>For a time of day, the zone of its clock; otherwise null.</summary>
    internal TimeZoneInfo? DayZone { get; }

    /// <summary>Whether it is the same instant in every capture.</summary>
    internal bool IsFixed => !_isRelative && DayZone is null;

    /// <summary>A fixed instant.</summary>
    public static TimeBound At(Timestamp time) => new(time.UnixNanoseconds, isRelative: false);

    /// <summary>That long after the first packet that has a time.</summary>
    public static TimeBound AfterFirstPacket(TimeSpan time) => AfterFirstPacket(Timestamp.NanosecondsIn(time));

    /// <summary>That many nanoseconds after the first packet that has a time.</summary>
    public static TimeBound AfterFirstPacket(Int128 nanoseconds) => new(nanoseconds, isRelative: true);

    /// <summary>Parses ISO 8601 (<c>2024-05-01T12:00:00.5Z</c>, or with a space for the T), Unix seconds, <c>+30s</c> from the first packet,
    /// a time on that packet's day, such as <c>21:18</c> or <c>21:18:30.5</c>, <c>now</c>, or <c>-10m</c> from now.</summary>
    /// <param name="text">What was typed.</param>
    /// <param name="zone">The zone of a time that names none; the machine's unless given.</param>
    /// <exception cref="FormatException">The text is not a time, or could mean two.</exception>
    public static TimeBound Parse(string text, TimeZoneInfo? zone = null)
    {
        ArgumentNullException.ThrowIfNull(text);
        text = text.Trim();
        if (text.StartsWith('+'))
            return AfterFirstPacket(Quantities.ParseDuration(text));
        if (text.Equals("now", StringComparison.OrdinalIgnoreCase))
            return At(Timestamp.Now);

        // With no unit it is Unix seconds.
        if (text is ['-', >= '0' and <= '9' or '.', .., var unit] && char.IsLetter(unit))
            return At(Timestamp.Now.AddNanoseconds(Quantities.ParseDuration(text)));
        if (IsoPattern().Match(text) is { Success: true } iso)
            return At(ParseIso(text, iso, zone));
        if (text.IndexOf(':', StringComparison.Ordinal) is 1 or 2 && IsoPattern().Match($"1970-01-01 {text}") is { Success: true } clock)
            return ParseTimeOfDay(text, clock, zone);
        if (UnixPattern().Match(text) is { Success: true } unix)
            return At(ParseUnix(text, unix));

        throw new FormatException(SlashedPattern().IsMatch(text)
            ? $"'{text}' is ambiguous, as countries order day and month differently; write year-month-day, as in 2024-05-01 12:00:00"
            : $"'{text}' is not a time; write it as in 2024-05-01 12:00:00, 2024-05-01T12:00:00.5Z, 12:00, 1714564800.5, +30s or -10m");
    }

    /// <exception cref="FormatException">On the first packet's day, the clocks skipped the time of day or showed it twice.</exception>
    internal Timestamp Resolve(Timestamp firstPacket) =>
        DayZone is { } zone ? OnDayOf(firstPacket, zone) : _isRelative ? firstPacket.AddNanoseconds(_nanoseconds) : new Timestamp(_nanoseconds);

    private static TimeBound ParseTimeOfDay(string text, Match onFirstDay, TimeZoneInfo? zone)
    {
        TimeSpan offset = StatedOffset(onFirstDay) ?? TimeSpan.Zero;
        if (offset.Duration() > TimeSpan.FromHours(14))
            throw new FormatException($"'{text}' has an offset of more than 14 hours");
        if (onFirstDay.Groups["zone"] is { Success: true, Value: string name })
            zone = TimeZoneInfo.CreateCustomTimeZone(name, offset, name, name);
        return new(ParseIso(text, onFirstDay, TimeZoneInfo.Utc).Add(offset).UnixNanoseconds, isRelative: false, zone ?? TimeZoneInfo.Local);
    }

    private Timestamp OnDayOf(Timestamp firstPacket, TimeZoneInfo zone)
    {
        if (firstPacket.ToDateTimeOffset() is not { } first)
            throw new FormatException($"the first packet's time, {firstPacket}, is on no day of the calendar; give Unix seconds instead of a time of day");

        var sinceMidnight = new Timestamp(_nanoseconds);
        DateTime clock = TimeZoneInfo.ConvertTime(first, zone).Date.AddSeconds(sinceMidnight.Seconds);
        TimeSpan offset = OffsetOf(clock.ToString("yyyy-MM-dd HH:mm:ss", CultureInfo.InvariantCulture), clock, zone);
        return Timestamp.FromUnixTime(UnixSeconds(clock, offset), sinceMidnight.Nanoseconds);
    }

    private static long UnixSeconds(DateTime clock, TimeSpan offset) => (clock.Ticks - offset.Ticks - DateTime.UnixEpoch.Ticks) / TimeSpan.TicksPerSecond;

    private static int NumberOf(Match match, string name) =>
        match.Groups[name] is { Success: true } group ? int.Parse(group.ValueSpan, CultureInfo.InvariantCulture) : 0;

    private static TimeSpan? StatedOffset(Match match) => match.Groups["zone"].Success
        ? new TimeSpan(NumberOf(match, "zoneHour"), NumberOf(match, "zoneMinute"), 0) * (match.Groups["sign"].Value == "-" ? -1 : 1)
        : null;

    private static Timestamp ParseUnix(string text, Match match)
    {
        bool isExplicit = text.StartsWith('@');
        if (!isExplicit && text.Length == 8 && DateOnly.TryParseExact(text, "yyyyMMdd", CultureInfo.InvariantCulture, default, out DateOnly date) && date.Year is >= 1970 and < 2200)
            throw new FormatException($"'{text}' is ambiguous; write {date:O} for the date or @{text} for Unix seconds");
        if (!isExplicit && text.Length >= 13 && text.All(char.IsAsciiDigit))
            throw new FormatException($"'{text}' is ambiguous, as it looks like milliseconds or finer; write Unix seconds with a decimal point, or @{text} if these are seconds");

        Int128 nanoseconds = Quantities.Scale(match.Groups["number"].Value, Timestamp.NanosecondsPerSecond);
        return new Timestamp(match.Groups["minus"].Success ? -nanoseconds : nanoseconds);
    }

    private static Timestamp ParseIso(string text, Match match, TimeZoneInfo? zone)
    {
        int Part(string name) => NumberOf(match, name);

        DateTime clock;
        try
        {
            clock = new DateTime(Part("year"), Part("month"), Part("day"), Part("hour"), Part("minute"), Part("second"));
        }
        catch (ArgumentOutOfRangeException)
        {
            throw new FormatException($"'{text}' is not a date and time that exists");
        }

        long seconds = UnixSeconds(clock, StatedOffset(match) ?? OffsetOf(text, clock, zone ?? TimeZoneInfo.Local));
        return Timestamp.FromUnixTime(seconds, (long)Quantities.Scale("0." + match.Groups["fraction"].Value, Timestamp.NanosecondsPerSecond));
    }

    private static TimeSpan OffsetOf(string text, DateTime clock, TimeZoneInfo zone)
    {
        if (zone.IsInvalidTime(clock))
            throw new FormatException($"'{text}' does not exist in the time zone {zone.Id}, whose clocks skipped it; add an offset, such as Z or +01:00");
        if (zone.IsAmbiguousTime(clock))
            throw new FormatException($"'{text}' is ambiguous, as the clocks of {zone.Id} showed it twice; add an offset, such as Z or +01:00");
        return zone.GetUtcOffset(clock);
    }

    [GeneratedRegex(
        """
        ^(?<year>[0-9]{4})
        ( -(?<month>[0-9]{1,2})-(?<day>[0-9]{1,2}) (([Tt_]|\s+)(?<hour>[0-9]{1,2}):(?<minute>[0-9]{2})(:(?<second>[0-9]{2})([.,](?<fraction>[0-9]+))?)?)?
        | (?<month>[0-9]{2})(?<day>[0-9]{2})[Tt](?<hour>[0-9]{2})(?<minute>[0-9]{2})((?<second>[0-9]{2})([.,](?<fraction>[0-9]+))?)? )
        \s*(?<zone>[Zz]|UTC|GMT|(?<sign>[+-])(?<zoneHour>[01][0-9]|2[0-3])(:?(?<zoneMinute>[0-5][0-9]))?)?\z
        """,
        RegexOptions.ExplicitCapture | RegexOptions.IgnorePatternWhitespace)]
    private static partial Regex IsoPattern();

    [GeneratedRegex(@"^@?(?<minus>-)?(?<number>[0-9]{1,20}(\.[0-9]+)?)\z", RegexOptions.ExplicitCapture)]
    private static partial Regex UnixPattern();

    [GeneratedRegex(@"^[0-9]{1,2}[/.-][0-9]{1,2}[/.-][0-9]{2,4}")]
    private static partial Regex SlashedPattern();
}
