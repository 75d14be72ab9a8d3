namespace Capstan.Live.Sending;

/// <summary>Decides how long a packet that found no room is tried again.</summary>
internal sealed class FullQueueWait(ISendingLink link, SendClock clock)
{
    private const long Pause = 50_000, LongPause = 1_000_000, PatienceWithoutQueue = 10_000_000, Patience = 1_000_000_000;

    private long? _since;
    private bool _hasFoundQueue, _hasGivenUp;

    /// <summary>Pauses before another try. False if the packet is to be given up.</summary>
    /// <remarks>It then stays false until a packet gets through: a dead link must not cost a second a packet.</remarks>
    public bool TryWait()
    {
        long waited = clock.Now - (_since ??= clock.Now);

        // A driver that drops a packet gives the same error as a full queue.
        _hasGivenUp = _hasGivenUp || waited > Patience || (waited > PatienceWithoutQueue && !_hasFoundQueue && !(_hasFoundQueue = link.HasQueue));
        if (!_hasGivenUp)
            clock.Sleep(waited > PatienceWithoutQueue ? LongPause : Pause);
        return !_hasGivenUp;
    }

    public void NoteSent() => (_since, _hasFoundQueue, _hasGivenUp) = (null, false, false);
}
