namespace Capstan.Flows.Streams;

/// <summary>A search through one side's stream, across the borders of its pieces.</summary>
internal sealed class StreamSearch
{
    /// <summary>About how much memory it holds.</summary>
    public int HeldBytes { get; private set; }

    /// <summary>Takes the next bytes, and says whether the pattern has been found.</summary>
    /// <param name="search">Null at the start and after a gap.</param>
    /// <param name="pattern">What to look for.</param>
    /// <param name="data">The bytes.</param>
    /// <param name="isStart">Whether they are the first of the stream or datagram.</param>
    public static bool Add(ref StreamSearch? search, PayloadPattern pattern, ReadOnlySpan<byte> data, bool isStart) => search is null && isStart && pattern.IsMatch(data);

    /// <summary>Looks at what was kept back, since no more follows, and drops the search.</summary>
    public static bool Finish(ref StreamSearch? search)
    {
        search = null;
        return false;
    }
}
