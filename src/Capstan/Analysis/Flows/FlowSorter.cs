using Capstan.Files;

namespace Capstan.Analysis.Flows;

/// <summary>The orders of a <see cref="FlowSorter"/>. Amounts go from the largest down, and equal flows by number.</summary>
internal enum FlowOrder
{
    /// <summary>By number, which is the order of first packets in the capture.</summary>
    Number,

    /// <summary>By the earliest time, with flows that have none last.</summary>
    Time,

    /// <summary>By the bytes of both sides.</summary>
    Bytes,

    /// <summary>By the packets of both sides.</summary>
    Packets,

    /// <summary>By the time from the first packet to the last.</summary>
    Duration,

    /// <summary>By the handshake's round trip, with flows that have none last.</summary>
    RoundTrip,

    /// <summary>By retransmitted segments.</summary>
    Retransmissions,

    /// <summary>By zero windows.</summary>
    ZeroWindows,

    /// <summary>By the bytes that the capture lacks.</summary>
    MissingBytes,
}

/// <summary>Gives a tracker's flows in order, although they end in any. In order of number, each is given once all before it have ended.</summary>
/// <remarks>Past 16 MiB, waiting flows go to a temporary file. They come back as new objects, without their <see cref="Flow.Tag"/>.</remarks>
internal sealed class FlowSorter : IDisposable
{
    internal const int UsualMaxHeldBytes = 16 << 20;

    /// <summary>About what a flow takes without its names.</summary>
    private const int FlowSize = 256;

    private readonly FlowTracker _tracker;
    private readonly Action<Flow> _take;
    private readonly EndedNumbers _ended = new();
    private readonly PriorityQueue<Flow, FlowPlace> _held = new();
    private readonly PriorityQueue<SpilledFlows, FlowPlace> _runs = new();
    private readonly ScratchFile _scratch = new(Path.GetTempPath());
    private long _heldBytes;

    /// <summary>No flow after this place can be among the top.</summary>
    private FlowPlace _cutoff = FlowPlace.Last;

    /// <summary>Takes over the <see cref="FlowTracker.OnEnded"/> of a tracker that has had no packet yet.</summary>
    public FlowSorter(FlowTracker tracker, Action<Flow> take)
    {
        ArgumentNullException.ThrowIfNull(tracker);
        ArgumentNullException.ThrowIfNull(take);
        (_tracker, _take) = (tracker, take);
        (tracker.OnEnded, tracker.OnUnmatched) = (Add, NoteEnd);
    }

    /// <summary>The order.</summary>
    public FlowOrder Order { get; init; }

    /// <summary>The flows to give; null for all.</summary>
    public FlowSelector? Selector { get; init; }

    /// <summary>Gives only so many, the first in the order; null for all.</summary>
    public long? Top { get; init => field = value < 0 ? throw new ArgumentOutOfRangeException(nameof(value)) : value; }

    /// <summary>How many flows have been given.</summary>
    public long Count { get; private set; }

    internal int MaxHeldBytes { get; init; } = UsualMaxHeldBytes;

    internal long SpilledBytes => _scratch.Length;

    private long Wanted => (Top ?? long.MaxValue) - Count;

    /// <summary>Finishes the tracker, and gives the remaining flows.</summary>
    public void Finish()
    {
        _tracker.Finish();
        GiveBefore(FlowPlace.Last);
    }

    /// <summary>Removes the temporary file.</summary>
    public void Dispose() => _scratch.Dispose();

    private static long SizeOf(Flow flow) => FlowSize + (flow.Found?.Size ?? 0);

    private void Add(Flow flow)
    {
        if (Wanted > 0 && Selector?.Matches(flow) != false)
        {
            if (Order == FlowOrder.Number && flow.Number == _ended.FirstOpen)
                Give(flow);
            else
                Hold(flow);
        }

        NoteEnd(flow);
    }

    private void NoteEnd(Flow flow)
    {
        if (Order == FlowOrder.Number && _ended.Add(flow.Number))
            GiveBefore(new(0, _ended.FirstOpen));
    }

    private void Hold(Flow flow)
    {
        var place = FlowPlace.Of(flow, Order);
        if (_cutoff.IsBefore(place))
            return;

        _held.Enqueue(flow, place);
        _heldBytes += SizeOf(flow);
        if (_held.Count / 2 > Wanted)
            KeepWanted();
        if (_heldBytes > MaxHeldBytes)
        {
            Resume(new SpilledFlows(_scratch, TakeHeld()));
            _held.Clear();
        }
    }

    private void KeepWanted()
    {
        Flow[] best = [.. TakeHeld()];
        _held.Clear();
        foreach (Flow flow in best)
        {
            _held.Enqueue(flow, _cutoff = FlowPlace.Of(flow, Order));
            _heldBytes += SizeOf(flow);
        }
    }

    /// <summary>The first of the held flows, as many as are wanted. The caller clears the rest.</summary>
    private IEnumerable<Flow> TakeHeld()
    {
        _heldBytes = 0;
        for (long left = Wanted; left > 0 && _held.TryDequeue(out Flow? flow, out _); left--)
            yield return flow;
    }

    private void Resume(SpilledFlows run)
    {
        if (run.MoveNext())
            _runs.Enqueue(run, FlowPlace.Of(run.Current, Order));
    }

    private void GiveBefore(FlowPlace end)
    {
        while (Wanted > 0)
        {
            FlowPlace spilled = _runs.TryPeek(out _, out FlowPlace first) ? first : FlowPlace.Last;
            if (_held.TryPeek(out Flow? flow, out FlowPlace held) && held.IsBefore(spilled) && held.IsBefore(end))
            {
                _heldBytes -= SizeOf(_held.Dequeue());
                Give(flow);
            }
            else if (spilled.IsBefore(end))
            {
                SpilledFlows run = _runs.Dequeue();
                Give(run.Current);
                Resume(run);
            }
            else
            {
                return;
            }
        }
    }

    private void Give(Flow flow)
    {
        Count++;
        _take(flow);
    }
}
