using System.Runtime.CompilerServices;

namespace Capstan.Editing.Merging;

/// <summary>A packet's place in time order: 96 bits of nanoseconds, which hold any time that a file can state, then 32 bits that settle ties.</summary>
internal readonly record struct TimeKey(long High, ulong Low) : IComparable<TimeKey>
{
    /// <summary>How far from 1970 <see cref="ClampedNanoseconds"/> reaches: 146 years.</summary>
    public const long ClampLimit = 1L << 62;

    public int Tiebreak => (int)Low;

    /// <summary>A packet that has no time goes by the Unix nanoseconds in its ticks, which are 0 unless it is being sorted.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TimeKey Of(in PacketRecord record, CaptureInterface source, int tiebreak) => TryScale(record, source, out ulong nanoseconds)
        ? new((long)(nanoseconds >> 32), (nanoseconds << 32) | (uint)tiebreak)
        : Of(source.ToTimestamp(record.Ticks), tiebreak);

    /// <summary>The time in a packet's key, or the nearest within <see cref="ClampLimit"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static long ClampedNanoseconds(in PacketRecord record, CaptureInterface source) =>
        TryScale(record, source, out ulong nanoseconds) ? (long)Math.Min(nanoseconds, ClampLimit) : Clamp(record.Ticks, source);

    /// <summary>The <see cref="ClampedNanoseconds"/> of each of one or more records.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void ClampAll(ReadOnlySpan<PacketRecord> records, CaptureInterface[] interfaces, Span<long> times)
    {
        times = times[..records.Length];
        for (int i = ScaleLeading(records, interfaces[records[0].Interface], times); i < records.Length; i++)
            times[i] = ClampedNanoseconds(records[i], interfaces[records[i].Interface]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int CompareTo(TimeKey other) => High != other.High ? (High < other.High ? -1 : 1) : Low < other.Low ? -1 : Low > other.Low ? 1 : 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool TryScale(in PacketRecord record, CaptureInterface source, out ulong nanoseconds)
    {
        ulong scale = source.NanosecondsPerTick;
        if (record.Kind == RecordKind.Simple)
        {
            nanoseconds = record.Ticks;
            return true;
        }

        nanoseconds = record.Ticks * scale;
        return source.TimeOffsetSeconds == 0 && (scale == 1 || (scale - 1 < 1024 && record.Ticks >> 54 == 0));
    }

    /// <summary>Does the leading records that are on the first one's interface and need only a multiplication. Returns how many.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static int ScaleLeading(ReadOnlySpan<PacketRecord> records, CaptureInterface source, Span<long> times)
    {
        ulong scale = source.NanosecondsPerTick;
        if (scale == 0 || source.TimeOffsetSeconds != 0)
            return 0;

        (ulong mostTicks, int index) = (ClampLimit / scale, records[0].Interface);
        for (int i = 0; i < records.Length; i++)
        {
            ref readonly PacketRecord record = ref records[i];
            if (record.Interface != index || record.Ticks > mostTicks || record.Kind == RecordKind.Simple)
                return i;
            times[i] = (long)(record.Ticks * scale);
        }

        return records.Length;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static long Clamp(ulong ticks, CaptureInterface source) => (long)Int128.Clamp(source.ToTimestamp(ticks).UnixNanoseconds, -ClampLimit, ClampLimit);

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static TimeKey Of(Timestamp time, int tiebreak) => new((long)(time.UnixNanoseconds >> 32), ((ulong)time.UnixNanoseconds << 32) | (uint)tiebreak);
}
