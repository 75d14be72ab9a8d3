using Capstan.Live.Sources;
using static Capstan.Live.Sources.CaptureClock;

namespace Capstan.Live.Recording;

/// <summary>
/// Keeps a recording's rotation in time. Live, packets lead while their times are possible and advance, so that a backlog lands in
/// the pieces of its intervals; otherwise the collector's clock does. In a replay the packets always lead, but for single outliers.
/// </summary>
internal sealed class RotationClock
{
    private const long Patience = Second / 4, Stall = Second;

    private readonly RotatingCaptureWriter _writer;
    private readonly CaptureClock _clock;
    private readonly long _delay;
    private readonly HashSet<long> _outliers = [];

    /// <summary>Live: the time that rotation has reached, and the latest that a packet can have.</summary>
    private long _reached, _ceiling;

    /// <summary>By <see cref="CaptureClock.Elapsed"/>: the last call, the last packet that led, and the end of the wait for a backlog.</summary>
    private long _calledAt, _ledAt, _heldUntil;

    /// <summary>In a replay: the times of the last two packets that led.</summary>
    private long _previous = -1, _beforePrevious = -1;

    /// <param name="writer">What rotates.</param>
    /// <param name="clock">The collector's clock.</param>
    /// <param name="delay">How long a packet can be on its way. A piece stays open for that long after its interval.</param>
    public RotationClock(RotatingCaptureWriter writer, CaptureClock clock, TimeSpan delay)
    {
        (_writer, _clock, _delay) = (writer, clock, (long)delay.TotalNanoseconds);
        _calledAt = _ledAt = clock.Elapsed;
        writer.IsStray = time => IsStray(long.CreateSaturating(time.UnixNanoseconds));
    }

    public void Write(PacketBatch batch)
    {
        bool isLive = _clock.IsLive;
        long elapsed = Tick(isLive);
        if (!isLive)
            FindOutliers(batch, elapsed);
        else if (_reached == 0)
            Advance(Math.Min(_clock.Now, Math.Max(_clock.Start, batch.Count > 0 ? TimeOf(batch, batch.Records[0]) : 0)));

        _writer.Write(batch);
        if (!isLive || batch.Count == 0)
            return;

        long last = TimeOf(batch, batch.Records[^1]);
        if (last > _reached && last <= _ceiling)
            (_reached, _ledAt) = (last, elapsed);
        else if (elapsed - _ledAt > Patience)
            Idle();
    }

    /// <summary>Lets time pass while no packet leads.</summary>
    public void Idle()
    {
        bool isLive = _clock.IsLive;
        long elapsed = Tick(isLive);
        if (elapsed < _heldUntil || (!isLive && _previous < 0))
            return;
        if (isLive)
            Advance(_clock.Now - _delay);
        else
            _writer.AdvanceClock(new Timestamp((Int128)_previous + (elapsed - _ledAt) - _delay));
        _writer.EnsurePiece();
    }

    private bool IsStray(long time) => _ceiling > 0 ? time > _ceiling || time < _reached - MaxAhead : _outliers.Contains(time);

    private void Advance(long time)
    {
        _reached = Math.Max(_reached, time);
        _writer.AdvanceClock(new Timestamp(time));
    }

    /// <summary>Notices that the collector was stalled, or that its clock was set back.</summary>
    private long Tick(bool isLive)
    {
        long elapsed = _clock.Elapsed;
        if (elapsed - _calledAt > Stall)
            _heldUntil = elapsed + _delay + Patience;
        _calledAt = elapsed;
        if (!isLive)
            return elapsed;

        // A stream can turn out to be live after a first packet that was not.
        long now = _clock.Now;
        if (now + MaxBehind < _reached || (_ceiling == 0 && _previous > now))
            _writer.SetClockBack(new Timestamp(_reached = now));
        _ceiling = now + MaxAhead;
        return elapsed;
    }

    private void FindOutliers(PacketBatch batch, long elapsed)
    {
        _outliers.Clear();
        for (int index = 0; index < batch.Count; index++)
        {
            long time = TimeOf(batch, batch.Records[index]);
            if (time < 0)
                continue;
            if (Outliers.IsAhead(_beforePrevious, _previous, time))
            {
                // One that ended its batch could not be told from a silence, and has started a piece.
                if (index == 0)
                    _writer.SetClockBack(new Timestamp(time));
                _outliers.Add(_previous);
                _previous = _beforePrevious;
            }

            (_beforePrevious, _previous, _ledAt) = (_previous, time, elapsed);
        }
    }
}
