using System.Globalization;
using static Capstan.Live.Sources.CaptureClock;

namespace Capstan.Live.Sources;

/// <summary>
/// Judges one source's times, and warns once if they are wrong. A live packet cannot be from after its arrival, nor from before the
/// capture began or the packet before it. Age alone proves nothing, since a backlog is old too.
/// </summary>
internal sealed class SourceClock
{
    private readonly SourceContext _context;
    private readonly CaptureClock _clock;
    private readonly LiveSource _source;
    private readonly bool _isStored;

    /// <summary>The time that the next packet cannot be much before, and when the capture began by the collector's clock as it is now set.</summary>
    private long _floor, _start;

    /// <summary>The last two times, if a replay; the last time that was too early, if live.</summary>
    private long _previous = -1, _beforePrevious = -1, _lastBehind = -1;

    /// <summary>How old the first packet after a silence was, and when it came.</summary>
    private (long Age, long Arrival)? _suspicion;
    private bool _wasSilent, _hasWarned;

    public SourceClock(LiveSource source, SourceContext context)
    {
        (_context, _clock, _source) = (context, context.Clock, source);
        _floor = _start = _clock.Start;
        _isStored = source is { Interface: null, IsPunctual: true };
        if (source.Interface is not null)
            _clock.NoteLiveSource();
    }

    public void NoteSilence() => _wasSilent = true;

    /// <summary>Only warns, for a lone interface. Its earliest and latest packet stand for the batch.</summary>
    public void Watch(PacketBatch batch)
    {
        _wasSilent |= batch.Count == 0;
        if (_hasWarned || batch.Count == 0)
            return;

        (ulong least, ulong most) = (ulong.MaxValue, 0);
        foreach (ref readonly PacketRecord record in batch.Records)
            (least, most) = (Math.Min(least, record.Ticks), Math.Max(most, record.Ticks));
        PacketRecord first = batch.Records[0];
        Judge([(TimeOf(batch, first with { Ticks = least }), 0), (TimeOf(batch, first with { Ticks = most }), 0)]);
    }

    /// <summary>Makes the doubtful times of packets that have just come negative. They keep their order, for sources that are wrong alike.</summary>
    public void Judge(Span<(long Time, long Arrival)> packets)
    {
        if (packets.IsEmpty)
            return;

        long now = _clock.Now;
        if (!_clock.IsLive && !_isStored && _beforePrevious < 0 && StartsInThePresent(packets, now))
            _clock.NoteLiveSource();
        if (_clock.IsLive)
            JudgeLive(packets, now);
        else
            JudgeReplay(packets, now);
    }

    private static string Describe(long nanoseconds) => ((double)nanoseconds / Second) switch
    {
        < 120 and var seconds => string.Create(CultureInfo.InvariantCulture, $"{seconds:0.0} s"),
        < 172_000 and var seconds => string.Create(CultureInfo.InvariantCulture, $"{seconds:0} s ({seconds / 3600:0.0#} h)"),
        var seconds => string.Create(CultureInfo.InvariantCulture, $"{seconds:0} s ({seconds / 86_400:0.0} days)"),
    };

    /// <summary>Whether a stream's first times are those of a live source. One time in the future may be a replay's outlier; two are a fast clock.</summary>
    private bool StartsInThePresent(ReadOnlySpan<(long Time, long Arrival)> packets, long now)
    {
        long first = _previous >= 0 ? _previous : packets[0].Time;
        long second = _previous >= 0 ? packets[0].Time : packets.Length > 1 ? packets[1].Time : -1;
        return IsCurrent(first) || IsCurrent(second) || Math.Min(first, second) > now;

        bool IsCurrent(long time) => time >= _start - MaxBehind && time <= now + MaxAhead;
    }

    private void JudgeLive(Span<(long Time, long Arrival)> packets, long now)
    {
        FollowCollector(now);
        if (packets[^1].Time >= 0)
            SuspectSteadyAge(now - packets[^1].Time, now);

        long floor = _floor;
        foreach (ref (long Time, long Arrival) packet in packets)
        {
            long time = packet.Time;
            if (time >= floor - MaxBehind && time <= now + MaxAhead)
            {
                (floor, _lastBehind) = (Math.Max(floor, time), -1);
            }
            else if (time >= 0)
            {
                // The floor keeps its distance from a slow clock, which would otherwise pass it.
                if (time < floor && _lastBehind >= 0 && time > _lastBehind)
                    floor = Math.Min(now, floor + (time - _lastBehind));
                _lastBehind = time < floor ? Math.Max(time, _lastBehind) : -1;
                packet.Time += long.MinValue;
                Warn(time - now, "this machine's clock");
            }
        }

        _floor = floor;
    }

    private void FollowCollector(long now)
    {
        long step = now - _clock.Elapsed - _start;
        if (Math.Abs(step) > MaxAhead)
            (_start, _floor) = (_start + step, Math.Min(now, _floor + step));
    }

    /// <summary>Finds a clock that fell behind during a silence: a backlog gets younger as it is read, and such packets do not.</summary>
    private void SuspectSteadyAge(long age, long now)
    {
        bool isSteady = _suspicion is { } earlier && Math.Abs(age - earlier.Age) < Second / 2;
        if (age <= MaxBehind + (2 * (long)_context.Options.BufferTimeout.TotalNanoseconds))
            _suspicion = null;
        else if (!isSteady)
            _suspicion = _wasSilent ? (age, now) : null;
        else if (now - _suspicion?.Arrival > MaxBehind)
            (_floor, _suspicion) = (now, null);
        _wasSilent = false;
    }

    private void JudgeReplay(Span<(long Time, long Arrival)> packets, long now)
    {
        for (int index = 0; index < packets.Length; index++)
        {
            long time = packets[index].Time;
            if (time < 0)
                continue;

            // A packet is known to be an outlier only by the next. If that is in another batch, it is too late for more than the warning.
            if (Outliers.IsAhead(_beforePrevious, _previous, time) || Outliers.IsBehind(_beforePrevious, _previous, time))
            {
                if (index > 0 && packets[index - 1].Time >= 0)
                    packets[index - 1].Time += long.MinValue;
                Warn(_previous - time, "the packets around it");
            }

            (_beforePrevious, _previous) = (_previous, time);
            if (!_isStored && time > now + MaxAhead)
            {
                packets[index].Time += long.MinValue;
                Warn(time - now, "this machine's clock");
            }
        }
    }

    private void Warn(long offset, string reference)
    {
        if (_hasWarned)
            return;
        _hasWarned = _source.HasDoubtedClock = true;
        _context.Warn(
            CaptureWarningKind.Unreliable,
            $"{_source.Name}: a packet's time is {Describe(Math.Abs(offset))} {(offset > 0 ? "ahead of" : "behind")} {reference}; "
            + "such packets keep their times, and are written as they come");
    }
}
