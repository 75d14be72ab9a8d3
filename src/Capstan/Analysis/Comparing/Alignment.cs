using System.Runtime.InteropServices;

namespace Capstan.Analysis.Comparing;

/// <summary>How two clocks relate, and how long packets typically take, judged by the packets that two surveys share.</summary>
internal sealed class Alignment
{
    private const int MostOutliers = 3, EnoughPairs = 64;

    private readonly Dictionary<uint, long> _typicalByHosts = [];
    private readonly long[] _typicalByDirection = new long[3];
    private readonly long _anchor, _offset;
    private readonly double _drift, _inverseDrift, _uncertainty;
    private readonly double? _driftUncertainty;
    private readonly bool _timesTellDirection;

    public Alignment(Survey first, Survey second, long window)
    {
        Pair[] pairs = FindPairs(first, second, allowsRepeated: false);
        if (pairs.Length == 0)
            (pairs, IsGuess) = (FindPairs(first, second, allowsRepeated: true), true);
        if (pairs.Length == 0)
            return;

        // A rough line through medians, which chance likenesses do not move. The window applies around it.
        Pair middle = Median(pairs), early = Median(pairs[..((pairs.Length + 2) / 3)]), late = Median(pairs[^((pairs.Length + 2) / 3)..]);
        double slope = pairs.Length >= 9 && late.Time - early.Time > 1e9 ? Math.Clamp((double)(late.Difference - early.Difference) / (late.Time - early.Time), -2e-3, 2e-3) : 0;
        pairs = Array.FindAll(pairs, pair => Math.Abs(pair.Difference - middle.Difference - (slope * (pair.Time - middle.Time))) <= 2.0 * window);
        (IsFound, _anchor) = (true, pairs[0].Time);
        HashSet<uint> twoWayHosts = InferDirections(pairs, slope);

        Envelope Trace(Func<Pair, bool> belongs, int sign) =>
            new([.. pairs.Where(belongs).Select(pair => ((double)(pair.Time - _anchor), (double)(pair.Difference - middle.Difference)))], sign, slope);
        Envelope forth = Trace(static pair => pair.Direction == TravelDirection.FirstToSecond, 1), back = Trace(static pair => pair.Direction == TravelDirection.SecondToFirst, -1);
        bool hasDirections = forth.Count + back.Count > 0;
        if (!hasDirections)
        {
            // Answers that show the same difference as their questions mean that the points have no delay between them.
            forth = Trace(pair => twoWayHosts.Count == 0 || twoWayHosts.Contains(pair.Hosts >> 1), 1);
            back = Trace(pair => twoWayHosts.Contains(pair.Hosts >> 1), -1);
        }

        long tick = Math.Max(first.Tick, second.Tick);
        IsTwoWay = forth.Count > 0 && back.Count > 0;
        (_drift, _driftUncertainty) = Envelope.FitDrift([forth, back], tick);

        // A round trip of less than no time comes from a packet that was taken for its copy.
        for (int dropped = 0; IsTwoWay && dropped < MostOutliers && forth.Floor(_drift) - back.Floor(_drift) < -2 * tick && Math.Min(forth.Count, back.Count) > 2; dropped++)
        {
            (forth.Lead(_drift) > back.Lead(_drift) ? forth : back).DropFastest(_drift);
            (_drift, _driftUncertainty) = Envelope.FitDrift([forth, back], tick);
        }

        (double upper, double lower) = ((forth.Count > 0 ? forth : back).Floor(_drift), (back.Count > 0 ? back : forth).Floor(_drift));
        (_offset, _inverseDrift) = (middle.Difference + (long)Math.Round((upper + lower) / 2), _drift / (1 + _drift));
        _uncertainty = (Math.Abs(upper - lower) / 2) + tick + (_drift == 0 ? 0 : _driftUncertainty.GetValueOrDefault() * (pairs[^1].Time - _anchor));
        _timesTellDirection = hasDirections && upper - lower > 2 * tick;

        _typicalByHosts = FindTypical(pairs, static pair => pair.Hosts);
        foreach ((uint direction, long typical) in FindTypical(pairs, static pair => (uint)pair.Direction))
            _typicalByDirection[direction] = typical;
    }

    public bool IsFound { get; }

    /// <summary>Whether no shared packet was unique, so that first copies had to do.</summary>
    public bool IsGuess { get; }

    /// <summary>If not, the offset includes the delay of the fastest packet.</summary>
    public bool IsTwoWay { get; }

    public long ToFirstClock(long secondTime) => secondTime - _offset - (long)(_inverseDrift * (secondTime - _offset - _anchor));

    public ClockEstimate EstimateAt(long? firstTime)
    {
        long time = firstTime ?? _anchor;
        return new(new Timestamp(time), _offset + (long)(_drift * (time - _anchor)), _uncertainty / 1e9, _drift, _driftUncertainty);
    }

    /// <summary>The way that a packet went, given its corrected second time minus its first.</summary>
    public TravelDirection DirectionOf(byte firstTtl, byte secondTtl, long difference) =>
        firstTtl != secondTtl ? DirectionOf(firstTtl - secondTtl) : _timesTellDirection ? DirectionOf(difference) : TravelDirection.Unknown;

    /// <summary>The way that other packets between the same hosts went.</summary>
    public TravelDirection DirectionBetween(uint hosts) => !_timesTellDirection || hosts == 0 ? TravelDirection.Unknown
        : DirectionOf(_typicalByHosts.TryGetValue(hosts, out long typical) ? typical : -_typicalByHosts.GetValueOrDefault(hosts ^ 1));

    /// <summary>The corrected second time minus the first that such a packet is likely to have.</summary>
    public long ExpectedDifference(uint hosts, byte firstTtl, byte secondTtl) =>
        _typicalByHosts.TryGetValue(hosts, out long typical) ? typical : _typicalByDirection[(int)DirectionOf(firstTtl - secondTtl)];

    private static TravelDirection DirectionOf(long sign) => sign > 0 ? TravelDirection.FirstToSecond : sign < 0 ? TravelDirection.SecondToFirst : TravelDirection.Unknown;

    /// <summary>The median corrected difference of each group of pairs.</summary>
    private Dictionary<uint, long> FindTypical(Pair[] pairs, Func<Pair, uint> groupOf)
    {
        uint[] groups = Array.ConvertAll(pairs, pair => groupOf(pair));
        long[] differences = Array.ConvertAll(pairs, pair => ToFirstClock(pair.Time + pair.Difference) - pair.Time);
        Array.Sort(groups, differences);
        Dictionary<uint, long> medians = [];
        for (int start = 0, length; start < groups.Length; start += length)
        {
            length = groups.AsSpan(start).IndexOfAnyExcept(groups[start]) is >= 0 and int next ? next : groups.Length - start;
            Array.Sort(differences, start, length);
            medians[groups[start]] = differences[start + (length / 2)];
        }

        return medians;
    }

    private static Pair[] FindPairs(Survey first, Survey second, bool allowsRepeated)
    {
        List<Pair> pairs = [], openings = [];
        ulong highestHash = Math.Min(first.HighestHash, second.HighestHash);
        foreach ((Sighting here, bool isRepeated) in first.Sample.Values)
        {
            if (second.Sample.TryGetValue(here.Hash, out (Sighting First, bool IsRepeated) there) && (allowsRepeated || !(isRepeated || there.IsRepeated)))
                (here.Hash <= highestHash ? pairs : openings).Add(new(here.Time, there.First.Time - here.Time, here.Hosts, DirectionOf(here.Ttl - there.First.Ttl)));
        }

        // The openings crowd into one moment, which would outweigh a sample that is spread evenly.
        if (pairs.Count < EnoughPairs)
            pairs.AddRange(openings);
        return [.. pairs.OrderBy(static pair => pair.Time)];
    }

    private static Pair Median(Pair[] pairs) => pairs.OrderBy(static pair => pair.Difference).ElementAt(pairs.Length / 2);

    /// <summary>Where TTLs are equal: of the two ways between two hosts, that with the greater difference leads from first to second. Returns the hosts that talk both ways.</summary>
    private static HashSet<uint> InferDirections(Pair[] pairs, double slope)
    {
        Dictionary<uint, Pair> latest = [];
        Dictionary<uint, int> votes = [];
        foreach (Pair pair in pairs.Where(static pair => pair.Direction == TravelDirection.Unknown))
        {
            // Neighbours in time are compared, since drift can outgrow the delay.
            if (latest.TryGetValue(pair.Hosts ^ 1, out Pair opposite))
            {
                int vote = Math.Sign(pair.Difference - opposite.Difference - (long)(slope * (pair.Time - opposite.Time)));
                CollectionsMarshal.GetValueRefOrAddDefault(votes, pair.Hosts >> 1, out _) += (pair.Hosts & 1) == 0 ? vote : -vote;
            }

            latest[pair.Hosts] = pair;
        }

        foreach (ref Pair pair in pairs.AsSpan())
        {
            if (pair.Direction == TravelDirection.Unknown && votes.TryGetValue(pair.Hosts >> 1, out int sum))
                pair = pair with { Direction = DirectionOf((pair.Hosts & 1) == 0 ? sum : -sum) };
        }

        return [.. votes.Keys];
    }

    private readonly record struct Pair(long Time, long Difference, uint Hosts, TravelDirection Direction);
}
