namespace Capstan.Reading.Gaps;

/// <summary>Finds how long a gap lasted that no notice closes, from the times in the sections that have its interface.</summary>
internal sealed class GapEnds
{
    private readonly Dictionary<CaptureInterface, Stint> _byInterface;
    private readonly Dictionary<string, History> _byName;

    public GapEnds(IEnumerable<InterfaceSummary> interfaces)
    {
        _byInterface = ToStints(interfaces).ToDictionary(static stint => stint.Summary.Interface);
        _byName = _byInterface.Values.GroupBy(static stint => GapLedger.KeyOf(stint.Summary.Interface))
            .ToDictionary(static ofOne => ofOne.Key, static ofOne => new History(ofOne));
    }

    /// <summary>A failure of release 0.1.0 with no packet before it can be as old as its section, or as its run if that delivered nothing.</summary>
    public StatedGap FindStart(StatedGap gap)
    {
        if (gap is not { Kind: GapKind.OldFailure, LastPacket: null } || !_byInterface.TryGetValue(gap.Source, out Stint? stint))
            return gap;
        Timestamp earliest = Min(gap.From, stint.First - StatedGap.DetectionTime);
        return gap with { From = gap.RunStart is { } start && start <= gap.To && (start > earliest || stint.Summary.Counts.HasDeliveredNothing) ? start : earliest };
    }

    /// <summary>Takes an open gap to the end of its run, as far as that was read.</summary>
    public StatedGap Extend(StatedGap gap)
    {
        if (!_byName.TryGetValue(GapLedger.KeyOf(gap.Source), out History? history))
            return gap;

        Timestamp end = gap.To;
        Timestamp? nextRun = history.RunAfter(gap.To);
        foreach (Stint stint in history.EndingAfter(gap.To))
        {
            InterfaceSummary summary = stint.Summary;
            if (summary.Interface == gap.Source)
            {
                // A merged file can hold later runs too.
                end = Max(end, stint.Last >= nextRun ? summary.Counts.LastTimeBefore(nextRun.Value) ?? nextRun.Value : stint.Last);
            }
            else if (stint.Last >= nextRun)
            {
                break;
            }
            else if (summary.LastTime > gap.To)
            {
                // The source is back. Newer files say when, in a piece that was not given.
                if (summary.FirstTime is not { } back || back <= gap.To)
                    break;
                return gap.IsOld ? gap with { To = back, Kind = GapKind.Closed } : gap with { To = Min(end, back) };
            }
            else if (!stint.IsFinished || gap.IsOld)
            {
                // A finished piece would have repeated the notice, but the last piece of a killed capture does not.
                end = Max(end, stint.Last);
            }
        }

        return gap with { To = end };
    }

    private static Timestamp Min(Timestamp first, Timestamp second) => first < second ? first : second;

    private static Timestamp Max(Timestamp first, Timestamp second) => first > second ? first : second;

    private static IEnumerable<Stint> ToStints(IEnumerable<InterfaceSummary> interfaces)
    {
        foreach (IGrouping<CaptureSection?, InterfaceSummary> section in interfaces.GroupBy(static each => each.Interface.Section))
        {
            Timestamp? first = section.Min(static each => each.FirstTime), lastPacket = section.Max(static each => each.LastTime);
            Timestamp? lastBlock = section.Max(static each => each.LastStatisticsTime);
            if ((lastPacket is null || lastBlock > lastPacket ? lastBlock : lastPacket) is not { } last)
                continue;
            foreach (InterfaceSummary each in section)
                yield return new Stint(each, first ?? last, last, each.LastStatisticsTime >= (lastPacket ?? last));
        }
    }

    /// <summary>An interface in one section, with that section's first and last time, and whether it has statistics after the last packet.</summary>
    private sealed record Stint(InterfaceSummary Summary, Timestamp First, Timestamp Last, bool IsFinished);

    /// <summary>The sections and runs of one interface name, in time order.</summary>
    private sealed class History
    {
        private readonly Stint[] _stints;
        private readonly Timestamp[] _reached, _starts;

        public History(IEnumerable<Stint> stints)
        {
            _stints = [.. stints.OrderBy(static stint => stint.First)];
            _starts = [.. _stints.SelectMany(static stint => stint.Summary.Counts.Starts).Order()];
            Timestamp reached = _stints[0].Last;
            _reached = Array.ConvertAll(_stints, stint => reached = Max(reached, stint.Last));
        }

        public Timestamp? RunAfter(Timestamp time) => CountUpTo(_starts, time) is var index && index < _starts.Length ? _starts[index] : null;

        public IEnumerable<Stint> EndingAfter(Timestamp time) => _stints.Skip(CountUpTo(_reached, time)).Where(stint => stint.Last > time);

        private static int CountUpTo(Timestamp[] times, Timestamp time)
        {
            (int low, int high) = (0, times.Length);
            while (low < high)
            {
                int middle = (low + high) / 2;
                (low, high) = times[middle] > time ? (low, middle) : (middle + 1, high);
            }

            return low;
        }
    }
}
