namespace Capstan.Cli.Reports.Html;

/// <summary>
/// The clock times along a chart. All are in the offset that the local zone has at its start, so a change of the clocks cannot bend the axis.
/// </summary>
internal sealed class ClockAxis(Timestamp start, double seconds)
{
    private const long Second = 1_000_000_000, Minute = 60 * Second, Hour = 60 * Minute, Day = 24 * Hour;

    /// <summary>In pixels: a generous width of a digit, the space between labels, and how far the last may reach past the axis.</summary>
    private const double CharacterWidth = 7.5, Spacing = 10, Overhang = 22;

    private readonly TimeSpan _offset = start.ToDateTimeOffset() is { } time ? TimeZoneInfo.Local.GetUtcOffset(time) : default;

    /// <summary>As in <c>UTC+05:30</c>.</summary>
    public string Zone => _offset == default ? "UTC" : $"UTC{(_offset < TimeSpan.Zero ? '-' : '+')}{_offset:hh\\:mm}";

    /// <summary>The date and time so long after the start, without needless decimals.</summary>
    public string Describe(double secondsIn)
    {
        string text = (start + _offset).AddNanoseconds((Int128)Math.Round(secondsIn * Second)).ToString(TimeZoneInfo.Utc);
        return text.TrimEnd('0').TrimEnd('.');
    }

    /// <summary>As many round times as fit in a width of pixels, each with its place from 0 to 1.</summary>
    public IEnumerable<(double Place, string Text)> Labels(double width)
    {
        Int128 first = (start + _offset).UnixNanoseconds;
        double length = seconds * Second;
        Int128 step = RoundSteps().First(step => (double)step / length * width >= (Label(first, step).Length * CharacterWidth) + Spacing);
        for (Int128 time = first + ((step - (first % step)) % step); (double)(time - first) <= length; time += step)
        {
            (double place, string text) = ((double)(time - first) / length, Label(time, step));
            if (text.Length * CharacterWidth / 2 <= ((1 - place) * width) + Overhang)
                yield return (place, text);
        }
    }

    private static IEnumerable<Int128> RoundSteps()
    {
        static IEnumerable<Int128> Times(Int128 unit, params int[] counts) => counts.Select(count => unit * count);
        static IEnumerable<Int128> Decades(Int128 unit, int count) =>
            Enumerable.Range(0, count).SelectMany(power => Times(unit * (long)Math.Pow(10, power), 1, 2, 5));
        int[] sixtieths = [1, 2, 5, 10, 15, 30];
        return [.. Decades(1, 9), .. Times(Second, sixtieths), .. Times(Minute, sixtieths), .. Times(Hour, 1, 2, 3, 6, 12), .. Decades(Day, 18)];
    }

    /// <summary>The part of <c>2024-05-01 12:00:00.000000000</c> that tells one step from the next.</summary>
    private string Label(Int128 localTime, Int128 step)
    {
        var time = new Timestamp(localTime);
        string text = time.ToString(TimeZoneInfo.Utc);
        if (time.ToDateTimeOffset() is null)
            return text.TrimEnd('0').TrimEnd('.');
        if (step >= Day)
            return text[..10];

        int end = step >= Minute ? 16 : step >= Second ? 19 : 29 - ($"{step}".Length - 1);
        return text[(seconds * Second > Day ? 5 : 11)..end];
    }
}
