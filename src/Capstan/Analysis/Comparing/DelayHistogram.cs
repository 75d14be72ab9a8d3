using System.Numerics;
using System.Runtime.CompilerServices;

namespace Capstan.Analysis.Comparing;

/// <summary>Counts nanoseconds in 32 buckets for each doubling, and holds only the range of buckets in use.</summary>
internal struct DelayHistogram
{
    private const int Bits = 5, Margin = 4;

    private long[]? _counts;
    private long _least, _most;
    private int _firstBucket;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(long delay)
    {
        (_least, _most) = _counts is null ? (delay, delay) : (Math.Min(_least, delay), Math.Max(_most, delay));
        int shift = Math.Max(0, BitOperations.Log2((ulong)delay) - Bits);
        Bucket((shift << Bits) + (int)(delay >> shift))++;
    }

    public void Add(in DelayHistogram other)
    {
        if (other._counts is null)
            return;
        (_least, _most) = _counts is null ? (other._least, other._most) : (Math.Min(_least, other._least), Math.Max(_most, other._most));
        for (int i = 0; i < other._counts.Length; i++)
            Bucket(other._firstBucket + i) += other._counts[i];
    }

    public readonly DelaySummary? Summarize(long count) =>
        _counts is null ? null : new(_least / 1e9, Percentile(0.5 * count), Percentile(0.9 * count), Percentile(0.99 * count), _most / 1e9);

    private readonly double Percentile(double rank)
    {
        int bucket = _firstBucket - 1;
        for (long seen = 0; seen < rank;)
            seen += _counts![++bucket - _firstBucket];
        int shift = Math.Max(0, (bucket >> Bits) - 1);
        return Math.Clamp(((long)(bucket - (shift << Bits)) << shift) + ((1L << shift) / 2), _least, _most) / 1e9;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref long Bucket(int bucket) => ref _counts is { } counts && (uint)(bucket - _firstBucket) < counts.Length ? ref counts[bucket - _firstBucket] : ref NewBucket(bucket);

    private ref long NewBucket(int bucket)
    {
        if (_counts is null)
            (_counts, _firstBucket) = (new long[1], bucket);
        if ((uint)(bucket - _firstBucket) >= _counts.Length)
        {
            int first = bucket < _firstBucket ? bucket - Margin : _firstBucket;
            long[] wider = new long[Math.Max(bucket + Margin, _firstBucket + _counts.Length) - first];
            _counts.CopyTo(wider, _firstBucket - first);
            (_counts, _firstBucket) = (wider, first);
        }

        return ref _counts[bucket - _firstBucket];
    }
}
