namespace Capstan.Live.Sources;

/// <summary>
/// Up to what time, on this machine's clock, every packet of a distant source has arrived or was counted as dropped. A gap starts there.
/// That is earlier than the loss is noticed, and earlier than the last bytes came if the source had fallen behind.
/// </summary>
/// <param name="start">When the source began to capture.</param>
internal sealed class Coverage(Timestamp start)
{
    /// <summary>A first packet that is dated no further before the start shows a clock that is not behind.</summary>
    private static readonly TimeSpan ClockTolerance = TimeSpan.FromSeconds(2);

    /// <summary>Longer than any source holds a packet back to fill a batch.</summary>
    private static readonly TimeSpan Lull = TimeSpan.FromMilliseconds(600);

    private readonly Timestamp _start = start;
    private Timestamp _complete = start;

    /// <summary>The least that a packet's arrival has been after its date: the clocks' difference, with no time spent in queues.</summary>
    private Int128? _offset;
    private (Timestamp AskedAt, long Arrived)? _lastAnswer;

    /// <summary>The earliest answer whose packets have not all arrived.</summary>
    private (Timestamp AskedAt, long Kept)? _outstanding;

    /// <summary>Up to when packets have arrived, whether or not the drops until then are known.</summary>
    public Timestamp Reached => _complete;

    public void NotePackets(PacketBatch batch, Timestamp now)
    {
        if (batch.Count == 0)
            return;

        PacketView last = batch[batch.Count - 1];
        Timestamp dated = last.HasTimestamp ? last.Timestamp : now;
        Int128 delay = now.UnixNanoseconds - dated.UnixNanoseconds;
        _offset = Int128.Min(delay, _offset ?? (dated >= _start - ClockTolerance ? 0 : delay));
        Reach(dated.AddNanoseconds(_offset.Value));
    }

    /// <param name="askedAt">When the counts were asked for.</param>
    /// <param name="kept">The packets that the source had taken and not dropped.</param>
    /// <param name="arrived">The packets that had arrived when it answered.</param>
    public void NoteCounts(Timestamp askedAt, long kept, long arrived)
    {
        // Some systems count what their filter rejects, so their counts are never reached. A lull between two answers says as much.
        if (_lastAnswer is var (askedBefore, arrivedBefore) && arrivedBefore == arrived && askedAt - askedBefore > Lull)
            Reach(askedBefore);
        _lastAnswer = (askedAt, arrived);
        Settle(arrived);
        _outstanding ??= (askedAt, kept);
        Settle(arrived);
    }

    /// <summary>Drops after the last answer are unknown, so the time ends there even if later packets came.</summary>
    public Timestamp Until(long arrived)
    {
        Settle(arrived);
        return _lastAnswer is var (askedAt, _) && askedAt < _complete ? askedAt : _complete;
    }

    private void Settle(long arrived)
    {
        if (_outstanding is not var (askedAt, kept) || arrived < kept)
            return;
        Reach(askedAt);
        _outstanding = null;
    }

    private void Reach(Timestamp time) => _complete = time > _complete ? time : _complete;
}
