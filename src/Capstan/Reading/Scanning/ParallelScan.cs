namespace Capstan.Reading.Scanning;

/// <summary>How a file is shared out. A stripe is long enough to make hand-overs rare, and short enough that no core ends far behind.</summary>
internal sealed record ScanPlan(int Cores, int StripeLength = 2 << 20)
{
    public static ScanPlan Default { get; } = new(Math.Min(Environment.ProcessorCount, 8));
}

/// <summary>
/// Reads a large file on several cores, with exactly the result of reading it in order. Each stripe is read ahead from a guessed
/// record, and counts only if the reader then arrives at that very offset, since packets can themselves contain capture records.
/// The reader deals with all that a stripe stops at: metadata, a new section, damage.
/// </summary>
/// <param name="reader">The file.</param>
/// <param name="plan">How to share it out.</param>
/// <param name="fork">Gives a way to select packets without knowing those before them; null while there is none.</param>
/// <param name="createHarvest">Makes what keeps the selected packets of a stripe.</param>
internal sealed class ParallelScan(CaptureReader reader, ScanPlan plan, Func<Action<PacketBatch>?> fork, Func<Harvest> createHarvest)
{
    /// <summary>Fewer take less time than starting a thread.</summary>
    private const int FewestStripes = 8;

    /// <summary>The batches in file order, each with whether its packets are selected already.</summary>
    public IEnumerable<(PacketBatch Batch, bool IsSelected)> Read()
    {
        long worthwhile = (long)FewestStripes * plan.StripeLength;
        long resume = plan.Cores > 1 && reader.CanFork ? plan.StripeLength : long.MaxValue;
        while (reader.ReadBatch() is { } batch)
        {
            yield return (batch, false);

            // Before the first packet, the interfaces are not known.
            if (reader.Offset < resume || reader.PacketsParsed == 0 || reader.Length - reader.Offset < worthwhile || fork() is not { } select)
                continue;

            using var stripes = new StripeQueue(reader, plan, select, createHarvest);
            foreach ((PacketBatch, bool) step in ReadStripes(stripes))
                yield return step;
            resume = reader.Offset + worthwhile;
        }
    }

    private IEnumerable<(PacketBatch, bool)> ReadStripes(StripeQueue stripes)
    {
        while (stripes.FitsReader && stripes.Next() is { } stripe)
        {
            while (reader.ReadBatchBefore(stripe.Start) is { } batch)
                yield return (batch, false);
            if (reader.Offset != stripe.Start || stripe.Reached.Packets == 0 || !stripes.FitsReader)
                continue;

            (long before, bool wasMoved) = (reader.PacketsParsed, false);
            foreach ((PacketBatch batch, Progress reached) in stripe.Harvest.HandOver())
            {
                // The caller may stop here, or use the reader itself, so it must be where a plain read would have left it.
                (batch.FirstNumber, batch.ReadAhead) = (batch.FirstNumber + before, reader);
                reader.JumpTo(reached.Offset, before + reached.Packets);
                yield return (batch, true);
                wasMoved = (reader.Offset, reader.BytesRead) != (reached.Offset, reached.Offset);
                if (wasMoved)
                    break;
            }

            if (!wasMoved)
                reader.JumpTo(stripe.Reached.Offset, before + stripe.Reached.Packets);
        }
    }
}
