using System.Runtime.ExceptionServices;

namespace Capstan.Reading.Scanning;

/// <summary>One batch's worth of a stripe, and how far a worker took it. Any thread looks at it through a batch of its own.</summary>
internal sealed class Slice
{
    public PacketRecord[] Records { get; } = new PacketRecord[PacketBatch.Capacity];

    public int Count { get; set; }

    /// <summary>How many of its selected packets a map has removed.</summary>
    public int Removed { get; set; }

    public long FirstNumber { get; private set; }

    /// <summary>The file offset of the next record, and the packets before it, selected or not.</summary>
    public (long Offset, long Packets) End { get; private set; }

    public SliceStage Stage { get; set; }

    /// <summary>The times of its packets before the window was applied.</summary>
    public TimeExtent Times { get; set; }

    public object? Part { get; set; }

    /// <summary>What mapping it threw, which the caller gets after the slices before it.</summary>
    public ExceptionDispatchInfo? Failure { get; set; }

    private (byte[] Buffer, long Offset, Range Source) Place { get; set; }

    /// <summary>Takes what a parser has just put in <see cref="Records"/>.</summary>
    public void Take(PacketBatch parsed)
    {
        (Count, Removed, FirstNumber, Stage, Failure) = (parsed.Count, 0, parsed.FirstNumber, SliceStage.Parsed, null);
        End = (parsed.BufferOffset + parsed.Source.End.Value, parsed.FirstNumber - 1 + parsed.Count);
        Place = (parsed.Buffer, parsed.BufferOffset, parsed.Source);
    }

    public PacketBatch ShowIn(PacketBatch batch)
    {
        batch.Clear();
        (batch.RecordArray, batch.Count, batch.FirstNumber) = (Records, Count, FirstNumber);
        (batch.Buffer, batch.BufferOffset, batch.Source) = Place;
        return batch;
    }
}

/// <summary>What is left is done on the caller's thread, in order.</summary>
internal enum SliceStage
{
    Parsed,
    Selected,
    Mapped,
}
