using System.Globalization;

namespace Capstan.Editing.Splitting;

/// <summary>The stretch between two boundaries on a zone's clock. <c>Label</c> is what the clock shows at its start.</summary>
internal sealed record ClockInterval(Timestamp Start, Timestamp End, string Label)
{
    public static ClockInterval Around(Timestamp time, Int128 length, TimeZoneInfo zone)
    {
        Int128 offset = OffsetAt(time.UnixNanoseconds, zone), shown = time.UnixNanoseconds + offset;
        Int128 shownStart = shown - (((shown % length) + length) % length), end = shownStart + length - offset;

        // When summer time starts or ends on the way, a day still ends at midnight.
        Int128 change = offset - OffsetAt(end, zone);
        if (change % length != 0 && end + change > time.UnixNanoseconds && OffsetAt(end + change, zone) == offset - change)
            end += change;

        var start = new Timestamp(shownStart);
        string label = start.ToDateTimeOffset()?.ToString("yyyyMMdd'T'HHmmss", CultureInfo.InvariantCulture) ?? start.Seconds.ToString(CultureInfo.InvariantCulture);
        return new(new Timestamp(shownStart - OffsetAt(shownStart - offset, zone)), new Timestamp(end), label);
    }

    private static Int128 OffsetAt(Int128 time, TimeZoneInfo zone) => new Timestamp(time).ToDateTimeOffset() is { } utc ? zone.GetUtcOffset(utc).Ticks * TimeSpan.NanosecondsPerTick : 0;
}
