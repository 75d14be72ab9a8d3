using Capstan.Live.Sources;
using Capstan.Live.Store.Folder;

namespace Capstan.Live.Store.Writing;

/// <summary>Tells up to when, by this machine's clock, every packet of a live capture has been handed over or counted. It notices when that clock is set.</summary>
internal sealed class RecordedTime
{
    /// <summary>More than a clock is slewed between two looks.</summary>
    private const long LeastStep = Period.Second;

    private static readonly TimeSpan LongestLook = TimeSpan.FromMilliseconds(100);

    private readonly LiveCapture _capture;
    private readonly TimeProvider _time;
    private readonly long _origin, _delay;
    private long _offset, _reached, _previousLook;

    public RecordedTime(LiveCapture capture, TimeProvider time)
    {
        (_capture, _time, _origin, _delay) = (capture, time, time.GetTimestamp(), Period.Of(capture.Delay));
        Look();
        Restart();
    }

    /// <summary>The time at the last look.</summary>
    public long Now { get; private set; }

    /// <summary>The time since the start at the last look, which setting the clock does not change.</summary>
    public long Elapsed { get; private set; }

    /// <summary>The time as if the clock had not been set since the last look. Any thread may ask.</summary>
    public long Steady => Volatile.Read(ref _offset) + Period.Of(_time.GetElapsedTime(_origin));

    public long Until { get; private set; }

    /// <summary>Reads the clock, and returns by how much it was set since the last look. Then <see cref="Restart"/> must follow.</summary>
    public long Look()
    {
        long before;
        _previousLook = Now;
        do
        {
            // A process that is stopped between the two readings must not take that for a step.
            before = _time.GetTimestamp();
            (Now, Elapsed) = (Period.Of(_time.GetUtcNow()), Period.Of(_time.GetElapsedTime(_origin, before)));
        }
        while (_time.GetElapsedTime(before) > LongestLook);

        long step = Now - Elapsed - _offset;
        if (Math.Abs(step) >= LeastStep)
            return step;
        Volatile.Write(ref _offset, Now - Elapsed);
        return 0;
    }

    /// <summary>Starts again from the last look.</summary>
    public void Restart()
    {
        Volatile.Write(ref _offset, Now - Elapsed);
        Until = _reached = _previousLook = Now;
    }

    /// <summary>A read that began after the look before the last found no packet.</summary>
    public void NoteSilence() => _reached = Math.Max(_reached, _previousLook - _delay);

    /// <summary>Behind a backlog, only the packets' times tell how far reading has come.</summary>
    public void NotePacket(long? dated)
    {
        if (dated is { } time && !_capture.Context.Sources.Any(static source => source.HasDoubtedClock))
            _reached = Math.Max(_reached, Math.Min(time, Now) - _delay);
        else
            NoteSilence();
    }

    /// <summary>Brings <see cref="Until"/> up to date. An agent that has fallen silent holds it back until it is known to be lost.</summary>
    public long Settle(long? end = null)
    {
        // After a stop, reads find nothing while they wait for the last source to end.
        long reached = Math.Min(Math.Max(_reached, end ?? long.MinValue), Period.Of(_capture.Context.Clock.StoppedAt));
        foreach (LiveSource source in end is null ? _capture.Context.Sources : [])
        {
            if (source is { OpenGap: null, IsRunning: true, CoveredUntil: { } covered })
                reached = Math.Min(reached, Period.Of(covered));
        }

        return Until = Math.Max(Until, reached);
    }
}
