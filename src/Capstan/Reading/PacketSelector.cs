using System.Collections.Concurrent;
using Capstan.Reading;
using Capstan.Reading.Gaps;

namespace Capstan;

/// <summary>Chooses packets by number, time, filter, payload and count. It keeps count, so use one instance for one job.</summary>
/// <example><code>
/// var selector = new PacketSelector { From = TimeBound.Parse("+30s"), Limit = 100 };
/// foreach (PacketBatch batch in selector.Read(reader))
///     writer.Write(batch);
/// </code></example>
public sealed class PacketSelector
{
    private readonly PacketRange[]? _ranges;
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
        set => (field, Watch) = (value, value == field ? Watch : null);
    }

    /// <summary>Whether a bound depends on the first packet, and no <see cref="Origin"/> is set.</summary>
    internal bool NeedsOrigin => Origin is null && (From is { IsFixed: false } || To is { IsFixed: false });

    /// <summary>What is wrong with the window, going by all that was read so far: it is reversed, lies wholly outside the packets' times,
    /// or has a time of day while they span several days. Look after the last input.</summary>
    public IReadOnlyList<CaptureWarning> Warnings =>
    [
        .. Watches.Select(static watch => watch.DescribeProblem()).OfType<string>().Distinct()
            .Select(static problem => new CaptureWarning(CaptureWarningKind.Unreliable, problem)),
    ];

    /// <summary>The filter that packets must match.</summary>
    public PacketFilter? Filter { get; init; }

    /// <summary>What a packet's <see cref="DecodedPacket.Payload"/> must have. Each packet is searched alone.</summary>
    public PayloadPattern? Payload { get; init; }

    /// <summary>If set, <see cref="Payload"/> applies to the innermost packet, through these tunnels.</summary>
    public TunnelPorts? PayloadTunnels { get; init; }

    /// <summary>The most packets to select, over all inputs together.</summary>
    public long? Limit { get; init; }

    /// <summary>The packets selected so far.</summary>
    public long Selected { get; private set; }

    /// <summary>Whether no condition is set.</summary>
    public bool SelectsAll => SelectsByCountAlone && Limit is null;

    /// <summary>Whether no condition is set, but perhaps <see cref="Limit"/>.</summary>
    public bool SelectsByCountAlone => _ranges is null && From is null && To is null && !ReadsBytes;

    /// <summary>Whether <see cref="Limit"/> is reached.</summary>
    public bool IsFull => Selected >= Limit;

    /// <summary>Whether the last reading ended at the last packet that could be selected, and not at the end of its input.</summary>
    internal bool HasStoppedEarly { get; set; }

    /// <summary>The current input's window, once there is a time to count it from.</summary>
    internal WindowWatch? Watch { get; private set; }

    internal bool HasWindow => From is not null || To is not null;

    private bool ReadsBytes => Filter is not null || Payload is not null;

    /// <summary>Every window so far. Copies add theirs, on any thread.</summary>
    private ConcurrentQueue<WindowWatch> Watches { get; init; } = new();

    /// <summary>Reads batches and removes the packets that are not selected. It stops reading once no later packet can be.</summary>
    /// <remarks>If the file has a <see cref="CaptureIndex"/>, packets outside the ranges or the window are jumped over, and so are those
    /// without the addresses, ports or protocols that the filter needs. Every block is still delivered.
    /// A large file is filtered on several cores, and its packets still come in order. Each batch is valid until the next is asked for.</remarks>
    /// <exception cref="FilterException">The filter fits none of the input's interfaces.</exception>
    public IEnumerable<PacketBatch> Read(CaptureReader reader)
    {
        ArgumentNullException.ThrowIfNull(reader);

        // With nothing to leave out, another core would only move the packets to its cache.
        return new PacketPipeline(this) { UsesStripes = ReadsBytes || HasWindow }.Read(reader);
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

        // With no filter, nothing reads a stripe again, so fewer turns are worth more than staying in the cache.
        new PacketPipeline(this) { OnlyCounts = true, StripeLength = PacketPipeline.UsualStripeLength * (ReadsBytes ? 1 : 2) }.ForEach(reader, static _ => { });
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

    /// <summary>The same conditions with a count of their own, for one of several inputs that are read at once. Any thread can ask.</summary>
    /// <param name="inTurn">Gets, on any thread, the steps that give the filter's warnings. Run them in the order of the inputs, and each warning is given once.</param>
    /// <exception cref="InvalidOperationException">The selection depends on earlier inputs: it has a <see cref="Limit"/>, or <see cref="NeedsOrigin"/>.</exception>
    internal PacketSelector Branch(Action<Action> inTurn)
    {
        ArgumentNullException.ThrowIfNull(inTurn);
        if (Limit is not null || NeedsOrigin)
            throw new InvalidOperationException("A selector that has a limit or needs an origin must read its inputs one after another.");

        // One window is held against the times of all inputs.
        lock (Watches)
        {
            if (HasWindow && Watch is null)
                Watches.Enqueue(Watch = new WindowWatch(From, To, Origin.GetValueOrDefault()));
        }

        PacketSelector branch = Copy(Filter?.Branch(inTurn), limit: null, Origin);
        branch.Watch = Watch;
        return branch;
    }

    /// <summary>The same conditions with a count of their own. Their warnings are this one's.</summary>
    internal PacketSelector Copy(long? limit, Timestamp? origin = null) => Copy(Filter, limit, Origin ?? origin);

    /// <summary>Notes that the reading ended before the input did.</summary>
    internal void StopEarly() => Watch?.IsPartial = true;

    /// <summary>Whether a span of time touches the window of any input. With no packet to count a relative window from, any does.</summary>
    internal bool WindowTouches(Timestamp from, Timestamp to) =>
        Watches.IsEmpty || Watches.Any(watch => to >= watch.Window.From && from <= watch.Window.To);

    internal void StartReading(CaptureReader reader)
    {
        if (reader != _reader)
            StartInput();
        _reader = reader;
    }

    /// <summary>Makes every test.</summary>
    internal void Keep(PacketBatch batch)
    {
        FixWindow(batch);
        if (Watch is not null)
            Watch.Add(Watch.Window.Apply(batch));
        else if (HasWindow)
            batch.Count = 0;
        if (_ranges is not null && batch.Count > 0)
            KeepRanges(batch, _ranges);
        if (batch.Count > 0)
            Filter?.Apply(batch);
        KeepPayloads(batch);
        Admit(batch);
    }

    /// <summary>On any thread. It comes after the filter, which must see every first fragment.</summary>
    internal void KeepPayloads(PacketBatch batch) => Payload?.Apply(batch, PayloadTunnels);

    /// <summary>Counts packets that have passed the other tests, and removes those past the limit.</summary>
    internal void Admit(PacketBatch batch, int removedSince = 0)
    {
        if (Limit is { } limit)
            batch.Count = (int)Math.Clamp(limit - Selected, 0, batch.Count);
        Selected += batch.Count + removedSince;
    }

    /// <summary>Removes every packet, whose times still count for the window.</summary>
    internal void Discard(PacketBatch batch)
    {
        FixWindow(batch);
        Watch?.Add(TimeWindow.Measure(batch));
        batch.Count = 0;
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

    private PacketSelector Copy(PacketFilter? filter, long? limit, Timestamp? origin) => new()
    {
        Ranges = Ranges,
        Filter = filter,
        Payload = Payload,
        PayloadTunnels = PayloadTunnels,
        From = From,
        To = To,
        Limit = limit,
        Origin = origin,
        Watches = Watches,
    };

    /// <summary>Lets the next packet fix the window anew, if each input has its own.</summary>
    private void StartInput()
    {
        if (NeedsOrigin)
            Watch = null;
    }

    /// <summary>Makes the bounds into instants, as soon as there is a time to count from.</summary>
    private void FixWindow(PacketBatch batch)
    {
        if (Watch is not null || !HasWindow)
            return;

        Timestamp? origin = NeedsOrigin ? null : Origin.GetValueOrDefault();
        for (int i = 0; origin is null && i < batch.Count; i++)
            origin = batch[i].HasTimestamp ? batch[i].Timestamp : null;
        if (origin is null)
            return;

        (Watch, _originSection) = (new WindowWatch(From, To, origin.Value), batch.Section);
        Watches.Enqueue(Watch);
    }
}
