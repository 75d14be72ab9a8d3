namespace Capstan.Analysis.Comparing;

/// <summary>The fastest packets of one direction through time. Queues only add delay, so these lie on a line whose slope is the drift.</summary>
internal sealed class Envelope
{
    private const int Segments = 32, FewestForDrift = 4;
    private const double MostDrift = 2e-3, ShortestSpanForDrift = 1e9;

    private readonly List<(double Time, double Difference)> _points = [];
    private readonly int _sign;

    /// <param name="points">Second time minus first, in time order.</param>
    /// <param name="sign">1 if delay adds to the difference, and -1 if it takes from it.</param>
    /// <param name="slope">A first guess at the drift.</param>
    public Envelope((double Time, double Difference)[] points, int sign, double slope)
    {
        _sign = sign;
        foreach ((double Time, double Difference)[] segment in points.Chunk((points.Length / Segments) + 1))
            _points.Add(segment.MinBy(point => Height(point, slope)));
    }

    public int Count => _points.Count;

    private double Span => Count == 0 ? 0 : _points[^1].Time - _points[0].Time;

    /// <summary>The slope of the lines that lie closest under the envelopes; 0 if scatter can explain it.</summary>
    public static (double Drift, double? Uncertainty) FitDrift(Envelope[] envelopes, long tick)
    {
        envelopes = Array.FindAll(envelopes, static envelope => envelope is { Count: >= FewestForDrift, Span: >= ShortestSpanForDrift });
        if (envelopes.Length == 0)
            return (0, null);

        // The mean height above the line is convex in the slope.
        double Cost(double slope) => envelopes.Sum(envelope => envelope.HeightsAboveFloor(slope).Average());
        (double low, double high) = (-MostDrift, MostDrift);
        while (high - low > 1e-14)
        {
            double third = (high - low) / 3;
            (low, high) = Cost(low + third) < Cost(high - third) ? (low, high - third) : (low + third, high);
        }

        double uncertainty = envelopes.Max(envelope => ((4 * envelope.HeightsAboveFloor(low).Order().ElementAt(envelope.Count / 2)) + (2 * tick)) / envelope.Span);
        return (Math.Abs(low) > uncertainty ? low : 0, uncertainty);
    }

    /// <summary>The difference that the fastest packet would have had at time 0.</summary>
    public double Floor(double slope) => _sign * _points.Min(point => Height(point, slope));

    /// <summary>How far the fastest packet is ahead of the typical one of the envelope.</summary>
    public double Lead(double slope) => HeightsAboveFloor(slope).Order().ElementAt(Count / 2);

    public void DropFastest(double slope) => _points.Remove(_points.MinBy(point => Height(point, slope)));

    private double Height((double Time, double Difference) point, double slope) => _sign * (point.Difference - (slope * point.Time));

    private IEnumerable<double> HeightsAboveFloor(double slope)
    {
        double floor = _sign * Floor(slope);
        return _points.Select(point => Height(point, slope) - floor);
    }
}
