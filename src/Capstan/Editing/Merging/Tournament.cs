using System.Numerics;
using System.Runtime.CompilerServices;

namespace Capstan.Editing.Merging;

/// <summary>Merges sources that number their interfaces alike, always taking the earliest next packet. A source's blocks go out as soon as it reaches them.</summary>
/// <remarks>
/// A key is one number: a packet's time within a window of years, then its source's index. Times outside the window count as its edges,
/// and when such a key wins, <see cref="MoveWindow"/> decides by the exact times.
/// </remarks>
internal sealed class Tournament : IPacketSource
{
    private const int EnoughBlocks = 256;
    private const long Ended = long.MaxValue;

    private readonly BatchBuilder _builder = new();
    private readonly MergedSection _section;
    private readonly Cursor[] _cursors;
    private readonly bool _mayWait;

    /// <summary>Node n holds the earlier of nodes 2n and 2n+1. The second half are the sources' next packets.</summary>
    private readonly long[] _tree;

    /// <summary>The sources whose next packet is not known yet.</summary>
    private readonly Queue<Cursor> _empty;

    private readonly int _indexBits;
    private readonly long _windowLength;
    private long _windowStart;

    public Tournament(IEnumerable<IPacketSource> sources, MergedSection section, bool mayWait = false)
    {
        _cursors = [.. sources.Select(static (source, index) => new Cursor(source, index))];
        _tree = [.. Enumerable.Repeat(Ended, Math.Max(2, 2 * _cursors.Length))];
        _indexBits = BitOperations.Log2((uint)_tree.Length - 1);
        _windowLength = TimeKey.ClampLimit >> _indexBits;
        (_section, _mayWait, _empty) = (section, mayWait, new(_cursors));
    }

    public PacketBatch? ReadBatch()
    {
        _builder.Clear();
        while (Refill() && _tree[1] != Ended && !_builder.IsFull)
            TakePackets(IsInWindow(_tree[1] >> _indexBits) ? IndexOf(_tree[1]) : MoveWindow());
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

    private void Enter(Cursor cursor) => _tree[1] = Enter(_tree, _cursors.Length + cursor.Index, cursor.HasEnded ? Ended : KeyOf(cursor.Times[cursor.Next], cursor.Index));

    /// <summary>Centres the window on the earliest next packet, and returns the index of its source.</summary>
    private int MoveWindow()
    {
        Cursor earliest = _cursors[IndexOf(_tree[1])];
        foreach (Cursor cursor in _cursors)
        {
            if (!cursor.HasEnded && cursor.ExactKey.CompareTo(earliest.ExactKey) < 0)
                earliest = cursor;
        }

        // A clamped time must never lie inside the window.
        long start = Math.Clamp(earliest.Times[earliest.Next] - (_windowLength / 2), -TimeKey.ClampLimit, TimeKey.ClampLimit - _windowLength);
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
        while (_empty.TryPeek(out Cursor? cursor))
        {
            if (!cursor.HasBlocks)
            {
                if ((_mayWait && !_builder.IsEmpty) || _builder.Batch.BlockList.Count >= EnoughBlocks)
                    return false;
                cursor.Read();
            }

            if (cursor.HasBlocks && _builder.Batch.Count > 0)
                return false;
            cursor.MoveBlocksTo(_builder);
            if (cursor.Count > 0 || cursor.HasEnded)
                Enter(_empty.Dequeue());
        }

        return true;
    }

    /// <summary>The per-packet loop, from the earliest source on. It returns when the batch is full, a source has to be read or the window has to move.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private void TakePackets(int index)
    {
        (long[] tree, Cursor[] cursors, BatchBuilder builder) = (_tree, _cursors, _builder);
        long earliest;
        do
        {
            Cursor cursor = cursors[index];
            int next = ++cursor.Next;
            ref PacketRecord record = ref cursor.Records[next - 1];
            if (next == cursor.Count)
            {
                builder.Add(record.Interface, cursor.Buffer, record);
                _empty.Enqueue(cursor);
                return;
            }

            // Each round waits for the one before, so it starts ahead of the copy.
            earliest = Enter(tree, cursors.Length + index, KeyOf(cursor.Times[next], index));
            index = IndexOf(earliest);
            builder.Add(record.Interface, cursor.Buffer, record);
        }
        while (!builder.IsFull && IsInWindow(earliest >> _indexBits));

        tree[1] = earliest;
    }

    private sealed class Cursor(IPacketSource source, int index)
    {
        private PacketBatch? _batch;
        private CaptureInterface[] _interfaces = [];

        public int Index => index;

        public long[] Times { get; } = new long[PacketBatch.Capacity];

        public TimeKey ExactKey => TimeKey.Of(Records[Next], _interfaces[Records[Next].Interface], index);

        public PacketRecord[] Records { get; private set; } = [];

        public byte[] Buffer { get; private set; } = [];

        public int Count { get; private set; }

        public int Next { get; set; }

        public bool HasBlocks { get; private set; }

        public bool HasEnded => _batch is null;

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Read()
        {
            _batch = source.ReadBatch();
            (Records, Buffer, Count, Next, HasBlocks) = (_batch?.RecordArray ?? [], _batch?.Buffer ?? [], _batch?.Count ?? 0, 0, _batch?.BlockList.Count > 0);
            CaptureInterface[] interfaces = _interfaces = _batch?.Interfaces ?? [];
            ReadOnlySpan<PacketRecord> records = Records.AsSpan(0, Count);
            Span<long> times = Times.AsSpan(0, records.Length);
            for (int i = 0; i < records.Length; i++)
                times[i] = TimeKey.ClampedNanoseconds(records[i], interfaces[records[i].Interface]);
        }

        public void MoveBlocksTo(BatchBuilder builder)
        {
            if (HasBlocks)
                _batch?.BlockList.ForEach(builder.Add);
            HasBlocks = false;
        }
    }
}
