using System.Runtime.CompilerServices;
using Capstan.Decoding;
using Capstan.Flows.Tracking;

namespace Capstan.Flows.Streams;

/// <summary>What TCP's flags and numbers tell of a flow: who began, how it ended, and what was sent again. Its other part puts the bytes in order.</summary>
internal sealed partial class TcpConnection
{
    /// <summary>A segment that fills a hole sooner than this, or than the round trip, was overtaken and not sent again.</summary>
    private const long ReorderTime = 3_000_000;

    private const long QuietTime = 60L * Timestamp.NanosecondsPerSecond;

    /// <summary>A SYN can have data, which its answer acknowledges.</summary>
    private const uint MostSynData = ushort.MaxValue;

    private Pair<TcpSide> _sides;
    private long _synTime = Flow.NoTime;
    private Handshake _handshake;
    private bool _isAccepted, _isReset, _isRefused, _hasAcknowledgment;

    private enum Handshake : byte
    {
        Unseen,
        Asked,
        Answered,
        Done,
    }

    public bool IsFinished => _isReset || (_sides[0].HasFin && _sides[1].HasFin);

    public FlowState StateOf(Flow flow)
    {
        if (_sides[0].HasFin && _sides[1].HasFin)
            return FlowState.Closed;
        if (_isReset)
            return _isRefused ? FlowState.Refused : FlowState.Reset;
        if (!_hasAcknowledgment && flow.FromDestination.Packets == 0)
            return FlowState.Unanswered;
        return (_sides[0].HasFin && flow.Halves[1].Packets == 0) || (_sides[1].HasFin && flow.Halves[0].Packets == 0) ? FlowState.Closed : FlowState.Open;
    }

    /// <summary>Whether a segment belongs to a new connection on the same ports.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool IsSupersededBy(Flow flow, in FlowFact segment) =>
        segment.Has(TcpControlBits.Syn) ? IsAnotherHandshake(flow, segment) : IsFinished && !segment.Has(TcpControlBits.Reset) && IsOutside(flow, segment);

    /// <summary>After the end, only a segment that fits into its side's stream is a late one. The handshake of the next connection may be lost.</summary>
    private bool IsOutside(Flow flow, in FlowFact segment)
    {
        ref TcpSide own = ref _sides[segment.Index];
        if (!own.HasOrigin)
            return false;

        // A reset can overtake data, but not by long.
        bool isMuchLater = segment.Time != Flow.NoTime && segment.Time - QuietTime > flow.Last;
        long start = own.OffsetOf(segment.Sequence), first = own.IsAnchored ? own.Next - flow.Halves[segment.Index].Position : own.Held?.First.Start ?? 0;
        return (start + segment.Sent < first - 1 && (own.HasInitial || isMuchLater))
            || (own.HasFin ? start > own.Fin + 1 : isMuchLater && start > Math.Max(own.Highest, own.Next) + 1);
    }

    private bool IsAnotherHandshake(Flow flow, in FlowFact syn)
    {
        ref TcpSide own = ref _sides[syn.Index], peer = ref _sides[syn.Index ^ 1];
        if (syn.Has(TcpControlBits.Ack) && peer.HasInitial)
            return syn.Acknowledgment - peer.Initial - 1 > MostSynData || (own.HasInitial && own.Initial != syn.Sequence && own.HasSent);
        if (own.HasInitial)
        {
            bool isOver = own.HasSyn && _isAccepted && !IsHolding && (_isReset || (own.HasReachedFin && peer.HasReachedFin));
            return own.Initial != syn.Sequence || (isOver && !syn.Has(TcpControlBits.Ack));
        }

        // A SYN that was only overtaken comes at once.
        return !own.CanStartAt(syn.Sequence) || (IsFinished && syn.Time != Flow.NoTime && syn.Time - Timestamp.NanosecondsPerSecond > flow.Last);
    }

    public void Add(Flow flow, in FlowFact segment, byte[] buffer, StreamSink sink)
    {
        int index = segment.Index;
        ref TcpSide own = ref _sides[index];
        if (segment.Has(TcpControlBits.Reset))
        {
            AddReset(flow, segment, buffer, sink);
            return;
        }

        uint sequence = segment.Sequence;
        if (segment.Has(TcpControlBits.Syn))
            NoteSyn(flow, segment, sequence++);
        else if (segment.IsWindowZero && !segment.Has(TcpControlBits.Fin))
            flow.Halves[index].ZeroWindows++;
        if (segment.Has(TcpControlBits.Ack))
            NoteAcknowledgment(flow, segment);
        own.NoteNumber(sequence);

        long start = own.OffsetOf(sequence);
        if (segment.Sent == 0 && !segment.Has(TcpControlBits.Fin))
            own.Claimed = Math.Max(own.Claimed, start);
        else
            NoteSent(flow, segment, start);
        Receive(flow, segment, start, buffer, sink);
    }

    /// <summary>A reset's numbers need not fit. Its payload, which can say why, counts only where it follows on.</summary>
    private void AddReset(Flow flow, in FlowFact reset, byte[] buffer, StreamSink sink)
    {
        _isRefused |= _handshake == Handshake.Asked && !_isAccepted && !_isReset && reset.Index != flow.SourceIndex;
        _isReset = true;
        if (reset.Sent == 0)
            return;

        ref TcpSide own = ref _sides[reset.Index];
        own.NoteNumber(reset.Sequence);
        if (own.OffsetOf(reset.Sequence) is var start && start == (own.HasSent ? own.Highest : own.Next))
            Receive(flow, reset, start, buffer, sink);
    }

    private void NoteSyn(Flow flow, in FlowFact syn, uint sequence)
    {
        ref TcpSide own = ref _sides[syn.Index], peer = ref _sides[syn.Index ^ 1];
        bool isAnswer = syn.Has(TcpControlBits.Ack);
        if (own.HasSyn && own.Initial == sequence)
            flow.Halves[syn.Index].Retransmissions++;
        if (!own.HasSyn && !peer.HasSyn && flow.Halves[0].Position + flow.Halves[1].Position == 0)
            flow.SourceIndex = isAnswer ? syn.Index ^ 1 : syn.Index;

        // A server that has forgotten its first answer gives another number.
        if (own.HasInitial && own.Initial != sequence)
            own = default;
        if (!own.HasInitial)
            own.Open(sequence);
        own.HasSyn = true;

        if (!isAnswer)
        {
            if (_handshake <= Handshake.Asked && syn.Index == flow.SourceIndex && !_isAccepted)
                (_handshake, _synTime) = (Handshake.Asked, syn.Time);
            return;
        }

        if (!peer.HasInitial && peer.CanStartAt(syn.Acknowledgment - 1))
            peer.Open(syn.Acknowledgment - 1);
        if (_handshake == Handshake.Asked)
            (_handshake, _isReset, _isRefused, peer.Acknowledged) = (Handshake.Answered, false, false, long.MinValue);
        _isAccepted = true;
    }

    private void NoteAcknowledgment(Flow flow, in FlowFact segment)
    {
        ref TcpSide peer = ref _sides[segment.Index ^ 1];
        peer.NoteAcknowledged(segment.Acknowledgment);
        _hasAcknowledgment = true;
        if (_handshake == Handshake.Done || segment.Index != flow.SourceIndex || segment.Has(TcpControlBits.Syn))
            return;

        // A later ACK would measure the application too.
        bool isThird = _handshake == Handshake.Answered && segment.Acknowledgment == peer.Initial + 1;
        if (isThird && _synTime != Flow.NoTime && segment.Time >= _synTime)
            flow.RoundTripNanoseconds = segment.Time - _synTime;
        (_handshake, _isAccepted) = (Handshake.Done, true);
    }

    private void NoteSent(Flow flow, in FlowFact segment, long start)
    {
        ref TcpSide own = ref _sides[segment.Index];
        bool isFin = segment.Has(TcpControlBits.Fin);
        if (own.HasSent && start < own.Highest && !segment.Has(TcpControlBits.Syn))
        {
            bool isKeepAlive = segment.Sent == 1 && !isFin && start == own.Highest - 1;
            bool isRepeat = segment.Sent == 0 ? own.HasFin : (own.IsAnchored && start < own.Next && !IsBeforeStart(flow, segment.Index, start)) || own.Held?.Covers(start) == true;
            bool isLate = segment.Time != Flow.NoTime && segment.Time - Math.Max(ReorderTime, flow.RoundTripNanoseconds) >= own.HighestTime;
            if (!isKeepAlive && (isRepeat || isLate))
                flow.Halves[segment.Index].Retransmissions++;
        }

        long end = start + segment.Sent;
        if (!own.HasSent || end + (isFin ? 1 : 0) > own.Highest)
            (own.Highest, own.HighestTime, own.HasSent) = (end + (isFin ? 1 : 0), segment.Time, true);
        if (isFin && !own.HasFin)
            (own.Fin, own.HasFin) = (end, true);
    }
}
