using System.Collections.Concurrent;
using System.Runtime.ExceptionServices;

namespace Capstan.Reading.Scanning;

/// <summary>
/// Reads, selects and maps one capture, with exactly the result of doing so in order. Long runs of packets in a plain file go in stripes to all
/// cores. The reader itself deals with whatever ends a run: other blocks, a new section, damage.
/// </summary>
internal sealed class StripedScan<TPart>(CaptureReader reader, Selection selection, PacketPipeline plan, Func<TPart> createPart, Action<PacketBatch, TPart> map)
    where TPart : class
{
    /// <summary>Fewer take less time than starting a thread.</summary>
    private const int FewestStripes = 8;

    /// <summary>One in so many stripes starts with a slice that the caller's thread selects, for a filter to take its advice from.</summary>
    private const int SampleInterval = 32;

    private readonly Worker?[] _workers = new Worker?[plan.Workers];
    private TPart? _ownPart;

    public IEnumerable<(PacketBatch Batch, TPart Part)> Read()
    {
        long worthwhile = (long)FewestStripes * plan.StripeLength, resume = plan.UsesStripes && reader.CanFork ? worthwhile : long.MaxValue;
        selection.Start(readsOnAllCores: resume != long.MaxValue);
        while (reader.ReadBatch() is { } batch)
        {
            bool hasPackets = batch.Count > 0;
            selection.Select(batch);
            map(batch, _ownPart ??= createPart());
            yield return (batch, _ownPart);
            if (!selection.GoesOn())
                break;
            long end = Math.Min(reader.Length.GetValueOrDefault(), selection.NextJump);
            if (!hasPackets || reader.Offset < resume || end - reader.Offset < worthwhile || reader.IsWithinBatch || !selection.CanRunAhead())
                continue;

            long start = reader.Offset;
            foreach ((PacketBatch, TPart) step in ReadStripes(end))
                yield return step;
            if (selection.HasEnded)
                break;

            // Where other blocks come thick, a run would end before it paid.
            resume = reader.Offset - start < worthwhile ? reader.Offset + worthwhile : 0;
        }

        selection.Finish();
    }

    private IEnumerable<(PacketBatch, TPart)> ReadStripes(long end)
    {
        var source = new StripeSource(reader, plan.StripeLength, end);
        PacketBatch lent = reader.CurrentBatch, layout = source.Layout;
        PacketRecord[] ownRecords = lent.RecordArray;
        try
        {
            foreach ((Stripe stripe, Worker worker) in OrderedWork<(Stripe, Worker)>.Run(source.Count, plan.Workers, (index, number) => Work(index, source, number, layout)))
            {
                for (int index = 0; index < stripe.SliceCount; index++)
                {
                    // The caller may stop here, or use the reader itself, so it must be where a plain read would have left it.
                    Slice slice = stripe[index];
                    reader.PassTo(slice.End.Offset, slice.End.Packets);
                    yield return (lent, Finish(slice, slice.ShowIn(lent)));
                    if (!selection.GoesOn() || (reader.Offset, reader.BytesRead) != (slice.End.Offset, slice.End.Offset))
                        yield break;
                }

                bool isLast = stripe.IsLast;
                worker.Spare.Push(stripe);
                if (isLast)
                    break;
            }
        }
        finally
        {
            lent.RecordArray.CopyTo(ownRecords, 0);
            lent.RecordArray = ownRecords;
        }
    }

    private TPart Finish(Slice slice, PacketBatch batch)
    {
        selection.Join(batch, slice.Times, isFiltered: slice.Stage > SliceStage.Parsed, slice.Removed);
        slice.Failure?.Throw();
        TPart part = PartOf(slice);
        if (slice.Stage < SliceStage.Mapped)
            map(batch, part);
        return part;
    }

    private (Stripe, Worker) Work(int index, StripeSource source, long number, PacketBatch layout)
    {
        Worker worker = _workers[index] ??= new Worker(plan.StripeLength);
        source.Fill(worker.TakeStripe, number, out Stripe stripe);
        PacketBatch batch = worker.Batch;
        (batch.Section, batch.Interfaces, batch.InterfaceCount) = (layout.Section, layout.Interfaces, layout.InterfaceCount);
        for (int position = 0; position < stripe.SliceCount; position++)
        {
            Slice slice = stripe[position];
            slice.Times = selection.ApplyWindow(slice.ShowIn(batch));
            bool isSelected = selection.TryFilterAhead(batch, isSample: position == 0 && number % SampleInterval == 0);
            slice.Count = batch.Count;
            slice.Stage = !isSelected ? SliceStage.Parsed : selection.HasLimit ? SliceStage.Selected : MapAhead(slice, batch);
        }

        return (stripe, worker);
    }

    private SliceStage MapAhead(Slice slice, PacketBatch batch)
    {
        try
        {
            map(batch, PartOf(slice));
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            slice.Failure = ExceptionDispatchInfo.Capture(error);
        }

        // A map can remove packets too. One that used a deep filter on fragments has to run again, in order.
        (slice.Removed, slice.Count) = (slice.Count - batch.Count, batch.Count);
        return batch.NeedsOrder ? SliceStage.Selected : SliceStage.Mapped;
    }

    private TPart PartOf(Slice slice) => (TPart)(slice.Part ??= createPart());

    /// <summary>A worker uses its own stripes again, the latest first, since those are still in its core's cache.</summary>
    private sealed class Worker
    {
        public Worker(int stripeLength) => TakeStripe = () => Spare.TryPop(out Stripe? stripe) ? stripe : new Stripe(stripeLength);

        public ConcurrentStack<Stripe> Spare { get; } = new();

        public Func<Stripe> TakeStripe { get; }

        public PacketBatch Batch { get; } = new() { IsForked = true };
    }
}
