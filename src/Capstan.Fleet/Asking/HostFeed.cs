using Capstan.Editing.Changing;
using Capstan.Editing.Merging;
using Capstan.Fleet.Wire;
using Capstan.Live;
using Capstan.Live.Store.Folder;

namespace Capstan.Fleet.Asking;

/// <summary>One host's packets for the thread that reads a query, and what is known so far of its answer.</summary>
internal sealed class HostFeed(HostLink link, Search search, MergedSection section, FleetOptions options) : IPacketSource
{
    /// <summary>A follower that is no further behind than this has had all that there is.</summary>
    private const long Lag = 2 * Period.Second;

    /// <summary>With a clock that is further off, a window does not mean the same on the host.</summary>
    private static readonly TimeSpan ClockTolerance = TimeSpan.FromSeconds(15);

    private readonly PartReader _reader = new(link.Host, section);
    private readonly Dictionary<(string? Source, Timestamp From), CaptureGap> _gaps = [];
    private IEnumerator<PacketBatch>? _batches;
    private PacketBatch? _peeked;
    private PartEnd? _pending, _reached;
    private StoreCoverage? _coverage;
    private string? _failure;
    private long _packets, _bytes;
    private CaptureInterface? _lastSource;
    private ulong _lastTicks;

    public HostLink Link => link;

    public IEnumerable<CaptureInterface> Interfaces => _reader.Interfaces;

    /// <summary>What the host says that it kept and cut of the parts so far.</summary>
    public ChangeTally Tally { get; } = new();

    public bool HasEnded { get; private set; }

    /// <summary>Waits for packets, and leaves them to be read. False if there are no more.</summary>
    public bool Peek() => (_peeked ??= ReadBatch()) is not null;

    public PacketBatch? ReadBatch()
    {
        PacketBatch? batch = Interlocked.Exchange(ref _peeked, null);
        while (batch is null && (batch = TryRead()) is null && !HasEnded)
            link.Parts.WaitToReadAsync().AsTask().Wait();
        return batch;
    }

    /// <summary>Null if no packets have come.</summary>
    public PacketBatch? TryRead()
    {
        try
        {
            while (!HasEnded && _batches?.MoveNext() != true)
            {
                Reach(Interlocked.Exchange(ref _pending, null));
                _batches = null;
                if (!link.Parts.TryRead(out Part? part))
                {
                    HasEnded = link.Parts.Completion.IsCompleted;
                    return null;
                }

                if (search.Anonymity is not null)
                    Note(part.End.Tally ?? throw new InvalidDataException("it is not anonymised, and so was left out"));
                (_batches, _pending) = (_reader.Read(part.Capture).GetEnumerator(), part.End);
                Note(part.End.Coverage);
            }

            return HasEnded ? null : _batches!.Current;
        }
        catch (Exception error) when (error is CaptureFormatException or InvalidDataException)
        {
            (_failure, HasEnded) = ($"its answer is damaged: {error.Message}", true);
            return null;
        }
    }

    /// <summary>Counts a packet that was delivered. What a host says it sent is believed only where no packets travel.</summary>
    public void Count(CaptureInterface source, in PacketRecord record) =>
        (_packets, _bytes, _lastSource, _lastTicks) = (_packets + 1, _bytes + record.OriginalLength, source, record.Ticks);

    /// <summary>The time that an answer which is not whole may lack, for readers of the file that see only its gaps.</summary>
    public CaptureGap? Missing(HostAnswer answer)
    {
        if (answer.Failure is null || (_reached is { IsLast: true } && !link.HasTwin && _failure is null))
            return null;
        Timestamp to = search.To ?? Timestamp.Now;
        Timestamp from = (link.HasTwin ? null : _lastSource?.ToTimestamp(_lastTicks)) ?? search.From ?? answer.Coverage?.FirstTime ?? default;
        return new(null, from < to ? from : to, to, $"{HostAnswer.FailurePrefix}{link.Host} is not whole: {answer.Failure}", isOpen: false);
    }

    /// <param name="isLimitReached">Whether the query has had all the packets that it wanted.</param>
    public HostAnswer GetAnswer(bool isLimitReached)
    {
        (long packets, long bytes) = search.Mode == SearchMode.Count ? (_reached?.Packets ?? 0, _reached?.Bytes ?? 0) : (_packets, _bytes);
        bool mayEnd = _reached is { IsLast: true } || (link.HasAnswered && (isLimitReached || search.Mode == SearchMode.Follow));
        string? failure = _failure ?? link.Failure
            ?? (link.SilentSince is { } since ? $"it has been silent since {since:O}" : null)
            ?? (link.HasTwin ? "two hosts have this name, or its store was replaced, so packets of one of them are missing" : null)
            ?? (_coverage is { HasFailed: true } ? "some of its files could not be read" : null)
            ?? (mayEnd ? null : link.HasAnswered ? "the query was stopped" : "it did not answer");

        List<CaptureGap> gaps = [.. _gaps.Values];
        if (search.Mode == SearchMode.Follow && !isLimitReached && _reached is { IsLast: false, Cursor.Time: var time } && _coverage is { FirstTime: { } first, LastTime: { } last }
            && time < Period.Of(last) - Lag)
        {
            gaps.Add(new(null, new(Math.Max(time, Period.Of(first))), last, "the query was stopped", isOpen: false));
        }

        StoreCoverage? coverage = _coverage is null ? null : _coverage with { Name = link.Host, Packets = packets, Gaps = [.. gaps.OrderBy(static gap => gap.From)] };
        return new HostAnswer(link.Host, link.HasAnswered, failure, packets, bytes, coverage);
    }

    private void Reach(PartEnd? end) => _reached = end ?? _reached;

    private void Note(PartTally tally)
    {
        (Tally.Anonymized, Tally.KeptBytes) = (Tally.Anonymized + tally.Packets, Tally.KeptBytes + tally.KeptBytes);
        foreach (TrafficCut cut in tally.Cuts)
            Tally.AddCut(cut.After, cut.Packets, cut.Bytes);
        if (Tally.Cuts.Count > PartTally.MostCuts)
            throw new InvalidDataException("it tells of too many kinds of header");
    }

    /// <summary>A follower keeps what earlier sessions told, since the host forgets it with its files.</summary>
    private void Note(StoreCoverage? coverage)
    {
        if (coverage is null)
            return;
        bool follows = search.Mode == SearchMode.Follow;
        if ((search.From ?? search.To) is not null && link.ClockOffset is { } offset && offset.Duration() > ClockTolerance)
        {
            string error = FormattableString.Invariant($"{offset.Duration().TotalSeconds:0} s {(offset > TimeSpan.Zero ? "ahead of" : "behind")}");
            if (_coverage is null)
                options.Warn(CaptureWarningKind.Unreliable, $"the clock of {link.Host} is {error} this machine's, and its window goes by its own clock");
            coverage = coverage with { HasStrayTimes = true };
        }

        if (!follows)
            _gaps.Clear();
        foreach (CaptureGap gap in coverage.Gaps)
        {
            bool isKnown = _gaps.TryGetValue((gap.InterfaceName, gap.From), out CaptureGap? known);
            if (!isKnown && _gaps.Count >= 50 * PartEnd.MostGaps)
                throw new InvalidDataException("it has too many gaps");
            _gaps[(gap.InterfaceName, gap.From)] = known?.To > gap.To ? known : gap;
            if (follows && !isKnown)
                options.Warn(CaptureWarningKind.Degraded, $"{link.Host}: {StoreCoverage.Describe(gap, TimeZoneInfo.Local)}");
        }

        if (follows && coverage.Dropped > (_coverage?.Dropped ?? 0))
            options.Warn(CaptureWarningKind.PacketsDropped, $"{link.Host}: {PacketCounts.Dropped(coverage.Dropped - (_coverage?.Dropped ?? 0))} while recording");
        _coverage = _coverage is not { } earlier || !follows ? coverage : coverage with
        {
            FirstTime = earlier.FirstTime ?? coverage.FirstTime,
            StartsBeforeStore = earlier.StartsBeforeStore && coverage.StartsBeforeStore,
            Dropped = Math.Max(earlier.Dropped, coverage.Dropped),
            CutOff = Math.Max(earlier.CutOff, coverage.CutOff),
            HasFailed = earlier.HasFailed || coverage.HasFailed,
        };
    }
}
