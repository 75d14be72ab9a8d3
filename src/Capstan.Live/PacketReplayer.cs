using Capstan.Live.Sending;

namespace Capstan.Live;

/// <summary>Sends captured packets out of an interface at a chosen pace, and counts those that could not be sent.</summary>
/// <remarks>
/// Packets are due by a monotonic clock that starts with the first, and late ones go at once. So does one with no time, or with a time
/// before the latest; after a step back of over a second, the pace goes on from the new time.
/// </remarks>
/// <example><code>
/// using var sender = PacketSender.Open("veth0");
/// var replayer = new PacketReplayer(sender, new ReplayOptions { Speed = 2 });
/// while (reader.ReadBatch() is { } batch &amp;&amp; replayer.Send(batch))
///     continue;
/// ReplayStatistics counts = replayer.Finish();
/// </code></example>
public sealed class PacketReplayer
{
    private const long CheckInterval = 50_000_000, LongPause = 10_000_000_000;

    private readonly PacketSender _sender;
    private readonly ReplayOptions _options;
    private readonly SendClock _clock;
    private readonly ReplaySchedule _schedule;
    private readonly FullQueueWait _wait;

    /// <summary>The packets that are due, to be sent in one call.</summary>
    private readonly FramePlace[] _due = new FramePlace[ISendingLink.MostFrames];
    private int _dueCount;
    private long _firstDueAt;

    private long? _start;
    private long _lastSentAt, _checkedAt, _mostBehind;
    private long _sent, _bytes, _tooLong, _tooShort, _cut, _wrongLinkType, _dropped, _down, _lateDrops;

    /// <summary>The packets sent since the interface was last seen to be up.</summary>
    private long _unconfirmed;

    /// <summary>Those of them that were moved to the count for a lost carrier. The kernel counts them as drops too.</summary>
    private long _retracted;
    private volatile bool _isStopped;
    private bool _isDown;

    /// <summary>Uses a sender, which stays the caller's to dispose. Drops are counted from its opening, so give each replay a new one.</summary>
    public PacketReplayer(PacketSender sender, ReplayOptions? options = null)
        : this(sender, options ?? new(), new SendClock())
    {
    }

    internal PacketReplayer(PacketSender sender, ReplayOptions options, SendClock clock)
    {
        ArgumentNullException.ThrowIfNull(sender);
        (_sender, _options, _clock) = (sender, options, clock);
        _schedule = new ReplaySchedule(options);
        _wait = new FullQueueWait(sender.Link, clock);
    }

    /// <summary>Whether it was stopped, or the interface went down.</summary>
    public bool HasEnded => _isStopped || _isDown;

    /// <summary>Sends each packet of a batch when it is due. Returns false once the replay <see cref="HasEnded"/>; later packets are in no count.</summary>
    public bool Send(PacketBatch batch)
    {
        ArgumentNullException.ThrowIfNull(batch);
        batch.ThrowIfStale();
        for (int start = 0, end; start < batch.Count && !HasEnded; start = end)
        {
            end = batch.EndOfRun(start);
            CaptureInterface source = batch.Interfaces[batch.Records[start].Interface];
            if (Fits(source.LinkType))
                SendRun(batch.Buffer, batch.Records[start..end], source);
            else
                _wrongLinkType += end - start;
        }

        Flush(batch.Buffer);
        return !HasEnded;
    }

    /// <summary>Call before playing the same packets again. The first then follows the last after their mean gap, which keeps the pace.</summary>
    public void Rewind() => _schedule.Rewind();

    /// <summary>Ends the replay, also in the middle of a pause. Any thread may call it.</summary>
    public void Stop() => _isStopped = true;

    /// <summary>The counts so far. Any thread may ask.</summary>
    public ReplayStatistics GetStatistics() => new()
    {
        Sent = _sent - _lateDrops,
        Bytes = _bytes,
        TooLong = _tooLong,
        TooShort = _tooShort,
        Cut = _cut,
        WrongLinkType = _wrongLinkType,
        Dropped = _dropped + _lateDrops,
        InterfaceDown = _down,
        Elapsed = TimeSpan.FromTicks(Math.Max(0, _lastSentAt - (_start ?? 0)) / TimeSpan.NanosecondsPerTick),
        MostBehind = TimeSpan.FromTicks(_mostBehind / TimeSpan.NanosecondsPerTick),
    };

    /// <summary>Waits up to a second for the interface's queue to empty, and gives the counts with what Linux dropped after taking it.</summary>
    /// <remarks>The kernel counts those drops for the whole interface, so they can include other programs' packets.</remarks>
    public ReplayStatistics Finish()
    {
        long drops = _sender.Link.CountLateDrops();
        CheckLink();
        _lateDrops = Math.Clamp(drops - _retracted, 0, _sent);
        return GetStatistics();
    }

    private bool Fits(LinkType linkType) => LinkTypes.Normalize(linkType) is var normal
        && (normal == _sender.LinkType || (_sender.LinkType == LinkType.Raw && normal is LinkType.IPv4 or LinkType.IPv6));

    private void SendRun(byte[] buffer, ReadOnlySpan<PacketRecord> records, CaptureInterface source)
    {
        // The interface adds a frame check sequence of its own.
        int trailer = source.FcsLength ?? 0, shortest = _sender.ShortestPacket;
        foreach (ref readonly PacketRecord record in records)
        {
            if (HasEnded)
                return;
            long length = Math.Max(record.OriginalLength, record.CapturedLength) - trailer;
            if (record.CapturedLength < length)
            {
                _cut++;
            }
            else if (length < shortest)
            {
                _tooShort++;
            }
            else
            {
                _start ??= _clock.Now;
                if (_schedule.IsPaced && !AwaitTurn(buffer, record.Kind == RecordKind.Simple ? null : source.ToTimestamp(record.Ticks)))
                    return;
                _due[_dueCount++] = new FramePlace(record.Start + record.HeaderLength, (int)length);
                if (_dueCount == _due.Length)
                    Flush(buffer);
            }
        }
    }

    /// <summary>False if the replay ends first.</summary>
    private bool AwaitTurn(byte[] buffer, Timestamp? time)
    {
        long dueAt = _start.GetValueOrDefault() + _schedule.Next(time);
        if (dueAt > _clock.Now)
        {
            Flush(buffer);
            if (dueAt - _clock.Now is > LongPause and long pause)
                _options.OnLongPause?.Invoke(TimeSpan.FromTicks(pause / TimeSpan.NanosecondsPerTick));
            while (!HasEnded && dueAt - _clock.Now > 2 * CheckInterval)
            {
                _clock.Sleep(CheckInterval);
                CheckLink();
            }

            if (HasEnded)
            {
                _down += _isDown ? 1 : 0;
                return false;
            }

            _clock.WaitUntil(dueAt);
        }

        if (_dueCount == 0)
            _firstDueAt = dueAt;
        return true;
    }

    private void Flush(byte[] buffer)
    {
        if (_dueCount == 0)
            return;

        ReadOnlySpan<FramePlace> frames = _due.AsSpan(0, _dueCount);
        _dueCount = 0;
        while (!frames.IsEmpty && !HasEnded)
            frames = frames[SendSome(buffer, frames)..];

        _lastSentAt = _clock.Now;
        if (_schedule.IsPaced)
            _mostBehind = Math.Max(_mostBehind, _lastSentAt - _firstDueAt);
        if (_isDown)
            _down += frames.Length;
        else if (_lastSentAt - _checkedAt > CheckInterval)
            CheckLink();
    }

    /// <summary>Returns how many of the frames it has counted.</summary>
    private int SendSome(byte[] buffer, ReadOnlySpan<FramePlace> frames)
    {
        int taken = _sender.Link.Send(buffer, frames, out SendResult result);
        switch (result)
        {
            case SendResult.Sent:
                _wait.NoteSent();
                (_sent, _unconfirmed) = (_sent + taken, _unconfirmed + taken);
                foreach (FramePlace frame in frames[..taken])
                    _bytes += frame.Length;
                return taken;
            case SendResult.Down:
                _isDown = true;
                return 0;
            case SendResult.Full when _wait.TryWait():
                return 0;
            case SendResult.TooLong:
                _tooLong++;
                return 1;
            case SendResult.TooShort:
                _tooShort++;
                return 1;
            default:
                _dropped++;
                return 1;
        }
    }

    /// <summary>Linux takes packets for a link that has lost its carrier, so those since the last check may not have left.</summary>
    private void CheckLink()
    {
        if (!_isDown && !_sender.Link.HasStayedUp())
            (_isDown, _retracted, _sent, _down) = (true, _unconfirmed, _sent - _unconfirmed, _down + _unconfirmed);
        (_unconfirmed, _checkedAt) = (0, _clock.Now);
    }
}
