using System.Runtime.InteropServices;

namespace Capstan.Analysis.Statistics;

/// <summary>Traffic by time. Only buckets with packets are kept, so neither the order of times nor a gap between them costs anything.</summary>
internal sealed class RateBuckets
{
    public const long NoTime = -1;

    private const int MaxKept = 1 << 16;
    private const long Second = Timestamp.NanosecondsPerSecond, Hour = 3600 * Second;

    /// <summary>The widths, in nanoseconds, that read well on a clock: from a microsecond to 50,000 days.</summary>
    private static readonly long[] Widths =
    [
        .. RoundMultiples(1000, decades: 7),
        .. ((long[])[10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200]).Select(static seconds => seconds * Second),
        .. RoundMultiples(24 * Hour, decades: 5),
    ];

    private Dictionary<long, TrafficCount> _buckets = [];
    private long _width = Widths[0];
    private TrafficCount _timeless;

    public void Add(ReadOnlySpan<PacketFacts.Fact> packets)
    {
        for (int next = 0; next < packets.Length;)
        {
            // Neighbours mostly share a bucket, and then one look-up.
            (long time, long bytes, int first) = (packets[next].Time, packets[next].Length, next++);
            (long index, long into) = Math.DivRem(time, _width);
            ulong width = time == NoTime || _buckets.Count >= MaxKept ? 0 : (ulong)_width;
            for (long start = time - into; next < packets.Length && (ulong)(packets[next].Time - start) < width; next++)
                bytes += packets[next].Length;

            var count = new TrafficCount(next - first, bytes);
            if (time == NoTime)
                _timeless = _timeless.Plus(count);
            else
                AddTo(_buckets, index, count);
            if (_buckets.Count > MaxKept)
                Widen();
        }
    }

    public TrafficTimeline ToTimeline(int maxBuckets)
    {
        if (_buckets.Count == 0)
            return new(null, TimeSpan.Zero, [], _timeless);

        (long first, long last) = FindRange();
        long width = Widths.First(width => width % _width == 0 && (last / width) - (first / width) < maxBuckets);
        var buckets = new TrafficCount[(last / width) - (first / width) + 1];
        TrafficCount outside = _timeless;
        foreach ((long index, TrafficCount count) in _buckets)
        {
            long time = index * _width;
            ref TrafficCount total = ref time < first || time > last ? ref outside : ref buckets[(time / width) - (first / width)];
            total = total.Plus(count);
        }

        return new(new Timestamp(first / width * width), TimeSpan.FromTicks(width / TimeSpan.NanosecondsPerTick), buckets, outside);
    }

    private static IEnumerable<long> RoundMultiples(long unit, int decades) =>
        Enumerable.Range(0, decades).Select(decade => unit * (long)Math.Pow(10, decade)).SelectMany(static power => (long[])[power, 2 * power, 5 * power]);

    private static void AddTo(Dictionary<long, TrafficCount> buckets, long index, TrafficCount count)
    {
        ref TrafficCount total = ref CollectionsMarshal.GetValueRefOrAddDefault(buckets, index, out _);
        total = total.Plus(count);
    }

    private void Widen()
    {
        long width = Widths.First(width => width >= 5 * _width && width % _width == 0);
        Dictionary<long, TrafficCount> wider = [];
        foreach ((long index, TrafficCount count) in _buckets)
            AddTo(wider, index / (width / _width), count);
        (_buckets, _width) = (wider, width);
    }

    /// <summary>The first and last time to draw. One packet from an unset clock would squeeze all others into one bucket, so strays far from the bulk are left out.</summary>
    private (long First, long Last) FindRange()
    {
        long[] indexes = [.. _buckets.Keys];
        Array.Sort(indexes);
        long packets = _buckets.Values.Sum(static count => count.Packets), strays = packets < 10 ? 0 : Math.Max(1, packets / 100);
        long PastStrays(IEnumerable<long> inOrder)
        {
            long passed = 0;
            return inOrder.First(index => (passed += _buckets[index].Packets) > strays);
        }

        (long low, long high) = (PastStrays(indexes), PastStrays(Enumerable.Reverse(indexes)));
        long margin = Math.Max(10 * (high - low), Hour / _width);
        return (indexes.First(index => index >= low - margin) * _width, indexes.Last(index => index <= high + margin) * _width);
    }
}
