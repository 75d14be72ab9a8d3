using Capstan.PcapNg;

namespace Capstan.Editing.Edits;

/// <summary>Moves the times of one interface: exactly by an offset, or to the nearest nanosecond if there is drift too.</summary>
internal sealed class TimeShift
{
    private readonly CaptureInterface _source;
    private readonly ClockCorrection _correction;
    private readonly string? _inputName;
    private readonly Int128 _offsetSeconds;
    private readonly Int128 _ticks;
    private readonly bool _needsNanoseconds;

    public TimeShift(CaptureInterface source, ClockCorrection correction, string? inputName = null)
    {
        (_source, _correction, _inputName, _offsetSeconds) = (source, correction, inputName, source.TimeOffsetSeconds);
        Int128 nanoseconds = correction.OffsetNanoseconds;
        if (correction.Drift != 0)
        {
            // Drift can take a time to before a late origin, so that origin goes.
            (_offsetSeconds, _needsNanoseconds) = (Math.Min(0, source.TimeOffsetSeconds), true);
            return;
        }

        // Ticks cannot go below a clock's offset, so where there is one it takes the whole seconds.
        if (source.TimeOffsetSeconds != 0)
        {
            Int128 seconds = (nanoseconds < 0 ? nanoseconds - (Timestamp.NanosecondsPerSecond - 1) : nanoseconds) / Timestamp.NanosecondsPerSecond;
            _offsetSeconds += seconds;
            nanoseconds -= seconds * Timestamp.NanosecondsPerSecond;
        }

        (TimestampResolution clock, Int128 size) = (source.Resolution, Int128.Abs(nanoseconds));
        if (size == 0)
            return;
        if (clock.ToTicks(size) is { } ticks && clock.IsWholeNanoseconds(ticks) && clock.ToNanoseconds(ticks) == (UInt128)size)
            _ticks = Int128.Sign(nanoseconds) * (Int128)ticks;
        else
            (_ticks, _needsNanoseconds) = (nanoseconds, true);
    }

    public static void Apply(PacketBatch batch, ReadOnlySpan<InterfaceEdit> interfaces)
    {
        Span<PacketRecord> records = batch.Records;
        while (!records.IsEmpty)
            records = records[interfaces[records[0].Interface].Shift.MoveRun(records)..];
    }

    /// <summary>Makes an interface's options state the clock that the moved ticks count on.</summary>
    public void EditClock(List<PcapNgOption> options, WarningLog warnings)
    {
        if (_offsetSeconds != _source.TimeOffsetSeconds)
        {
            options.RemoveAll(InterfaceOptions.TimeOffset.Matches);
            if (_offsetSeconds != (long)_offsetSeconds)
                throw OutOfRange(0, isTooEarly: false);
            if (_offsetSeconds != 0)
                options.Add(InterfaceOptions.TimeOffset.Create((long)_offsetSeconds));
        }

        if (!_needsNanoseconds)
            return;
        options.RemoveAll(InterfaceOptions.Resolution.Matches);
        options.Add(InterfaceOptions.Resolution.Create(TimestampResolution.Nanoseconds));
        if (_source.NanosecondsPerTick == 0)
            warnings.Add(CaptureWarningKind.TimeChanged, $"a clock that counts in {_source.Resolution} cannot state the shift, so its times were cut to nanoseconds");
    }

    public PcapNgBlock Move(InterfaceStatisticsBlock block)
    {
        IEnumerable<PcapNgOption> options = block.Options.Select(option =>
            option is { IsValid: true, Type: OptionType<ulong> time } && (time == StatisticsOptions.StartTicks || time == StatisticsOptions.EndTicks)
                ? time.Create(MoveIfSet(time.Read(option.Value.Span, block.ByteOrder)))
                : option);
        return new InterfaceStatisticsBlock(new BlockBytes(new InterfaceStatisticsBlock(block.InterfaceId, MoveIfSet(block.Ticks)).Rebuild(block.ByteOrder, options), block.ByteOrder));
    }

    public ulong Move(ulong ticks)
    {
        Int128 moved = _correction.Drift != 0
            ? _correction.Apply(_source.ToTimestamp(ticks)).UnixNanoseconds - (_offsetSeconds * Timestamp.NanosecondsPerSecond)
            : (_needsNanoseconds ? (Int128)_source.Resolution.ToNanoseconds(ticks) : ticks) + _ticks;
        return moved >> 64 == 0 ? (ulong)moved : throw OutOfRange(ticks, isTooEarly: moved < 0);
    }

    /// <summary>Moves the leading records that are on one interface, and returns how many those are.</summary>
    private int MoveRun(Span<PacketRecord> records)
    {
        // Nearly always one addition of 64 bits does it, and gives a sum with its top bit clear.
        bool isPlain = !_needsNanoseconds && _ticks == (long)_ticks;
        (long step, int source, int count) = ((long)_ticks, records[0].Interface, 0);
        for (; count < records.Length && records[count].Interface == source; count++)
        {
            ref PacketRecord record = ref records[count];
            long ticks = (long)record.Ticks;
            if (record.Kind != RecordKind.Simple)
                record.Ticks = isPlain && (ticks | (ticks + step)) >= 0 ? (ulong)(ticks + step) : Move(record.Ticks);
        }

        return count;
    }

    // Writers put 0 in statistics for a time that they do not know.
    private ulong MoveIfSet(ulong ticks) => ticks == 0 && (_source.TimeOffsetSeconds == 0 || _correction.Drift != 0) ? 0 : Move(ticks);

    private NotSupportedException OutOfRange(ulong ticks, bool isTooEarly)
    {
        string time = _inputName is null ? $"{_source.ToTimestamp(ticks)}" : $"{_source.ToTimestamp(ticks)} in {_inputName}";
        return new($"the shift moves the time {time} {(isTooEarly ? "to before 1970" : "out of the range of its interface's clock")}");
    }
}
