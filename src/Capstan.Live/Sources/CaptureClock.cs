namespace Capstan.Live.Sources;

/// <summary>The collector's clock, which the sources of one capture are compared with. Times are nanoseconds since 1970.</summary>
internal sealed class CaptureClock(TimeProvider time)
{
    public const long Second = Timestamp.NanosecondsPerSecond;

    /// <summary>How far a packet's time may be after its arrival, and how far before the packet that preceded it.</summary>
    public const long MaxAhead = Second, MaxBehind = 2 * Second;

    private readonly long _origin = time.GetTimestamp();
    private long _stoppedAt;
    private volatile bool _isLive;

    /// <summary>A time before any source was opened.</summary>
    public long Start { get; } = NanosecondsOf(time.GetUtcNow());

    public long Now => NanosecondsOf(time.GetUtcNow());

    /// <summary>The time since <see cref="Start"/>, which setting the clock does not change.</summary>
    public long Elapsed => time.GetElapsedTime(_origin).Ticks * TimeSpan.NanosecondsPerTick;

    /// <summary>Whether some source gives packets as they happen. If none does, the packets' own times are the only clock.</summary>
    public bool IsLive => _isLive;

    /// <summary>When the capture was first told to stop, or else now.</summary>
    public Timestamp StoppedAt => new(Volatile.Read(ref _stoppedAt) is not 0 and long stoppedAt ? stoppedAt : Now);

    /// <summary>A packet's time, or the least value if it has none.</summary>
    public static long TimeOf(PacketBatch batch, in PacketRecord record) =>
        record.Kind == RecordKind.Simple ? long.MinValue : long.CreateSaturating(batch.Interfaces[record.Interface].ToTimestamp(record.Ticks).UnixNanoseconds);

    public void NoteLiveSource() => _isLive = true;

    public void NoteStop() => Interlocked.CompareExchange(ref _stoppedAt, Now, 0);

    private static long NanosecondsOf(DateTimeOffset moment) => (moment - DateTimeOffset.UnixEpoch).Ticks * TimeSpan.NanosecondsPerTick;
}
