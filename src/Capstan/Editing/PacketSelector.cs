using Capstan.Files.Indexing;
using Capstan.Gaps;
using Capstan.Scanning;

namespace Capstan;

/// <summary>Chooses packets by number, time, filter and count. It keeps count, so use one instance for one job.</summary>
/// <example><code>
/// var selector = new PacketSelector { From = TimeBound.Parse("+30s"), Limit = 100 };
/// foreach (PacketBatch batch in selector.Read(reader))
///     writer.Write(batch);
/// </code></example>
public sealed class PacketSelector
{
    private readonly PacketRange[]? _ranges;
    private Timestamp? _firstTime;

    /// <summary>The numbers to select, counted in each input before any other test; null for all.</summary>
    public IReadOnlyList<PacketRange>? Ranges
    {
        get => _ranges;
        init => _ranges = value?.OrderBy(static range => range.First).ToArray();
    }

    /// <summary>The earliest time to select. A packet that has no time is outside every window.</summary>
    public TimeBound? From { get; init; }

    /// <summary>The earliest time that is too late.</summary>
    public TimeBound? To { get; init; }

    /// <summary>The filter that packets must match.</summary>
    public PacketFilter? Filter { get; init; }

    /// <summary>The most packets to select, over all inputs together.</summary>
    public long? Limit { get; init; }

    /// <summary>The packets selected so far.</summary>
    public long Selected { get; private set; }

    /// <summary>Whether no condition is set.</summary>
    public bool SelectsAll => SelectsByCountAlone && Limit is null;

    /// <summary>Whether no condition is set, but perhaps <see cref="Limit"/>.</summary>
    public bool SelectsByCountAlone => _ranges is null && From is null && To is null && Filter is null;

    /// <summary>Whether <see cref="Limit"/> is reached.</summary>
    public bool IsFull => Selected >= Limit;

    /// <summary>Whether the last reading ended at the last packet that could be selected, and not at the end of its input.</summary>
    internal bool HasStoppedEarly { get; private set; }

    private bool HasWindow => From is not null || To is not null;

    private (Timestamp From, Timestamp To) Window => (
        From?.Resolve(_firstTime.GetValueOrDefault()) ?? new Timestamp(Int128.MinValue),
        To?.Resolve(_firstTime.GetValueOrDefault()) ?? new Timestamp(Int128.MaxValue));

    /// <summary>Reads batches and removes the packets that are not selected. It stops reading once no later packet can be.</summary>
    /// <remarks>If the file has a <see cref="CaptureIndex"/>, packets outside the ranges or the window are jumped over. Every block is still delivered.
    /// A large file is filtered on several cores, and its packets still come in order.</remarks>
    /// <exception cref="FilterException">The filter fits none of the input's interfaces.</exception>
    public IEnumerable<PacketBatch> Read(CaptureReader reader)
    {
        ArgumentNullException.ThrowIfNull(reader);
        return Read(reader, ScanPlan.Default);
    }

    /// <summary>Reads as <see cref="Read(CaptureReader)"/> does, for making a copy. A gap is stated some time after it starts, so if the selection
    /// ends before a file does, the later blocks that state gaps within it follow.</summary>
    /// <exception cref="FilterException">The filter fits none of the input's interfaces.</exception>
    public IEnumerable<PacketBatch> ReadWithGaps(CaptureReader reader)
    {
        ArgumentNullException.ThrowIfNull(reader);
        return GapSearch.ReadWithNotices(reader, this);
    }

    /// <summary>Reads to the end and returns how many packets were selected. A large file is read on several cores.</summary>
    /// <remarks>If damage ends the reading, <see cref="Selected"/> has the count up to there.</remarks>
    /// <exception cref="FilterException">The filter fits none of the input's interfaces.</exception>
    public long Count(CaptureReader reader)
    {
        ArgumentNullException.ThrowIfNull(reader);
        long before = Selected;
        Scan(reader, default(NoTally));
        return Selected - before;
    }

    /// <summary>Removes from a batch the packets that are not selected.</summary>
    public void Apply(PacketBatch batch)
    {
        ArgumentNullException.ThrowIfNull(batch);
        if (HasWindow)
            FindFirstTime(batch);
        if (_ranges is not null && batch.Count > 0)
            KeepRanges(batch, _ranges);
        KeepMatches(batch);
        Admit(batch);
    }

    /// <summary>Whether a span of time touches the window. With no packet to count a relative window from, any does.</summary>
    internal bool WindowTouches(Timestamp from, Timestamp to) => !HasWindow || _firstTime is null || (to >= Window.From && from <= Window.To);

    internal IEnumerable<PacketBatch> Read(CaptureReader reader, ScanPlan plan)
    {
        // With nothing to leave out, another core could only make a copy.
        PacketBatch? target = null;
        return Read(reader, Filter is null && !HasWindow ? plan with { Cores = 1 } : plan, () => new PacketHarvest(target ??= new()));
    }

    /// <summary>Adds every selected packet to a tally. Other cores keep parts of it, unless a packet's fate depends on how many came before.</summary>
    internal void Scan<T>(CaptureReader reader, T tally, ScanPlan? plan = null)
        where T : ITally<T>, new()
    {
        plan ??= ScanPlan.Default;
        foreach (PacketBatch batch in Limit is null ? Read(reader, plan, () => new TallyHarvest<T>(Append)) : Read(reader, plan))
            tally.Add(batch);

        void Append(T part, long packets)
        {
            tally.Append(part);
            Selected += packets;
        }
    }

    private IEnumerable<PacketBatch> Read(CaptureReader reader, ScanPlan plan, Func<Harvest> createHarvest)
    {
        FilterFit? fit = Filter is null ? null : new FilterFit(Filter, reader);
        long lastNumber = _ranges?.Select(static range => range.Last).DefaultIfEmpty().Max() ?? long.MaxValue;
        long? endOfSkipping = null;

        // Reading ends at the last number or at the limit, so a jump must not pass either and go on to later blocks or damage.
        Func<Stretch, bool> isUnwanted = stretch => stretch.LastNumber < lastNumber && !IsFull && (IsOutsideWindow(stretch) || IsOutsideRanges(stretch));
        foreach ((PacketBatch batch, bool isSelected) in new ParallelScan(reader, plan, Fork, createHarvest).Read())
        {
            bool hasPackets = batch.Count > 0;
            bool isLast = hasPackets && batch[batch.Count - 1].Number >= lastNumber;
            yield return isSelected ? Admit(batch) : Select(batch, fit);

            // With a limit of 0 this still passes the interfaces, which make the empty result a valid capture.
            HasStoppedEarly = isLast || (hasPackets && IsFull && fit is not { FitsAny: false });
            if (HasStoppedEarly)
                break;
            if (_ranges is not null || HasWindow)
                reader.SkipStretches(isUnwanted);
        }

        fit?.ThrowIfNoneFits();

        Action<PacketBatch>? Fork()
        {
            if (_ranges is not null || fit is { FitsAny: false } || (HasWindow && _firstTime is null))
                return null;

            // Jumping beats a second core.
            endOfSkipping ??= HasWindow ? reader.FindEndOfSkipping(IsOutsideWindow) : 0;
            return reader.Offset < endOfSkipping ? null : KeepMatches;
        }
    }

    /// <summary>The tests that need no packet's number. They change nothing here, so several threads can run them.</summary>
    private void KeepMatches(PacketBatch batch)
    {
        if (HasWindow)
            KeepWindow(batch);
        Filter?.Apply(batch);
    }

    private PacketBatch Admit(PacketBatch batch)
    {
        if (Limit is { } limit)
            batch.Count = (int)Math.Clamp(limit - Selected, 0, batch.Count);
        Selected += batch.Count;
        return batch;
    }

    private bool IsOutsideWindow(Stretch stretch) =>
        HasWindow && (!stretch.HasTimes || (_firstTime is not null && (stretch.Latest < Window.From || stretch.Earliest >= Window.To)));

    // The packet that a relative time counts from must be read, whatever its number.
    private bool IsOutsideRanges(Stretch stretch) =>
        _ranges is not null && (!HasWindow || _firstTime is not null) && !Array.Exists(_ranges, range => range.First <= stretch.LastNumber && range.Last > stretch.PacketsBefore);

    private PacketBatch Select(PacketBatch batch, FilterFit? fit)
    {
        fit?.Check(hasPackets: batch.Count > 0);
        if (fit is { FitsAny: false })
        {
            FindFirstTime(batch);
            batch.Count = 0;
        }

        Apply(batch);
        return batch;
    }

    private static void KeepRanges(PacketBatch batch, ReadOnlySpan<PacketRange> ranges)
    {
        int kept = 0;
        foreach (ref readonly PacketRecord record in batch.Records)
        {
            long number = batch.FirstNumber + record.Ordinal;
            while (!ranges.IsEmpty && ranges[0].Last < number)
                ranges = ranges[1..];
            if (!ranges.IsEmpty && ranges[0].First <= number)
                batch.RecordArray[kept++] = record;
        }

        batch.Count = kept;
    }

    private void FindFirstTime(PacketBatch batch)
    {
        for (int i = 0; _firstTime is null && i < batch.Count; i++)
            _firstTime = batch[i].HasTimestamp ? batch[i].Timestamp : null;
    }

    private void KeepWindow(PacketBatch batch)
    {
        (Timestamp from, Timestamp to) = Window;
        int kept = 0;
        foreach (ref readonly PacketRecord record in batch.Records)
        {
            Timestamp time = batch.Interfaces[record.Interface].ToTimestamp(record.Ticks);
            if (record.Kind != RecordKind.Simple && time >= from && time < to)
                batch.RecordArray[kept++] = record;
        }

        batch.Count = kept;
    }

    private readonly struct NoTally : ITally<NoTally>
    {
        public void Add(PacketBatch batch)
        {
        }

        public void Append(NoTally later)
        {
        }
    }
}
