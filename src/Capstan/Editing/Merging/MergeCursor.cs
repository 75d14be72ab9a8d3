namespace Capstan.Editing.Merging;

/// <summary>One source of a <see cref="Tournament"/>, with the batch that it last gave.</summary>
internal sealed class MergeCursor(IPacketSource source, int index)
{
    /// <summary>Follows the last time of a batch. It lies in no window.</summary>
    private const long EndOfBatch = long.MinValue;

    public int Index => index;

    /// <summary>Null before the first read and after the last.</summary>
    public PacketBatch? Batch { get; private set; }

    public int Count { get; private set; }

    public bool HasBlocks { get; private set; }

    public bool HasEnded => Batch is null;

    public TimeKey ExactKey(int packet)
    {
        ref PacketRecord record = ref Batch!.RecordArray[packet];
        return TimeKey.Of(record, Batch.Interfaces[record.Interface], index);
    }

    /// <summary>Reads the next batch, and notes the time of each packet and a mark after the last.</summary>
    public void Read(Span<long> times)
    {
        Batch = source.ReadBatch();
        (Count, HasBlocks) = (Batch?.Count ?? 0, Batch?.BlockList.Count > 0);
        if (Batch is { Count: > 0 })
            TimeKey.ClampAll(Batch.Records, Batch.Interfaces, times);
        times[Count] = EndOfBatch;
    }

    public void MoveBlocksTo(BatchBuilder builder)
    {
        if (HasBlocks)
            Batch?.BlockList.ForEach(builder.Add);
        HasBlocks = false;
    }
}
