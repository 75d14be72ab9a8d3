using System.Collections.Concurrent;
using Capstan.Analysis.Gaps;
using Capstan.Reading;
using Capstan.Reading.Indexing;
using Capstan.Reading.Scanning;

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
    private WindowWatch? _watch;
    private CaptureReader? _reader;
    private CaptureSection? _originSection;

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

    /// <summary>The time that <c>+30s</c> counts from, and whose day <c>21:18</c> is on. If null, that is each input's own first packet.</summary>
    /// <remarks>To treat several files as one capture, set it to the earliest of their first packets before reading them. A merger does so itself.</remarks>
    public Timestamp? Origin
    {
        get;
        set => (field, _watch) = (value, value == field ? _watch : null);
    }

    /// <summary>Whether a bound depends on the first packet, and no <see cref="Origin"/> is set.</summary>
    public bool NeedsOrigin => Origin is null && (From is { IsFixed: false } || To is { IsFixed: false });

    /// <summary>What is wrong with the window, going by all that was read so far: it is reversed, lies wholly outside the packets' times,
    /// or has a time of day while they span several days. Look after the last input.</summary>
    public IReadOnlyList<CaptureWarning> Warnings =>
    [
        .. Watches.Select(static watch => watch.DescribeProblem()).OfType<string>().Distinct()
            .Select(static problem => new CaptureWarning(CaptureWarningKind.Unreliable, problem)),
    ];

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

    /// <summary>Every window so far. Copies add theirs, on any thread.</summary>
    private ConcurrentQueue<WindowWatch> Watches { get; init; } = new();

    private bool HasWindow => From is not null || To is not null;

    /// <summary>Reads batches and removes the packets that are not selected. It stops reading once no later packet can be.</summary>
    /// <remarks>If the file has a <see cref="CaptureIndex"/>, packets outside the ranges or the window are jumped over. Every block is still delivered.
    /// A large file is filtered on several cores, and its packets still come in order. Each batch is valid until the next is asked for.</remarks>
    /// <exception cref="FilterException">The filter fits none of the input's interfaces.</exception>
    public IEnumerable<PacketBatch> Read(CaptureReader reader)
    {
        ArgumentNullException.ThrowIfNull(reader);
        return Read(reader, ScanPlan.Default);
    }

    /// <summary>Reads as <see cref="Read(CaptureReader)"/> does, for making a copy. A gap is stated some time after it starts, so if the selection
    /// ends before a file does, the later blocks that state gaps within it follow. Each batch is valid until the next is asked for.</summary>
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
        if (batch is { FirstNumber: 1, Count: > 0 } && batch.Section != _originSection)
            StartInput();
        Keep(batch);
    }

    /// <summary>The same conditions with a count of their own. Their warnings are this one's.</summary>
    internal PacketSelector Copy(long? limit, Timestamp? origin = null) =>
        new() { Ranges = Ranges, Filter = Filter, From = From, To = To, Limit = limit, Origin = Origin ?? origin, Watches = Watches };

    /// <summary>Notes that the reading ended before the input did.</summary>
    internal void StopEarly() => _watch?.IsPartial = true;

    /// <summary>Whether a span of time touches the window of any input. With no packet to count a relative window from, any does.</summary>
    internal bool WindowTouches(Timestamp from, Timestamp to) =>
        Watches.IsEmpty || Watches.Any(watch => to >= watch.Window.From && from <= watch.Window.To);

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
        if (reader != _reader)
            StartInput();
        _reader = reader;
        FilterFit? fit = Filter is null ? null : new FilterFit(Filter, reader);
        long lastNumber = _ranges?.Select(static range => range.Last).DefaultIfEmpty().Max() ?? long.MaxValue;
        long? endOfSkipping = null;

        // Reading ends at the last number or at the limit, so a jump must not pass either and go on to later blocks or damage.
        Func<Stretch, bool> isUnwanted = stretch =>
        {
            if (stretch.HasTimes)
                _watch?.Add(new(stretch.Earliest, stretch.Latest));
            return stretch.LastNumber < lastNumber && !IsFull && (IsOutsideWindow(stretch) || IsOutsideRanges(stretch));
        };
        foreach ((PacketBatch batch, bool isSelected) in new ParallelScan(reader, plan, Fork, CreateHarvest).Read())
        {
            bool hasPackets = batch.Count > 0;
            bool isLast = hasPackets && batch[batch.Count - 1].Number >= lastNumber;
            yield return isSelected ? Admit(batch) : Select(batch, fit);

            // With a limit of 0 this still passes the interfaces, which make the empty result a valid capture.
            HasStoppedEarly = isLast || (hasPackets && IsFull && fit is not { FitsAny: false });
            if (HasStoppedEarly)
            {
                StopEarly();
                break;
            }

            if (_ranges is not null || HasWindow)
                reader.SkipStretches(isUnwanted);
        }

        fit?.ThrowIfNoneFits();

        Harvest CreateHarvest() => _watch is null ? createHarvest() : new WindowHarvest(createHarvest(), _watch);

        // The harvest applies the window.
        void KeepMatches(PacketBatch batch) => Filter?.Apply(batch);

        Action<PacketBatch>? Fork()
        {
            if (_ranges is not null || fit is { FitsAny: false } || (HasWindow && _watch is null))
                return null;

            // Jumping beats a second core.
            endOfSkipping ??= HasWindow ? reader.FindEndOfSkipping(IsOutsideWindow) : 0;
            return reader.Offset < endOfSkipping ? null : KeepMatches;
        }
    }

    private PacketBatch Admit(PacketBatch batch)
    {
        if (Limit is { } limit)
            batch.Count = (int)Math.Clamp(limit - Selected, 0, batch.Count);
        Selected += batch.Count;
        return batch;
    }

    private bool IsOutsideWindow(Stretch stretch) =>
        HasWindow && (!stretch.HasTimes || (_watch is not null && _watch.Window.Misses(new(stretch.Earliest, stretch.Latest))));

    // The packet that a relative time counts from must be read, whatever its number.
    private bool IsOutsideRanges(Stretch stretch) =>
        _ranges is not null && (!HasWindow || _watch is not null)
        && !Array.Exists(_ranges, range => range.First <= stretch.LastNumber && range.Last > stretch.PacketsBefore);

    private PacketBatch Select(PacketBatch batch, FilterFit? fit)
    {
        fit?.Check(hasPackets: batch.Count > 0);
        if (fit is { FitsAny: false })
        {
            FixWindow(batch);
            _watch?.Add(TimeWindow.Measure(batch));
            batch.Count = 0;
        }

        Keep(batch);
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

    /// <summary>Lets the next packet fix the window anew, if each input has its own.</summary>
    private void StartInput()
    {
        if (NeedsOrigin)
            _watch = null;
    }

    /// <summary>Makes the bounds into instants, as soon as there is a time to count from.</summary>
    private void FixWindow(PacketBatch batch)
    {
        if (_watch is not null || !HasWindow)
            return;

        Timestamp? origin = NeedsOrigin ? null : Origin.GetValueOrDefault();
        for (int i = 0; origin is null && i < batch.Count; i++)
            origin = batch[i].HasTimestamp ? batch[i].Timestamp : null;
        if (origin is null)
            return;

        (_watch, _originSection) = (new WindowWatch(From, To, origin.Value), batch.Section);
        Watches.Enqueue(_watch);
    }

    private void Keep(PacketBatch batch)
    {
        FixWindow(batch);
        if (_watch is not null)
            _watch.Add(_watch.Window.Apply(batch));
        else if (HasWindow)
            batch.Count = 0;
        if (_ranges is not null && batch.Count > 0)
            KeepRanges(batch, _ranges);
        Filter?.Apply(batch);
        Admit(batch);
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
