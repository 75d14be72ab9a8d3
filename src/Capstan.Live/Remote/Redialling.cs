using System.Diagnostics;

namespace Capstan.Live.Remote;

/// <summary>When to dial a lost source again, and which failures are worth telling.</summary>
internal sealed class Redialling
{
    private const int MaxReasons = 8;

    private static readonly TimeSpan FirstPause = TimeSpan.FromMilliseconds(250), LongestPause = TimeSpan.FromSeconds(8);

    /// <summary>Dialling a machine that is away costs it nothing, and every second of pause after its return is a second of gap.</summary>
    private static readonly TimeSpan LongestPauseIfUnreachable = TimeSpan.FromSeconds(1);

    private readonly HashSet<string> _told = [];
    private TimeSpan _pause = FirstPause;
    private long _connectedAt = Stopwatch.GetTimestamp();

    public void NoteConnection() => _connectedAt = Stopwatch.GetTimestamp();

    public void NoteLoss(string reason)
    {
        // A peer that accepts and then drops every connection must not be dialled at full speed.
        if (Stopwatch.GetElapsedTime(_connectedAt) > LongestPause)
            _pause = FirstPause;
        _told.Clear();
        _told.Add(reason);
    }

    public TimeSpan NextPause()
    {
        TimeSpan pause = _pause;
        _pause = Shorter(2 * pause, LongestPause);
        return pause;
    }

    /// <summary>Returns whether the reason is new in this gap.</summary>
    public bool NoteFailure(IOException error, string reason)
    {
        if (error is LiveCaptureException { IsUnreachable: true })
            _pause = Shorter(_pause, LongestPauseIfUnreachable);
        return _told.Count <= MaxReasons && _told.Add(reason);
    }

    private static TimeSpan Shorter(TimeSpan first, TimeSpan second) => first < second ? first : second;
}
