using System.Numerics;
using System.Runtime.CompilerServices;
using Capstan.Flows;

namespace Capstan.Analysis.Statistics;

/// <summary>The traffic of one key, each way.</summary>
internal struct TwoWayCount
{
    public TrafficCount Forward, Backward;

    /// <summary>The most bytes that the key can have had before this count began.</summary>
    public long Uncounted;
    public int VlanTags;

    public readonly long Bytes => Forward.Bytes + Backward.Bytes;

    public readonly long Weight => Bytes + Uncounted;
}

/// <summary>
/// Counts traffic by key in bounded memory: Space-Saving, with evictions in bulk. A full table forgets its lighter half, and later keys note the most that
/// was forgotten. That floor rises only by what half the table loses above it, so it stays under 2 / capacity of all bytes, and a heavier key is never lost.
/// </summary>
internal sealed class HeavyHitters<TKey>(int capacity)
    where TKey : struct, IEquatable<TKey>
{
    private readonly KeyTable<TKey, TwoWayCount> _counts = new(capacity);
    private long[]? _weights;
    private long _floor;

    /// <summary>The number of keys; null once any was forgotten.</summary>
    public int? ExactCount => _floor == 0 ? _counts.Count : null;

    public bool IsFull => _counts.Count == capacity;

    public IEnumerable<(TKey Key, TwoWayCount Count)> All => Enumerable.Range(0, _counts.Count).Select(At);

    /// <inheritdoc cref="KeyTable{TKey, TValue}.Warm"/>
    public void Warm(ReadOnlySpan<uint> hashes) => _counts.Warm(hashes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(in TKey key, uint hash, bool isBackward, TrafficCount packet, int vlanTags = 0)
    {
        if (IsFull && _counts.Find(key, hash) < 0)
            ForgetLighterHalf();

        ref TwoWayCount count = ref _counts.ValueAt(_counts.FindOrAdd(key, hash, out bool isNew));
        if (isNew)
            count.Uncounted = _floor;

        // The direction is as good as random, so a branch on it would be mispredicted.
        long back = isBackward ? -1 : 0;
        count.Forward = count.Forward.Plus(new(packet.Packets & ~back, packet.Bytes & ~back));
        count.Backward = count.Backward.Plus(new(packet.Packets & back, packet.Bytes & back));
        count.VlanTags = Math.Max(count.VlanTags, vlanTags);
    }

    /// <summary>The keys with the most bytes, the heaviest first. Of equal ones, the earlier comes first.</summary>
    public IEnumerable<(TKey Key, TwoWayCount Count)> Top(int count)
    {
        var heaviest = new PriorityQueue<int, (long Bytes, int Rank)>();
        for (int number = 0; number < _counts.Count; number++)
        {
            (long, int) priority = (_counts.ValueAt(number).Bytes, -number);
            if (heaviest.Count < count)
                heaviest.Enqueue(number, priority);
            else
                heaviest.EnqueueDequeue(number, priority);
        }

        return heaviest.UnorderedItems.OrderByDescending(static item => item.Priority).Select(item => At(item.Element));
    }

    /// <summary>The value that a sort would put at a rank, found a few bits at a time from the top. It reorders the values.</summary>
    internal static long Select(Span<long> values, int rank)
    {
        const int DigitBits = 11;
        Span<int> counts = stackalloc int[1 << DigitBits];
        while (true)
        {
            (long least, long most) = (long.MaxValue, long.MinValue);
            foreach (long value in values)
                (least, most) = (Math.Min(least, value), Math.Max(most, value));
            if (least == most)
                return least;

            int shift = Math.Max(0, BitOperations.Log2((ulong)(most - least)) + 1 - DigitBits), digit = 0, kept = 0;
            counts.Clear();
            foreach (long value in values)
                counts[(int)((value - least) >> shift)]++;
            for (; rank >= counts[digit]; digit++)
                rank -= counts[digit];
            foreach (long value in values)
            {
                values[kept] = value;
                kept += (value - least) >> shift == digit ? 1 : 0;
            }

            values = values[..kept];
        }
    }

    private (TKey, TwoWayCount) At(int number) => (_counts.KeyAt(number), _counts.ValueAt(number));

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void ForgetLighterHalf()
    {
        _weights ??= new long[capacity];
        for (int number = 0; number < _weights.Length; number++)
            _weights[number] = _counts.ValueAt(number).Weight;

        // A floor of 0 would claim that later counts are exact.
        _floor = Math.Max(1, Select(_weights, capacity / 2));
        _counts.Keep(new Heavier(_floor));
    }

    private readonly struct Heavier(long floor) : KeyTable<TKey, TwoWayCount>.ITest
    {
        public bool Holds(in TwoWayCount value) => value.Weight > floor;
    }
}
