using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Capstan.Editing.Merging;

/// <summary>Holds as many packets as fit, and delivers them in time order. Packets fill its one array from the front, and their keys from the back.</summary>
internal sealed class SortBuffer(int capacity, MergedSection section) : IPacketSource
{
    private static readonly int RecordSize = Unsafe.SizeOf<PacketRecord>(), KeySize = Unsafe.SizeOf<TimeKey>();

    private readonly BatchBuilder _builder = new();
    private byte[] _bytes = GC.AllocateUninitializedArray<byte>(capacity & -KeySize);
    private int _length, _count, _delivered;

    private Span<TimeKey> Keys => MemoryMarshal.Cast<byte, TimeKey>(_bytes.AsSpan(_bytes.Length - (_count * KeySize)));

    /// <summary>Adds a batch's packets from <paramref name="start"/> until it is full, and returns the first that it did not take.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Add(PacketBatch batch, int start)
    {
        for (; start < batch.Count; start++)
        {
            PacketRecord record = batch.RecordArray[start];
            int needed = RecordSize + record.Length + KeySize;
            if (needed > _bytes.Length - _length - (_count * KeySize))
            {
                if (_count > 0)
                    break;
                _bytes = GC.AllocateUninitializedArray<byte>((needed + KeySize) & -KeySize);
            }

            // The position settles ties, which makes the order stable.
            var key = TimeKey.Of(record, batch.Interfaces[record.Interface], _length);
            MemoryMarshal.Write(_bytes.AsSpan(_bytes.Length - (++_count * KeySize)), key);
            batch.Buffer.AsSpan(record.Start, record.Length).CopyTo(_bytes.AsSpan(_length + RecordSize));
            record.Start = _length + RecordSize;
            MemoryMarshal.Write(_bytes.AsSpan(_length), record);
            _length += RecordSize + record.Length;
        }

        return start;
    }

    /// <summary>The next packets in order. After the last, the buffer is empty and can be filled again.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public PacketBatch? ReadBatch()
    {
        Span<TimeKey> keys = Keys;
        if (_delivered == 0)
        {
            keys.Reverse();
            keys.Sort();
        }

        // Fetching the records first lets their cache misses overlap.
        _builder.Clear();
        Span<PacketRecord> records = stackalloc PacketRecord[32];
        while (_delivered < keys.Length && !_builder.IsFull)
        {
            int count = Math.Min(records.Length, keys.Length - _delivered);
            for (int i = 0; i < count; i++)
                records[i] = MemoryMarshal.Read<PacketRecord>(_bytes.AsSpan(keys[_delivered + i].Tiebreak));
            for (int i = 0; i < count && !_builder.IsFull; i++, _delivered++)
                _builder.Add(records[i].Interface, _bytes, records[i]);
        }

        if (!_builder.IsEmpty)
            return section.Label(_builder.Batch);
        (_length, _count, _delivered) = (0, 0, 0);
        return null;
    }
}
