using Capstan.Analysis.Comparing;

namespace Capstan;

/// <summary>Takes a packet that only one point saw. The packet is borrowed for the call.</summary>
public delegate void MissingPacketHandler(PacketView packet, bool isInSecond);

/// <summary>Finds the same packets at two capture points, despite what a hop changes and however their clocks differ.</summary>
/// <remarks>To cancel, open the points' readers with a <see cref="CaptureReaderOptions.CancellationToken"/>.</remarks>
/// <example><code>
/// CaptureComparison result = new CaptureComparer(new("client.pcap"), new("server.pcap")).Compare();
/// Console.WriteLine($"{result.Total.OnlyInFirst} never reached the server");
/// </code></example>
public sealed class CaptureComparer(CapturePoint first, CapturePoint second)
{
    private const int PacketsToProbe = 4096;

    private readonly CapturePoint _first = first ?? throw new ArgumentNullException(nameof(first)), _second = second ?? throw new ArgumentNullException(nameof(second));
    private long _bytesRead;

    /// <summary>The most conversations that are listed: 50,000. The packets of further ones still count in the totals.</summary>
    public static int MaxConversations => 50_000;

    /// <summary>The longest that a packet can take between the points, once the clocks are aligned: 1 second unless set, and at most a day.</summary>
    public TimeSpan Window
    {
        get;
        init => field = value > TimeSpan.Zero && value <= TimeSpan.FromDays(1) ? value : throw new ArgumentOutOfRangeException(nameof(value), "The window must be above 0 and at most a day.");
    } = TimeSpan.FromSeconds(1);

    /// <summary>The bytes read so far. <see cref="Compare"/> usually reads both captures twice.</summary>
    public long BytesRead => Interlocked.Read(ref _bytesRead);

    /// <summary>The two captures are read side by side, so each has half of the cores. One core gains nothing by stripes.</summary>
    internal Func<PacketSelector, PacketPipeline> CreatePipeline { get; init; } =
        static selector => new(selector) { Workers = Math.Clamp(Environment.ProcessorCount / 2, 1, 4), UsesStripes = Environment.ProcessorCount >= 4 };

    private long WindowNanoseconds => Window.Ticks * TimeSpan.NanosecondsPerTick;

    /// <summary>Estimates only how the clocks differ, in one pass; null unless the points share traffic in both directions.</summary>
    public ClockEstimate? EstimateClock()
    {
        (Survey here, Survey there, _) = SurveyBoth();
        return new Alignment(here, there, WindowNanoseconds) is { IsTwoWay: true } alignment ? alignment.EstimateAt(null) : null;
    }

    /// <summary>Matches all packets.</summary>
    /// <param name="onMissing">Gets each packet that only one point saw, in the order of their aligned times.</param>
    /// <exception cref="FormatException">A capture lacks the interface that was asked for.</exception>
    /// <exception cref="NotSupportedException">A packet has no time.</exception>
    public CaptureComparison Compare(MissingPacketHandler? onMissing = null)
    {
        (Survey here, Survey there, Depths depths) = SurveyBoth();
        var alignment = new Alignment(here, there, WindowNanoseconds);
        var flows = new FlowNumbers();
        var tally = new ComparisonTally(alignment, here, there);

        // Missing packets are fetched by readers that trail behind, so that the window holds no packet's bytes.
        using PointReader? firstTrail = onMissing is null ? null : Trail(_first), secondTrail = onMissing is null ? null : Trail(_second);
        var matcher = new WindowMatcher(
            alignment, WindowNanoseconds, flows, tally,
            onMissing is null ? null : (isSecond, position) => onMissing((isSecond ? secondTrail : firstTrail)!.SkipTo(position), isSecond));
        SightingFeed Feed(CapturePoint point, Alignment? correction) =>
            new(() => new PointReader(point, CreatePipeline, () => new PacketIdentity(depths, point.Name, flows, correction), Count));
        using (SightingFeed firstFeed = Feed(_first, null), secondFeed = Feed(_second, alignment))
            matcher.Run(firstFeed, secondFeed);

        List<string> warnings = [];
        foreach ((CapturePoint point, Survey survey) in new[] { (_first, here), (_second, there) })
        {
            if (survey.IsEmpty)
                warnings.Add($"{point.Name} has no packets to compare");
            if (survey.HasGap)
                warnings.Add($"{point.Name} has a gap in which it was not recording, so packets that it lacks may not have been lost; info lists the gaps");
            if (survey.Disorder > WindowNanoseconds)
                warnings.Add($"the times in {point.Name} go back by more than the window, so packets can be reported missing wrongly; sort it first");
        }

        if (alignment is { IsFound: true, IsGuess: true })
            warnings.Add("every shared packet has identical copies, so the clocks were aligned on the first copies");
        if (matcher.Overflowed)
            warnings.Add($"the window held over {WindowMatcher.MostHeld:N0} packets and was cut short; a shorter one avoids this");
        return tally.Finish(flows, warnings);
    }

    /// <summary>A reader that looks at few packets, which another core would only move to its own cache.</summary>
    private static PointReader Trail(CapturePoint point) => new(point, static selector => new(selector) { UsesStripes = false });

    private void Count(long bytes) => Interlocked.Add(ref _bytesRead, bytes);

    /// <summary>Hashes must stop where the shorter snap length does. The first packets usually show that; if not, the pass is repeated.</summary>
    private (Survey First, Survey Second, Depths Depths) SurveyBoth()
    {
        (Survey First, Survey Second, Depths Depths) Probe(Depths depths) => SurveyBoth(depths, new Openings(), PacketsToProbe, null);
        (Survey here, Survey there, Depths guess) = Probe(Depths.Whole);
        if (guess != Depths.Whole)
            (here, there, _) = Probe(guess);
        (here, there, Depths depths) = SurveyBoth(guess, new Openings(here, there), long.MaxValue, Count);
        if (depths != guess)
        {
            (here, there, _) = Probe(depths);
            (here, there, _) = SurveyBoth(depths, new Openings(here, there), long.MaxValue, null);
        }

        if (here.Damage is not null)
            _first.OnDamage?.Invoke(here.Damage);
        if (there.Damage is not null)
            _second.OnDamage?.Invoke(there.Damage);
        return (here, there, depths);
    }

    private (Survey First, Survey Second, Depths Depths) SurveyBoth(Depths depths, Openings openings, long limit, Action<long>? onBytesRead)
    {
        Survey Run(CapturePoint point)
        {
            using var reader = new PointReader(point, CreatePipeline, () => new PacketIdentity(depths, point.Name), onBytesRead);
            return new Survey(reader, openings, limit);
        }

        Task<Survey> Start(CapturePoint point) =>
            Task.Factory.StartNew(() => Run(point), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        Survey[] both = Task.WhenAll(Start(_first), Start(_second)).GetAwaiter().GetResult();
        return (both[0], both[1], both[0].Depths.Least(both[1].Depths));
    }
}
