using System.Runtime.InteropServices;

namespace Capstan.Analysis.Statistics;

/// <summary>The traffic of one key, each way.</summary>
internal struct TwoWayCount
{
    public TrafficCount Forward, Backward;

    /// <summary>The most bytes that the key can have had before this count began.</summary>
    public long Uncounted;
    public int VlanTags;

    public readonly long Bytes => Forward.Bytes + Backward.Bytes;
}

/// <summary>
/// Counts traffic by key in bounded memory: Space-Saving, with evictions in bulk. A full table forgets its lighter half, and later keys note the most that
/// was forgotten. That floor rises only by what half the table loses above it, so it stays under 2 / capacity of all bytes, and a heavier key is never lost.
/// </summary>
internal sealed class HeavyHitters<TKey>(int capacity)
    where TKey : struct, IEquatable<TKey>
{
    private readonly Dictionary<TKey, TwoWayCount> _counts = [];
    private long[]? _weights;
    private long _floor;

    /// <summary>The number of keys; null once any was forgotten.</summary>
    public int? ExactCount => _floor == 0 ? _counts.Count : null;

    public bool IsFull => _counts.Count == capacity;

    public IEnumerable<KeyValuePair<TKey, TwoWayCount>> All => _counts;

    public void Add(in TKey key, bool isBackward, TrafficCount packet, int vlanTags = 0)
    {
        if (_counts.Count == capacity && !_counts.ContainsKey(key))
            ForgetLighterHalf();

        ref TwoWayCount count = ref CollectionsMarshal.GetValueRefOrAddDefault(_counts, key, out bool exists);
        if (!exists)
            count.Uncounted = _floor;
        ref TrafficCount way = ref isBackward ? ref count.Backward : ref count.Forward;
        way = way.Plus(packet);
        count.VlanTags = Math.Max(count.VlanTags, vlanTags);
    }

    /// <summary>The keys with the most bytes, the heaviest first.</summary>
    public IEnumerable<KeyValuePair<TKey, TwoWayCount>> Top(int count)
    {
        // Sorting only the keys spares a copy of the whole table.
        var heaviest = new PriorityQueue<TKey, (long Bytes, int Rank)>();
        int rank = 0;
        foreach ((TKey key, TwoWayCount counted) in _counts)
        {
            if (heaviest.Count < count)
                heaviest.Enqueue(key, (counted.Bytes, rank--));
            else
                heaviest.EnqueueDequeue(key, (counted.Bytes, rank--));
        }

        return heaviest.UnorderedItems.OrderByDescending(static item => item.Priority).Select(item => KeyValuePair.Create(item.Element, _counts[item.Element]));
    }

    private void ForgetLighterHalf()
    {
        _weights ??= new long[capacity];
        int filled = 0;
        foreach (TwoWayCount count in _counts.Values)
            _weights[filled++] = count.Bytes + count.Uncounted;
        Array.Sort(_weights);

        // A floor of 0 would claim that later counts are exact.
        _floor = Math.Max(1, _weights[capacity / 2]);
        foreach ((TKey key, TwoWayCount count) in _counts)
        {
            if (count.Bytes + count.Uncounted <= _floor)
                _counts.Remove(key);
        }
    }
}
