using System.Numerics;
using System.Runtime.CompilerServices;

namespace Capstan.Editing.Merging;

/// <summary>Merges sources that number their interfaces alike, always taking the earliest next packet. A source's blocks go out as soon as it reaches them.</summary>
/// <remarks>
/// A key is one number: a packet's time within a window of years, then its source's index. Times outside the window count as its edges,
/// and when such a key wins, <see cref="MoveWindow"/> decides by the exact times. Packets are first put in order and then copied: two small loops
/// are much quicker than one that does both.
/// </remarks>
internal sealed class Tournament : IPacketSource
{
    private const int EnoughBlocks = 256;
    private const int Stride = BatchBuilder.PickStride;
    private const long Ended = long.MaxValue;

    private readonly BatchBuilder _builder = new();
    private readonly MergedSection _section;
    private readonly MergeCursor[] _cursors;
    private readonly PacketBatch[] _batches;
    private readonly bool _mayWait;

    /// <summary>The times in every source's batch. A source's start at its index times <see cref="Stride"/>.</summary>
    private readonly long[] _times;

    /// <summary>For each source, the place of its next packet in <see cref="_times"/>.</summary>
    private readonly int[] _places;

    /// <summary>The places of the packets that are in order. Those from <see cref="_copied"/> to <see cref="_ordered"/> are yet to be copied.</summary>
    private readonly int[] _order = new int[PacketBatch.Capacity];

    /// <summary>Node n holds the earlier of nodes 2n and 2n+1. The second half are the sources' next packets.</summary>
    private readonly long[] _tree;

    /// <summary>The sources whose next packet is not known yet.</summary>
    private readonly Queue<MergeCursor> _empty;

    private readonly int _indexBits;
    private readonly long _windowLength;
    private long _windowStart;
    private int _copied, _ordered;

    public Tournament(IEnumerable<IPacketSource> sources, MergedSection section, bool mayWait = false)
    {
        _cursors = [.. sources.Select(static (source, index) => new MergeCursor(source, index))];
        (_batches, _places, _times) = (new PacketBatch[_cursors.Length], new int[_cursors.Length], new long[_cursors.Length * Stride]);
        _tree = [.. Enumerable.Repeat(Ended, Math.Max(2, 2 * _cursors.Length))];
        _indexBits = BitOperations.Log2((uint)_tree.Length - 1);
        _windowLength = TimeKey.ClampLimit >> _indexBits;
        (_section, _mayWait, _empty) = (section, mayWait, new(_cursors));
    }

    public PacketBatch? ReadBatch()
    {
        _builder.Clear();
        while (!_builder.IsFull && (_copied < _ordered || OrderMore()))
            _copied += _builder.Gather(_batches, _order.AsSpan(_copied.._ordered));
        return _builder.IsEmpty ? null : _section.Label(_builder.Batch);
    }

    /// <summary>Sets a source's key, and returns the earliest of all. It chooses without a branch, since no processor can guess which source is next.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static long Enter(long[] tree, int node, long key)
    {
        for (; node > 1; node >>= 1)
        {
            tree[node] = key;
            long lead = tree[node ^ 1] - key;
            key += lead & (lead >> 63);
        }

        return key;
    }

    private bool IsInWindow(long offset) => (ulong)(offset - 1) < (ulong)(_windowLength - 1);

    private int IndexOf(long key) => (int)key & ((1 << _indexBits) - 1);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private long KeyOf(long time, int index)
    {
        long offset = time - _windowStart;
        if (!IsInWindow(offset))
            offset = time > _windowStart ? _windowLength : 0;
        return (offset << _indexBits) | (uint)index;
    }

    private long NextTime(MergeCursor cursor) => _times[_places[cursor.Index]];

    private TimeKey ExactKey(MergeCursor cursor) => cursor.ExactKey(_places[cursor.Index] % Stride);

    private void Enter(MergeCursor cursor) =>
        _tree[1] = Enter(_tree, _cursors.Length + cursor.Index, cursor.HasEnded ? Ended : KeyOf(NextTime(cursor), cursor.Index));

    /// <summary>Centres the window on the earliest next packet, and returns the index of its source.</summary>
    private int MoveWindow()
    {
        MergeCursor earliest = _cursors[IndexOf(_tree[1])];
        foreach (MergeCursor cursor in _cursors)
        {
            if (!cursor.HasEnded && ExactKey(cursor).CompareTo(ExactKey(earliest)) < 0)
                earliest = cursor;
        }

        // A clamped time must never lie inside the window.
        long start = Math.Clamp(NextTime(earliest) - (_windowLength / 2), -TimeKey.ClampLimit, TimeKey.ClampLimit - _windowLength);
        if (start != _windowStart)
        {
            _windowStart = start;
            Array.ForEach(_cursors, Enter);
        }

        return earliest.Index;
    }

    /// <summary>Finds every source's next packet. False if the batch must be handed on first.</summary>
    private bool Refill()
    {
        while (_empty.TryPeek(out MergeCursor? cursor))
        {
            if (!cursor.HasBlocks)
            {
                if ((_mayWait && !_builder.IsEmpty) || _builder.Batch.BlockList.Count >= EnoughBlocks)
                    return false;
                cursor.Read(_times.AsSpan(cursor.Index * Stride, Stride));
                (_batches[cursor.Index], _places[cursor.Index]) = (cursor.Batch ?? _builder.Batch, cursor.Index * Stride);
            }

            if (cursor.HasBlocks && _builder.Batch.Count > 0)
                return false;
            cursor.MoveBlocksTo(_builder);
            if (cursor.Count > 0 || cursor.HasEnded)
                Enter(_empty.Dequeue());
        }

        return true;
    }

    /// <summary>Puts the next packets in order. False if there are none, or the batch must be handed on first.</summary>
    private bool OrderMore()
    {
        if (!Refill() || _tree[1] == Ended)
            return false;

        // Outside the window, only the exact times tell which packet comes second.
        int first = IsInWindow(_tree[1] >> _indexBits) ? IndexOf(_tree[1]) : MoveWindow();
        (_copied, _ordered) = (0, Order(first, _order.AsSpan(0, IsInWindow(_tree[1] >> _indexBits) ? _order.Length : 1)));

        MergeCursor last = _cursors[_order[_ordered - 1] / Stride];
        if (_places[last.Index] % Stride == last.Count)
            _empty.Enqueue(last);
        else
            Enter(last);
        return true;
    }

    /// <summary>The per-packet loop, from the earliest source on. It stops after a packet that has no successor within the window, and returns the count.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private int Order(int index, Span<int> order)
    {
        (long[] tree, long[] times, int[] places) = (_tree, _times, _places);
        int mask = (1 << _indexBits) - 1;
        for (int count = 0; count < order.Length; count++)
        {
            int place = places[index];
            order[count] = place;
            places[index] = ++place;
            long offset = times[place] - _windowStart;
            if (!IsInWindow(offset))
                return count + 1;
            index = (int)Enter(tree, places.Length + index, (offset << _indexBits) | (uint)index) & mask;
        }

        return order.Length;
    }
}
