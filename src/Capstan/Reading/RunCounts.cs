using Capstan.PcapNg;

namespace Capstan.Reading;

/// <summary>
/// The counters in the statistics blocks of one interface of one section. A block counts from the start of its run, which can go through many
/// sections and files. Each of those is given only what the run gained in it, so that they add up.
/// </summary>
internal sealed class RunCounts(CaptureInterface source, RunCounts.Registry registry)
{
    private static readonly OptionType<ulong>[] Counters =
        [StatisticsOptions.Received, StatisticsOptions.DroppedByInterface, StatisticsOptions.DroppedBySystem, StatisticsOptions.Delivered];

    private Dictionary<Timestamp, Reading>? _byStart;
    private Reading? _current;

    /// <summary>The totals of runs that are not told apart any more.</summary>
    private ulong?[]? _settled;

    public ulong? Received => Total(0);

    public ulong? DroppedByInterface => Total(1);

    public ulong? DroppedBySystem => Total(2);

    public bool HasDeliveredNothing => _current?.Values[3] == 0;

    public IEnumerable<Timestamp> Starts => _byStart?.Keys ?? Enumerable.Empty<Timestamp>();

    /// <summary>Writers put 0 for a time that they do not know.</summary>
    public static Timestamp? StartOf(InterfaceStatisticsBlock block) =>
        block.Options.TryGet(StatisticsOptions.StartTicks, out ulong ticks) && ticks != 0 ? block.Interface?.ToTimestamp(ticks) : null;

    public static ulong Sum(ulong? first, ulong second) => ulong.CreateSaturating((UInt128)first.GetValueOrDefault() + second);

    /// <summary>The time of the last counts of the runs that started before a time.</summary>
    public Timestamp? LastTimeBefore(Timestamp time) => _byStart?.Where(pair => pair.Key < time).Max(static pair => pair.Value.Time);

    public void Add(InterfaceStatisticsBlock block)
    {
        ulong?[] values = Array.ConvertAll(Counters, type => Read(block, type));

        // A filtered capture knows only what passed its filter.
        values[0] ??= Read(block, StatisticsOptions.Accepted);
        Timestamp? start = StartOf(block);
        if (start is null && Array.TrueForAll(values, static value => value is null))
            return;

        // A block that names no start goes on with the run before it.
        Reading reading = _current = start is null ? _current ?? new() : ReadingOf(start.Value, block);
        reading.Time = reading.Time > block.Timestamp ? reading.Time : block.Timestamp;
        for (int counter = 0; counter < values.Length; counter++)
        {
            // Merged pieces can bring the blocks of a run in any order.
            if (values[counter] is { } value && (start is null || !(value < reading.Values[counter])))
                reading.Values[counter] = value;
        }

        reading.Run?.IsShared = false;
    }

    private static ulong? Read(InterfaceStatisticsBlock block, OptionType<ulong> type) =>
        block.Options.TryGet(type, out ulong count) && count != ulong.MaxValue ? count : null;

    private Reading ReadingOf(Timestamp start, InterfaceStatisticsBlock block)
    {
        if (_byStart?.GetValueOrDefault(start) is { } known)
            return known;
        if (_current?.Start == start)
            return _current;
        if (_current is { Run: null, Start: not null } unlisted)
            _settled = [.. unlisted.Values.Select((value, counter) => value is null ? _settled?[counter] : Sum(_settled?[counter], value.Value))];

        Reading reading = _current is { Start: null } ? _current : new();
        (reading.Start, reading.Run) = (start, registry.Find(source, block.InterfaceId, start));
        if (reading.Run is { } run)
            run.Readings.Add((_byStart ??= [])[start] = reading);
        return reading;
    }

    private ulong? Total(int counter)
    {
        ulong? total = _settled?[counter];
        foreach (Reading reading in (_byStart?.Values ?? Enumerable.Empty<Reading>()).Concat(_current is { Run: null } ? [_current] : []))
        {
            reading.Run?.Share();
            if (reading.Values[counter] is { } value)
                total = Sum(total, value - reading.Earlier[counter]);
        }

        return total;
    }

    /// <summary>The runs of all that a summary has read.</summary>
    internal sealed class Registry
    {
        public const int MaxRuns = 100_000;

        private readonly Dictionary<(string Source, Timestamp Start), Run> _runs = [];
        private readonly Dictionary<string, string> _identities = [];
        private int _count;

        public Timestamp? EarliestStart { get; private set; }

        /// <summary>Null past the limit.</summary>
        public Run? Find(CaptureInterface source, uint number, Timestamp start)
        {
            EarliestStart = EarliestStart < start ? EarliestStart : start;
            string identity = Identify(source, number);
            if (_runs.TryGetValue((identity, start), out Run? run) || _count == MaxRuns)
                return run;

            // Many runs share one copy of a long description.
            _identities.TryAdd(identity, identity);
            _count++;
            return _runs[(_identities[identity], start)] = new Run();
        }

        /// <summary>The host and the interface, without what an edit can change. One program starts all its interfaces together.</summary>
        private static string Identify(CaptureInterface source, uint number)
        {
            IEnumerable<PcapNgOption> host = (source.Section?.Options ?? OptionList.Empty)
                .Where(static option => SectionOptions.Hardware.Matches(option) || SectionOptions.OperatingSystem.Matches(option));
            IEnumerable<PcapNgOption> facts = source.Options.Where(static option => option.Type is { Block: not null } && !InterfaceOptions.Resolution.Matches(option));
            IEnumerable<string> parts = host.Concat(facts).Select(static option => $"{option.Type?.Name}={option}").Order(StringComparer.Ordinal);
            return $"{(source.Name is null ? number : null)}\0{string.Join('\0', parts)}";
        }
    }

    /// <summary>One interface from the start of a capture to its end.</summary>
    internal sealed class Run
    {
        public List<Reading> Readings { get; } = [];

        public bool IsShared { get; set; }

        /// <summary>Tells each reading how much of it the others have counted.</summary>
        public void Share()
        {
            for (int counter = 0; !IsShared && counter < Counters.Length; counter++)
            {
                ulong earlier = 0;
                foreach (Reading reading in Readings.OrderBy(each => each.Values[counter]).ThenBy(static each => each.Time))
                    (reading.Earlier[counter], earlier) = (earlier, reading.Values[counter] ?? 0);
            }

            IsShared = true;
        }
    }

    /// <summary>The last counts of a run in one section.</summary>
    internal sealed class Reading
    {
        public ulong?[] Values { get; } = new ulong?[Counters.Length];

        public ulong[] Earlier { get; } = new ulong[Counters.Length];

        public Timestamp? Start { get; set; }

        public Timestamp? Time { get; set; }

        public Run? Run { get; set; }
    }
}
