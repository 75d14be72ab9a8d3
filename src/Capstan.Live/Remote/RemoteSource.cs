using System.Diagnostics;
using Capstan.Bpf;
using Capstan.Live.Sources;

namespace Capstan.Live.Remote;

/// <summary>
/// A capture on another machine, in either protocol. It has no thread: whoever waits, for packets or for a reply, receives for all.
/// Its time limits count only the time spent looking, so that neither a slow reader nor a stall of this machine is taken for a silent peer.
/// </summary>
internal abstract class RemoteSource : ConnectedSource
{
    /// <summary>What a peer may still send once it was asked for its closing counts.</summary>
    private const long MaxClosingBytes = 4L * PacketBuffer.MaxBacklog;

    /// <summary>The longest single wait, and so how late a wake-up can be.</summary>
    private static readonly TimeSpan Slice = TimeSpan.FromMilliseconds(20);

    /// <summary>The most silence that one look can add.</summary>
    private static readonly TimeSpan LongestStep = TimeSpan.FromMilliseconds(100);

    /// <summary>How long a peer that is not silent may keep a caller waiting, for a change of filter or for the end.</summary>
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(15);

    private readonly string _peer;
    private readonly PacketBatch _batch;
    private readonly Coverage _coverage = new(Timestamp.Now);
    private IOException? _loss;
    private long _delivered, _closeAt, _lookedAt, _closingBytes;
    private TimeSpan _closingWait;
    private bool _isWoken, _isClosing, _hasEnded;

    /// <param name="name">The source as it was named.</param>
    /// <param name="peer">What messages call the other side.</param>
    /// <param name="source">The interface of its packets.</param>
    /// <param name="options">How it captures.</param>
    protected RemoteSource(string name, string peer, CaptureInterface source, LiveCaptureOptions options)
        : base(name)
    {
        (_peer, Interface, Options) = (peer, source, options);
        _batch = new PacketBatch { BufferOffset = PacketBatch.NoOffset, Interfaces = [source], InterfaceCount = 1 };
    }

    public override CaptureInterface Interface { get; }

    public override string? Failure => _loss?.Message;

    public override bool IsRunning => IsOpen;

    public override Timestamp? CoveredUntil => LastCovered;

    public override Timestamp LastCovered
    {
        get
        {
            lock (Receiving)
                return _coverage.Until(Accounted);
        }
    }

    protected LiveCaptureOptions Options { get; }

    /// <summary>Held for every abstract member but <see cref="Await"/>.</summary>
    protected Lock Receiving { get; } = new();

    protected bool IsOpen => !_hasEnded && _loss is null;

    /// <summary>For how long nothing has come, since the last request.</summary>
    protected TimeSpan Silence { get; private set; }

    /// <summary>The <see cref="Stopwatch"/> time by which the peer has sent what it now holds back to fill a batch.</summary>
    protected long FlushDeadline => Stopwatch.GetTimestamp() + (long)(((Math.Min(Options.BufferTimeout.TotalSeconds, 0.255) * 2) + 0.05) * Stopwatch.Frequency);

    protected abstract PacketBuffer Incoming { get; }

    /// <summary>The packets that have arrived, or are known to be missing.</summary>
    protected virtual long Accounted => Incoming.Packets;

    protected abstract bool IsAwaitingReply { get; }

    /// <summary>Whether the closing exchange will ask for no more counts.</summary>
    protected abstract bool HasLastCounts { get; }

    public override PacketBatch? Read(TimeSpan wait)
    {
        TimeSpan waited = TimeSpan.Zero;
        for (long start = Stopwatch.GetTimestamp(); ; waited = AwaitSlice(wait - Stopwatch.GetElapsedTime(start)))
        {
            lock (Receiving)
            {
                _closingWait += _isClosing ? waited : TimeSpan.Zero;
                _batch.Clear();
                if (!Incoming.HasPackets)
                    Advance(releasesBatch: true);
                while (Incoming.HasPackets && _batch.Count == 0)
                    Incoming.Fill(_batch, Options.KeptLength < Options.SnapLength ? Options.SnapLength : (int)Interface.SnapLength);
                (_batch.FirstNumber, _delivered) = (_delivered + 1, _delivered + _batch.Count);
                _coverage.NotePackets(_batch, Timestamp.Now);
                if (_batch.Count == 0 && !IsOpen)
                    return _hasEnded ? null : throw new IOException(Failure, _loss);
                if (_batch.Count > 0 || Stopwatch.GetElapsedTime(start) >= wait || Interlocked.Exchange(ref _isWoken, false))
                    return _batch;
            }
        }
    }

    public override void Wake() => Volatile.Write(ref _isWoken, true);

    public override void Stop() => Interlocked.CompareExchange(ref _closeAt, FlushDeadline, 0);

    public override void SetProgram(BpfProgram? program)
    {
        string? refusal = null;
        lock (Receiving)
        {
            if (_isClosing)
                return;
            if (IsOpen)
                AskForFilter(program, answer => refusal = answer);
        }

        for (int milliseconds = 0; !Poll(() => refusal is not null); milliseconds++)
        {
            // Which filter such a peer has is unknown, so its connection is of no more use.
            if (milliseconds > LongestWait.TotalMilliseconds)
                Lose(new IOException($"the {_peer} does not answer a change of filter"));
            Thread.Sleep(1);
        }

        if (refusal is null)
            throw new LiveCaptureException(LiveErrorKind.Lost, $"{Name}: {Failure ?? "the connection is closed"}", _loss);
        if (refusal.Length > 0)
            throw new LiveCaptureException(LiveErrorKind.NotSupported, $"{Name}: the {_peer} refuses the filter: {refusal}");
    }

    public override Func<bool> RequestCounts()
    {
        lock (Receiving)
        {
            if (IsOpen && _closeAt == 0)
                AskForCounts();
        }

        // After a stop, the closing exchange brings the counts.
        return () => Poll(() => !IsAwaitingReply && (_closeAt == 0 || (_isClosing && HasLastCounts)));
    }

    public override void Dispose()
    {
        lock (Receiving)
        {
            End();
            Close();
        }
    }

    /// <summary>The answer is the peer's reason to refuse, or empty.</summary>
    protected abstract void AskForFilter(BpfProgram? program, Action<string> onAnswer);

    /// <summary>Does nothing while an earlier request for them is unanswered.</summary>
    protected abstract void AskForCounts();

    /// <summary>Starts the closing exchange, which leads to <see cref="End"/>.</summary>
    protected abstract void AskForLastCounts();

    /// <summary>Takes what has come, without waiting, and returns whether there were packets' bytes.</summary>
    protected abstract bool Receive(bool releasesBatch);

    /// <summary>Acts on what has come, and on the time that has passed.</summary>
    protected abstract void Settle();

    /// <summary>Waits until <see cref="Receive"/> is worth calling again.</summary>
    protected abstract void Await(TimeSpan limit);

    protected abstract void Close();

    protected void BreakSilence(int receivedBytes = 0)
    {
        (Silence, _lookedAt) = (TimeSpan.Zero, Stopwatch.GetTimestamp());
        _closingBytes += _isClosing ? receivedBytes : 0;
    }

    protected void NoteCounts(Timestamp askedAt, SourceCounts counts) => _coverage.NoteCounts(askedAt, counts.Received - counts.Dropped, Accounted);

    protected void End() => _hasEnded = true;

    protected void Lose(IOException reason) => Interlocked.CompareExchange(ref _loss, reason, null);

    /// <summary>Receives until something holds, the connection ends, or the peer has been silent for too long. Returns whether it holds.</summary>
    protected bool ReceiveUntil(Func<bool> holds)
    {
        for (; ; AwaitSlice(Slice))
        {
            lock (Receiving)
            {
                Advance(releasesBatch: false);
                if (holds() || !IsOpen || Silence > Sockets.Patience)
                    return holds();
            }
        }
    }

    private TimeSpan AwaitSlice(TimeSpan limit)
    {
        long start = Stopwatch.GetTimestamp();
        Await(TimeSpan.FromTicks(Math.Clamp(limit.Ticks, 0, Slice.Ticks)));
        return TimeSpan.FromTicks(Math.Min(Stopwatch.GetElapsedTime(start).Ticks, Slice.Ticks));
    }

    /// <summary>Receives towards a reply, and returns whether the wait for it is over. The packets before it are kept for <see cref="Read"/>.</summary>
    private bool Poll(Func<bool> isAnswered)
    {
        lock (Receiving)
        {
            while (Advance(releasesBatch: false) && IsAwaitingReply)
            {
            }

            return isAnswered() || !IsOpen;
        }
    }

    private bool Advance(bool releasesBatch)
    {
        if (!IsOpen)
            return false;

        long now = Stopwatch.GetTimestamp();
        (Silence, _lookedAt) = (Silence + TimeSpan.FromTicks(Math.Min(Stopwatch.GetElapsedTime(_lookedAt, now).Ticks, LongestStep.Ticks)), now);
        bool hasData = Receive(releasesBatch);
        if (IsOpen && !_isClosing && Volatile.Read(ref _closeAt) is not 0 and long closeAt && now >= closeAt)
        {
            _isClosing = true;
            AskForLastCounts();
        }

        if (IsOpen)
            Settle();
        if (IsOpen && FindDelay() is { } delay)
            Lose(new IOException(delay));
        return hasData;
    }

    /// <summary>Keep-alive probes stop while a request is unacknowledged, so a cut cable must be noticed here.</summary>
    private string? FindDelay()
    {
        if (_isClosing)
            return Silence > Sockets.Patience || _closingWait > LongestWait || _closingBytes > MaxClosingBytes ? $"the {_peer} did not answer when the capture ended" : null;
        return IsAwaitingReply && Silence > 2 * Sockets.Patience ? $"the {_peer} does not answer" : null;
    }
}
