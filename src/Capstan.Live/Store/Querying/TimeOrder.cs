using System.Buffers;
using Capstan.Editing.Merging;
using Capstan.Live.Store.Folder;

namespace Capstan.Live.Store.Querying;

/// <summary>
/// Puts packets that are nearly in time order into order, as they come. A packet is held only while an earlier one can still follow.
/// If too much is held, as after a clock was set far back, the rest is sorted through a temporary file. Packets of one time keep their order.
/// </summary>
internal sealed class TimeOrder(MergedSection section, int memory = TimeOrder.UsualMemory) : IDisposable
{
    public const int UsualMemory = 128 << 20;

    private const int HeldOverhead = 96, RunsAtOnce = 128;

    private readonly PriorityQueue<(byte[] Bytes, PacketRecord Record), (long Time, long Place)> _held = new();
    private readonly BatchBuilder _output = new();
    private readonly long[] _times = new long[PacketBatch.Capacity], _floors = new long[PacketBatch.Capacity];
    private readonly SpillFile _spill = new(folder: null, section);
    private readonly List<IPacketSource> _runs = [];
    private SortBuffer? _overflow;
    private long _heldBytes, _place, _lastTime = long.MinValue;

    /// <summary>Takes a batch, and gives what can be passed on. Its blocks go ahead of all packets that are held.</summary>
    /// <param name="batch">With the section's interfaces.</param>
    /// <param name="floor">Given the batch's latest time, tells a time that no later packet is before.</param>
    public IEnumerable<PacketBatch> Add(PacketBatch batch, Func<long, long> floor)
    {
        _output.Clear();
        batch.BlockList.ForEach(_output.Add);
        long settled = _overflow is null ? Measure(batch, floor) : long.MinValue;
        for (int index = 0; _overflow is null && index < batch.Count;)
        {
            if (_output.IsFull)
            {
                yield return section.Label(_output.Batch);
                _output.Clear();
            }

            if (_times[index] > _floors[index])
                Hold(batch, index++);
            else if (!TryRelease(_times[index]))
                _output.Add(batch.RecordArray[index].Interface, batch.Buffer, batch.RecordArray[index++]);
        }

        if (_overflow is not null)
            Overflow(batch);
        foreach (PacketBatch released in Release(settled))
            yield return released;
        if (_heldBytes <= memory)
            yield break;

        _overflow = new SortBuffer(memory, section);
        _output.Clear();
        foreach (PacketBatch released in Release(long.MaxValue))
            Overflow(released);
    }

    /// <summary>Gives all that is left.</summary>
    public IEnumerable<PacketBatch> Finish()
    {
        _output.Clear();
        foreach (PacketBatch released in Release(long.MaxValue))
            yield return released;
        if (_overflow is null)
            yield break;

        Tournament sorted = _spill.Merge([.. _runs, _overflow], RunsAtOnce);
        _overflow = null;
        _runs.Clear();
        while (sorted.ReadBatch() is { } batch)
            yield return batch;
    }

    public void Dispose() => _spill.Dispose();

    /// <summary>Finds each packet's time, and the least time of any after it. Returns that for the end of the batch.</summary>
    private long Measure(PacketBatch batch, Func<long, long> floor)
    {
        long latest = long.MinValue;
        for (int index = 0; index < batch.Count; index++)
        {
            // A packet that has no time follows the one before it.
            long? time = Period.Of(batch, batch.RecordArray[index]);
            (_times[index], latest) = (_lastTime = time ?? _lastTime, Math.Max(latest, time ?? latest));
        }

        long settled = floor(latest), least = settled;
        for (int index = batch.Count - 1; index >= 0; index--)
            (_floors[index], least) = (least, Math.Min(least, _times[index]));
        return settled;
    }

    private void Hold(PacketBatch batch, int index)
    {
        PacketRecord record = batch.RecordArray[index];
        byte[] bytes = ArrayPool<byte>.Shared.Rent(record.Length);
        batch.Buffer.AsSpan(record.Start, record.Length).CopyTo(bytes);
        _held.Enqueue((bytes, record with { Start = 0 }), (_times[index], _place++));
        _heldBytes += bytes.Length + HeldOverhead;
    }

    private bool TryRelease(long time)
    {
        if (!_held.TryPeek(out _, out (long Time, long) key) || key.Time > time)
            return false;
        (byte[] bytes, PacketRecord record) = _held.Dequeue();
        _output.Add(record.Interface, bytes, record);
        _heldBytes -= bytes.Length + HeldOverhead;
        ArrayPool<byte>.Shared.Return(bytes);
        return true;
    }

    private IEnumerable<PacketBatch> Release(long time)
    {
        do
        {
            if (_output.IsFull)
            {
                yield return section.Label(_output.Batch);
                _output.Clear();
            }
        }
        while (TryRelease(time));

        if (!_output.IsEmpty)
            yield return section.Label(_output.Batch);
    }

    private void Overflow(PacketBatch batch)
    {
        for (int next = 0; (next = _overflow!.Add(batch, next)) < batch.Count;)
            _runs.Add(_spill.Store(_overflow));
    }
}
