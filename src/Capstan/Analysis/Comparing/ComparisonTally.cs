namespace Capstan.Analysis.Comparing;

/// <summary>Adds up the fates of packets by flow and through time.</summary>
internal sealed class ComparisonTally
{
    private const int MostIntervals = 240;

    /// <summary>The first slots take the packets of unlisted conversations, one for each direction.</summary>
    private const int FirstFlowSlot = 3;

    private static readonly int Slots = FirstFlowSlot + (2 * CaptureComparer.MaxConversations);

    private readonly Alignment _alignment;
    private readonly long _start, _end, _interval = 1000;
    private readonly (long Matched, long Lost, double DelaySum, long MostDelay)[] _timeline;
    private readonly Counts[] _slots = new Counts[Slots];

    /// <summary>What every match changes lies apart from the other counts, so that more of it stays in the cache.</summary>
    private readonly Arrivals[] _arrivals = new Arrivals[Slots];
    private readonly (int Slot, int Lean, long Delay, long SendingOrder)[] _waiting = new (int, int, long, long)[256];
    private int _waitingCount;
    private long _firstMatch = long.MaxValue, _step, _stepStart;

    public ComparisonTally(Alignment alignment, Survey first, Survey second)
    {
        _alignment = alignment;
        if (alignment.IsFound)
            (_start, _end) = (Math.Max(first.Start, alignment.ToFirstClock(second.Start)), Math.Min(first.End, alignment.ToFirstClock(second.End)));
        else if (!first.IsEmpty)
            (_start, _end) = (first.Start, first.End);
        _end = Math.Max(_start, _end);

        // Steps of 1, 2, 5, 10 and so on.
        for (int step = 0; (_end - _start) / _interval >= MostIntervals; step++)
            _interval = step % 3 == 1 ? _interval / 2 * 5 : _interval * 2;
        _stepStart = _start;
        _timeline = new (long, long, double, long)[((_end - _start) / _interval) + 1];
    }

    public void AddMatch(int flow, TravelDirection direction, long firstTime, long difference, long sendingOrder)
    {
        long delay = Math.Max(0, direction == TravelDirection.SecondToFirst ? -difference : difference);
        int lean = (direction == TravelDirection.FirstToSecond ? 1 : 0) - (direction == TravelDirection.SecondToFirst ? 1 : 0);
        _waiting[_waitingCount++] = (SlotOf(flow, direction), lean, delay, sendingOrder);
        if (_waitingCount == _waiting.Length)
            CountWaiting();

        _firstMatch = Math.Min(_firstMatch, firstTime);
        ref (long Matched, long Lost, double DelaySum, long MostDelay) step = ref _timeline[StepOf(firstTime)];
        (step.Matched, step.DelaySum, step.MostDelay) = (step.Matched + 1, step.DelaySum + delay, Math.Max(step.MostDelay, delay));
    }

    public void AddDuplicate(int flow, TravelDirection direction) => _slots[SlotOf(flow, direction)].Duplicated++;

    public void AddMissing(int flow, uint hosts, long time, bool isInSecond)
    {
        TravelDirection likely = _alignment.DirectionBetween(hosts);
        ref Counts counts = ref _slots[SlotOf(flow, likely)];
        counts.Likely = likely;
        (isInSecond ? ref counts.OnlyInSecond : ref counts.OnlyInFirst)++;
        if (_alignment.IsFound && (time < _start || time > _end))
            (isInSecond ? ref counts.SecondOutside : ref counts.FirstOutside)++;
        else
            _timeline[StepOf(time)].Lost++;
    }

    public CaptureComparison Finish(FlowNumbers numbers, IReadOnlyList<string> warnings)
    {
        CountWaiting();
        for (int slot = 0; slot < FirstFlowSlot + (2 * numbers.Count); slot++)
            (_slots[slot].Matched, _slots[slot].Delays) = (_arrivals[slot].Matched, _arrivals[slot].Delays);
        Counts[] directions = _slots[..FirstFlowSlot];
        long unlisted = directions.Sum(static counts => counts.Packets);
        List<ComparedFlow> flows = [];
        for (int number = 0; number < numbers.Count; number++)
        {
            for (int flow = 2 * number; flow < (2 * number) + 2; flow++)
            {
                ref Counts counts = ref _slots[FirstFlowSlot + flow];
                if (counts.Packets == 0)
                    continue;
                long lean = counts.Matched > 0 ? _arrivals[FirstFlowSlot + flow].Lean : -_arrivals[FirstFlowSlot + (flow ^ 1)].Lean;
                TravelDirection direction = lean > 0 ? TravelDirection.FirstToSecond : lean < 0 ? TravelDirection.SecondToFirst : counts.Likely;
                directions[(int)direction].Add(counts);
                flows.Add(new(numbers[number], flow % 2 == 1, direction, counts.Summarize()));
            }
        }

        Counts total = default;
        foreach (Counts counts in directions)
            total.Add(counts);
        ClockEstimate? clock = total.Matched > 0 && _alignment.IsFound ? _alignment.EstimateAt(_firstMatch) : null;
        return new(total.Summarize())
        {
            Directions = Enum.GetValues<TravelDirection>().Where(way => directions[(int)way].Packets > 0).ToDictionary(way => way, way => directions[(int)way].Summarize()),
            Flows = FlowRank.Sort(flows),
            UnlistedPackets = unlisted,
            Clock = _alignment.IsTwoWay ? clock : null,
            OffsetWithDelaySeconds = _alignment.IsTwoWay ? null : clock?.OffsetSeconds,
            OverlapStart = clock is null ? null : new Timestamp(_start),
            OverlapEnd = clock is null ? null : new Timestamp(_end),
            Timeline = total.Matched == 0 ? [] : [.. _timeline.Select((step, index) => new ComparisonInterval(
                new Timestamp(_start + (index * _interval)), step.Matched, step.Lost, step.Matched == 0 ? null : step.DelaySum / step.Matched / 1e9, step.Matched == 0 ? null : step.MostDelay / 1e9))],
            IntervalSeconds = _interval / 1e9,
            Warnings = [.. warnings.Select(static message => new CaptureWarning(CaptureWarningKind.Unreliable, message))],
        };
    }

    private static int SlotOf(int flow, TravelDirection direction) => flow == FlowNumbers.Unlisted ? (int)direction : FirstFlowSlot + flow;

    /// <summary>Matches are counted in short loops over many, so that the cache misses on their flows overlap.</summary>
    private void CountWaiting()
    {
        ReadOnlySpan<(int Slot, int Lean, long Delay, long SendingOrder)> waiting = _waiting.AsSpan(0, _waitingCount);
        foreach ((int slot, int lean, _, long order) in waiting)
        {
            ref Arrivals flow = ref _arrivals[slot];
            (flow.Matched, flow.Lean) = (flow.Matched + 1, flow.Lean + lean);
            if (order > flow.LatestSent)
                flow.LatestSent = order;
            else if (slot >= FirstFlowSlot)
                _slots[slot].Reordered++;
        }

        foreach ((int slot, _, long delay, _) in waiting)
            _arrivals[slot].Delays.Add(delay);
        _waitingCount = 0;
    }

    /// <summary>Nearly every packet is in the step of the one before, which spares a division.</summary>
    private long StepOf(long time)
    {
        if ((ulong)(time - _stepStart) >= (ulong)_interval)
        {
            _step = (Math.Clamp(time, _start, _end) - _start) / _interval;
            _stepStart = _start + (_step * _interval);
        }

        return _step;
    }

    private struct Arrivals
    {
        public long Matched, LatestSent;

        /// <summary>Matches from first to second, less those the other way.</summary>
        public long Lean;
        public DelayHistogram Delays;
    }

    private struct Counts
    {
        public DelayHistogram Delays;
        public long Matched, OnlyInFirst, OnlyInSecond, FirstOutside, SecondOutside, Duplicated, Reordered;
        public TravelDirection Likely;

        public readonly long Packets => Matched + OnlyInFirst + OnlyInSecond + Duplicated;

        public void Add(in Counts other)
        {
            (Matched, OnlyInFirst, OnlyInSecond) = (Matched + other.Matched, OnlyInFirst + other.OnlyInFirst, OnlyInSecond + other.OnlyInSecond);
            (FirstOutside, SecondOutside) = (FirstOutside + other.FirstOutside, SecondOutside + other.SecondOutside);
            (Duplicated, Reordered) = (Duplicated + other.Duplicated, Reordered + other.Reordered);
            Delays.Add(other.Delays);
        }

        public readonly ComparisonCounts Summarize() => new(Matched, OnlyInFirst, OnlyInSecond, FirstOutside, SecondOutside, Duplicated, Reordered, Delays.Summarize(Matched));
    }
}
