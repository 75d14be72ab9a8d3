namespace Capstan.Reading.Scanning;

/// <summary>How far the reading of a stripe has come: the file offset of the next record, and the stripe's packets before it.</summary>
internal readonly record struct Progress(long Offset, long Packets);

/// <summary>A part of a file that is read ahead. One object serves many parts in turn.</summary>
internal sealed class Stripe(Harvest harvest)
{
    public Harvest Harvest => harvest;

    /// <summary>The guessed offset of the first record.</summary>
    public long Start { get; private set; }

    /// <summary>It has no packets if the stripe is of no use.</summary>
    public Progress Reached { get; private set; }

    public bool IsRead { get; set; }

    public void Read(CaptureReader fork, Action<PacketBatch> select, long from, long to)
    {
        (Start, Reached) = (from, default);
        harvest.Clear();
        Progress reached = default;
        try
        {
            if (!fork.TryGuessStart(from, to))
                return;
            Start = fork.Offset;
            while (fork.ReadBatchBefore(to) is { } batch)
            {
                harvest.Narrow(batch);
                select(batch);
                if (batch.NeedsOrder)
                    break;
                harvest.Add(batch, reached = new Progress(fork.Offset, fork.PacketsParsed));
            }
        }
        catch (Exception error) when (error is IOException or ObjectDisposedException)
        {
            // The main reader goes on from here, and meets the same thing with the right packet number.
        }

        Reached = reached;
    }
}
