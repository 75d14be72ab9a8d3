namespace Capstan.Live.Store.Folder;

/// <summary>A span of time with both its ends, in nanoseconds since 1970. Times outside the years 1678 to 2262 count as the nearest within.</summary>
internal readonly record struct Period(long From, long To)
{
    public const long Second = Timestamp.NanosecondsPerSecond;

    /// <summary>Joining it changes nothing.</summary>
    public static Period None => new(long.MaxValue, long.MinValue);

    public static Period Always => new(long.MinValue, long.MaxValue);

    public bool IsEmpty => From > To;

    public static long Of(Timestamp time) => long.CreateSaturating(time.UnixNanoseconds);

    public static long Of(TimeSpan length) => long.CreateSaturating(Timestamp.NanosecondsIn(length));

    /// <summary>A packet's time; null if it has none.</summary>
    public static long? Of(PacketBatch batch, in PacketRecord record) => record.Kind == RecordKind.Simple
        ? null
        : batch.Interfaces[record.Interface].ToUnixNanoseconds(record.Ticks) ?? Of(batch.Interfaces[record.Interface].ToTimestamp(record.Ticks));

    /// <summary>A difference that does not overflow.</summary>
    public static long Minus(long time, long other) => long.CreateSaturating((Int128)time - other);

    public Period Join(Period other) => other.IsEmpty ? this : IsEmpty ? other : new(Math.Min(From, other.From), Math.Max(To, other.To));

    public Period Join(long time) => new(Math.Min(From, time), Math.Max(To, time));

    public bool Touches(Period other) => !IsEmpty && !other.IsEmpty && From <= other.To && other.From <= To;

    public override string ToString() => $"from {new Timestamp(From):O} to {new Timestamp(To):O}";
}
