using System.Runtime.InteropServices;

namespace Capstan.Reading.Indexing;

/// <summary>Gives the IPv6 keys of a segment short numbers, so that they can be sorted as the others are.</summary>
internal sealed class LongKeys
{
    /// <summary>Random, so that addresses cannot be chosen to collide. They never reach the index.</summary>
    private static readonly ulong HighFactor = (ulong)Random.Shared.NextInt64() | 1, LowFactor = (ulong)Random.Shared.NextInt64() | 1;

    private readonly List<(UInt128 Key, uint LastGranule)> _keys = [];

    /// <summary>A key's number plus 1, or 0.</summary>
    private int[] _slots = new int[256];

    public int Count => _keys.Count;

    /// <summary>False if the key was last added for the same granule.</summary>
    public bool TryAdd(UInt128 key, uint granule, out uint number)
    {
        if (2 * Count >= _slots.Length)
            Grow();

        ref int slot = ref SlotOf(key);
        if (slot == 0)
        {
            _keys.Add((key, uint.MaxValue));
            slot = Count;
        }

        number = (uint)slot - 1;
        ref uint last = ref CollectionsMarshal.AsSpan(_keys)[slot - 1].LastGranule;
        bool isNew = last != granule;
        last = granule;
        return isNew;
    }

    /// <summary>Returns the keys in order, and gives each entry the position of its key there. Then it starts afresh.</summary>
    public UInt128[] Rank(Span<ulong> entries)
    {
        var sorted = new UInt128[Count];
        uint[] numbers = new uint[Count], ranks = new uint[Count];
        for (int number = 0; number < sorted.Length; number++)
            (sorted[number], numbers[number]) = (_keys[number].Key, (uint)number);
        Array.Sort(sorted, numbers);
        for (uint rank = 0; rank < numbers.Length; rank++)
            ranks[numbers[rank]] = rank;
        foreach (ref ulong entry in entries)
            entry = ((ulong)ranks[entry >> KeyList.KeyShift] << KeyList.KeyShift) | (uint)entry;

        _keys.Clear();
        Array.Clear(_slots);
        return sorted;
    }

    private ref int SlotOf(UInt128 key)
    {
        ReadOnlySpan<(UInt128 Key, uint)> keys = CollectionsMarshal.AsSpan(_keys);
        ulong mixed = ((ulong)(key >> 64) * HighFactor) + ((ulong)key * LowFactor);
        int position = (int)(((mixed ^ (mixed >> 32)) * 0x9E37_79B9_7F4A_7C15) >> 33);
        while (true)
        {
            ref int slot = ref _slots[position++ & (_slots.Length - 1)];
            if (slot == 0 || keys[slot - 1].Key == key)
                return ref slot;
        }
    }

    private void Grow()
    {
        _slots = new int[2 * _slots.Length];
        for (int number = 0; number < Count; number++)
            SlotOf(_keys[number].Key) = number + 1;
    }
}
