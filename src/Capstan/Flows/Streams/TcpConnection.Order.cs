using Capstan.Decoding;
using Capstan.Flows.Tracking;

namespace Capstan.Flows.Streams;

internal sealed partial class TcpConnection
{
    /// <summary>
    /// How long bytes are awaited that the receiver has acknowledged, or that may come before the first ones captured.
    /// Both must pass, since a capture that was merged from two taps can have an ACK well before its data.
    /// </summary>
    private const long GraceTime = Timestamp.NanosecondsPerSecond, GracePackets = 256;

    private enum Urgency
    {
        None,
        MemoryIsShort,
        FlowHasEnded,
    }

    public long HeldSize => (_sides[0].Held?.Size ?? 0) + (_sides[1].Held?.Size ?? 0);

    private bool IsHolding => _sides[0].Held is not null || _sides[1].Held is not null;

    /// <summary>Stops waiting, to free memory.</summary>
    public void Release(Flow flow, StreamSink sink) => Drain(flow, sink, Urgency.MemoryIsShort);

    /// <summary>Delivers what is held, and states what is missing.</summary>
    public void End(Flow flow, StreamSink sink)
    {
        Drain(flow, sink, Urgency.FlowHasEnded);
        for (int index = 0; index < 2; index++)
        {
            ref TcpSide side = ref _sides[index];
            if (side.IsAnchored && flow.Halves[index].Packets > 0 && (_isAccepted || side.HasSent) && side.KnownEnd() > side.Next)
                sink.Skip(flow, index, side.KnownEnd() - side.Next, flow.Last);
        }
    }

    private void Receive(Flow flow, in FlowFact segment, long start, byte[] buffer, StreamSink sink)
    {
        ref TcpSide own = ref _sides[segment.Index];
        if (!own.HasInitial && segment.Sent > 0 && IsBeforeStart(flow, segment.Index, start))
            sink.CountLateSegment(flow);
        if (segment.Sent > 0 && (!own.IsAnchored || start + segment.Sent > own.Next))
        {
            if (own.IsAnchored && start <= own.Next && !IsHolding)
            {
                Deliver(flow, segment.Index, start, segment.Sent, new(buffer, segment.Start, segment.Captured), segment.Time, segment.MayHaveName, sink);
            }
            else
            {
                long before = HeldSize;
                (own.Held ??= new()).Add(start, segment.Sent, buffer.AsSpan(segment.Start, segment.Captured), segment.Time, flow.Total.Packets);
                sink.HeldBytes += HeldSize - before;
            }
        }

        if (IsHolding)
            Drain(flow, sink, Urgency.None);
        if (segment.Has(TcpControlBits.Fin) && own.HasReachedFin)
            sink.EndStretch(flow, segment.Index);
    }

    private bool IsBeforeStart(Flow flow, int index, long offset) => _sides[index].IsAnchored && offset < _sides[index].Next - flow.Halves[index].Position;

    private void Deliver(Flow flow, int index, long start, int length, ReadOnlyMemory<byte> data, long time, bool mayHaveName, StreamSink sink)
    {
        ref TcpSide side = ref _sides[index];
        long known = side.Next - start;
        if (known >= length)
            return;

        if (known < data.Length)
            sink.Take(flow, index, data[(int)known..], time, mayHaveName || known > 0);
        if (data.Length < length)
            sink.Skip(flow, index, length - Math.Max(known, data.Length), time);
        side.Next = start + length;
    }

    /// <summary>Delivers both sides' segments in the order in which they were captured, as far as their holes allow.</summary>
    private void Drain(Flow flow, StreamSink sink, Urgency urgency)
    {
        while (IsHolding)
        {
            int first = _sides[0].Held is not { } one || (_sides[1].Held is { } other && other.First.Arrival < one.First.Arrival) ? 1 : 0;
            if (TryAdvance(flow, first, sink, urgency))
                continue;

            // What only the capture lacks has been answered already, and that answer must not come before the rest of the question.
            if (IsOnlyUncaptured(first) || _sides[first ^ 1].Held is null || !TryAdvance(flow, first ^ 1, sink, urgency))
                return;
        }
    }

    private bool IsOnlyUncaptured(int index) => !_sides[index].IsAnchored || _sides[index].Acknowledged >= _sides[index].Held!.First.Start;

    private bool TryAdvance(Flow flow, int index, StreamSink sink, Urgency urgency)
    {
        ref TcpSide side = ref _sides[index];
        HeldSegments held = side.Held!;
        if (!side.IsAnchored || held.First.Start > side.Next)
        {
            bool isFull = HeldSize > sink.Options.MaxHeldBytesPerFlow || held.Count > HeldSegments.MaxCount || _sides[index ^ 1].Held?.Count > HeldSegments.MaxCount;
            bool isHopeless = IsOnlyUncaptured(index);
            bool hasWaited = flow.Total.Packets - held.First.Arrival >= GracePackets && (flow.Last == Flow.NoTime || flow.Last - GraceTime >= held.First.Time);
            if (urgency == Urgency.None && !isFull && !(isHopeless && hasWaited))
                return false;

            if (!isHopeless && urgency != Urgency.FlowHasEnded)
                sink.CountAbandonedHole(flow);
            if (side.IsAnchored)
                sink.Skip(flow, index, held.First.Start - side.Next, held.First.Time);
            (side.Next, side.IsAnchored) = (held.First.Start, true);
        }

        HeldSegment segment = held.Take();
        sink.HeldBytes -= segment.Size;
        if (held.Count == 0)
            side.Held = null;
        Deliver(flow, index, segment.Start, segment.Length, segment.Data, segment.Time, mayHaveName: true, sink);
        return true;
    }
}
