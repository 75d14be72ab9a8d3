using Parquet.Schema;

namespace Capstan.Analysis;

/// <summary>How a table declares and stores its times.</summary>
internal readonly record struct TimeUnit(bool IsMicroseconds)
{
    private const long NanosecondsPerMicrosecond = 1000;

    public TimestampResolution Resolution => IsMicroseconds ? TimestampResolution.Microseconds : TimestampResolution.Nanoseconds;

    public static TimeUnit Of(TimestampResolution value) => value == TimestampResolution.Microseconds || value == TimestampResolution.Nanoseconds
        ? new(value == TimestampResolution.Microseconds)
        : throw new ArgumentOutOfRangeException(nameof(value), value, "Parquet times are in microseconds or nanoseconds.");

    // DuckDB cuts a timestamp to microseconds if it is marked as UTC, so only microseconds have the mark.
    public DataField Declare(string name) => new DateTimeDataField(
        name, DateTimeFormat.Timestamp, isAdjustedToUTC: IsMicroseconds, IsMicroseconds ? DateTimeTimeUnit.Micros : DateTimeTimeUnit.Nanos, isNullable: true);

    /// <summary>Rounds down, also before 1970, so that a time stays in the hour of its partition.</summary>
    public long FromNanoseconds(long time) => IsMicroseconds ? (time / NanosecondsPerMicrosecond) - (time % NanosecondsPerMicrosecond < 0 ? 1 : 0) : time;
}
