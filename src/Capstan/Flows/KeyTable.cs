using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Capstan.Flows;

/// <summary>
/// The table of conversations, and of whatever else traffic names. Entries are numbered in order of arrival, and found by open addressing.
/// Keys must hash with <see cref="KeyHash"/>. The caller passes that hash in, so that other cores can work it out.
/// </summary>
/// <param name="capacity">The most entries that it will be given, so that it does not grow past them.</param>
internal sealed class KeyTable<TKey, TValue>(int capacity = 1 << 29)
    where TKey : struct, IEquatable<TKey>
{
    private const int FirstLength = 64;

    /// <summary>Each has an entry's number plus 1 in the bits that index the slots, and the rest of its hash in the others. At most half are used.</summary>
    private uint[] _slots = new uint[2 * FirstLength];
    private Entry[] _entries = new Entry[Math.Min(capacity, FirstLength)];

    /// <summary>A test as a struct, so that the loop over all entries makes no call.</summary>
    public interface ITest
    {
        bool Holds(in TValue value);
    }

    public int Count { get; private set; }

    /// <summary>Only keeps the reads of <see cref="Warm"/> from being optimised away.</summary>
    public uint Touched { get; private set; }

    public ref readonly TKey KeyAt(int number) => ref _entries[number].Key;

    /// <summary>Valid until the next entry is added.</summary>
    public ref TValue ValueAt(int number) => ref _entries[number].Value;

    /// <summary>Brings the entries of a batch of keys into the cache. These reads do not wait for each other, as those of one look-up after another do.</summary>
    public void Warm(ReadOnlySpan<uint> hashes)
    {
        (uint[] slots, Entry[] entries) = (_slots, _entries);
        (uint mask, uint sum) = ((uint)slots.Length - 1, 0);
        foreach (uint hash in hashes)
            sum += slots[hash & mask];
        foreach (uint hash in hashes)
        {
            // Entry 0 stands in where the slot is another key's, since a branch here would be mispredicted.
            uint slot = slots[hash & mask], isOwn = (slot ^ hash) <= mask ? uint.MaxValue : 0;
            ref Entry entry = ref entries[Math.Max(1, slot & mask & isOwn) - 1];
            sum += entry.Hash + entry.End;
        }

        Touched = sum;
    }

    /// <summary>The key's number; -1 if it has none.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Find(in TKey key, uint hash) => Find(key, hash, out _);

    /// <summary>The key's number. A new key gets the next one, and the default value.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int FindOrAdd(in TKey key, uint hash, out bool isNew)
    {
        int number = Find(key, hash, out uint position);
        isNew = number < 0;
        if (!isNew)
            return number;

        if (Count == _entries.Length)
        {
            Grow();
            Find(key, hash, out position);
        }

        ref Entry entry = ref _entries[Count];
        (entry.Hash, entry.Key, entry.Value) = (hash, key, default!);
        _slots[position] = (hash & ~((uint)_slots.Length - 1)) | (uint)++Count;
        return Count - 1;
    }

    /// <inheritdoc cref="FindOrAdd(in TKey, uint, out bool)"/>
    public int FindOrAdd(in TKey key, out bool isNew) => FindOrAdd(key, (uint)key.GetHashCode(), out isNew);

    /// <summary>Removes the other entries, in one pass. Those that stay keep their order, and are numbered anew.</summary>
    public void Keep<TTest>(TTest stays)
        where TTest : struct, ITest
    {
        int kept = 0;
        foreach (ref readonly Entry entry in _entries.AsSpan(0, Count))
        {
            if (!stays.Holds(entry.Value))
                continue;

            // Field by field, since a copy of the whole is a call.
            ref Entry place = ref _entries[kept++];
            (place.Hash, place.Key, place.Value) = (entry.Hash, entry.Key, entry.Value);
        }

        if (RuntimeHelpers.IsReferenceOrContainsReferences<TValue>())
            _entries.AsSpan(kept..Count).Clear();
        Count = kept;
        Array.Clear(_slots);
        FillSlots();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Find(in TKey key, uint hash, out uint position)
    {
        uint[] slots = _slots;
        uint mask = (uint)slots.Length - 1;
        for (position = hash & mask; slots[position] is not 0 and uint slot; position = (position + 1) & mask)
        {
            if ((slot ^ hash) <= mask && _entries[(slot & mask) - 1].Key.Equals(key))
                return (int)(slot & mask) - 1;
        }

        return -1;
    }

    private void Grow()
    {
        int length = (int)Math.Min(capacity, (Count < 1 << 16 ? 4L : 2L) * Count);
        Array.Resize(ref _entries, length > Count ? length : throw new InvalidOperationException($"The table is full, with {Count} entries."));
        _slots = new uint[2 * BitOperations.RoundUpToPowerOf2((uint)length)];
        FillSlots();
    }

    private void FillSlots()
    {
        uint[] slots = _slots;
        uint mask = (uint)slots.Length - 1;
        for (int number = 0; number < Count; number++)
        {
            uint hash = _entries[number].Hash, position = hash & mask;
            while (slots[position] != 0)
                position = (position + 1) & mask;
            slots[position] = (hash & ~mask) | (uint)(number + 1);
        }
    }

    /// <summary>It can lie in two cache lines, which its first and last field reach.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private struct Entry
    {
        public uint Hash;
        public TKey Key;
        public TValue Value;
        public uint End;
    }
}
