namespace Capstan.Live.Sources;

/// <summary>Tells a single wrong time in a replay from a long silence. Times are nanoseconds since 1970; a negative one is unknown.</summary>
internal static class Outliers
{
    public const long Jump = 10 * CaptureClock.Second;

    /// <summary>Whether a time is far after both of its neighbours.</summary>
    public static bool IsAhead(long previous, long time, long next) =>
        next >= 0 && time >= 0 && time - next > Jump && (previous < 0 || (time - previous > Jump && previous - next <= Jump));

    /// <summary>Whether a time is far before both of its neighbours.</summary>
    public static bool IsBehind(long previous, long time, long next) => time >= 0 && previous >= 0 && next >= 0 && previous - time > Jump && next - time > Jump;
}
