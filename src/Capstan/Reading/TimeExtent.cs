namespace Capstan.Reading;

/// <summary>The earliest and the latest time of some packets.</summary>
internal readonly record struct TimeExtent(Timestamp Earliest, Timestamp Latest)
{
    /// <summary>The extent of no packets. Joining it changes nothing.</summary>
    public static TimeExtent None => new(new Timestamp(Int128.MaxValue), new Timestamp(Int128.MinValue));

    public bool IsEmpty => Earliest > Latest;

    public TimeExtent Join(TimeExtent other) => new(other.Earliest < Earliest ? other.Earliest : Earliest, other.Latest > Latest ? other.Latest : Latest);
}
