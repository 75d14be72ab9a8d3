using Capstan.Live.Recording;
using Capstan.Live.Sources;
using Progress = Capstan.Live.Sources.Progress;

namespace Capstan.Tests.Live;

/// <summary>Wrong clocks, with a collector whose own clock the test sets. Times are seconds since <see cref="Epoch"/>.</summary>
public sealed class ClockSkewTests : IDisposable
{
    /// <summary>A whole minute.</summary>
    private const int Epoch = 1_700_000_040;

    private readonly ManualTime _time = new();
    private readonly TempFolder _folder = new();
    private readonly List<CaptureWarning> _warnings = [];
    private readonly SourceContext _context;

    public ClockSkewTests() => _context = new(new() { MergeWait = TimeSpan.FromMilliseconds(10), OnWarning = _warnings.Add }) { Clock = new(_time) };

    [Theory]
    [InlineData(3600, "3600 s (1.0 h) ahead of")]
    [InlineData(-3600, "3600 s (1.0 h) behind")]
    [InlineData(-10, "10.0 s behind")]
    public void OneWrongClockMakesNobodyLate(int offset, string words)
    {
        _context.Clock.NoteLiveSource();
        ScriptedSource[] sources = [new(), new(), new()];
        Progress[] progress = [.. sources.Select(static source => new Progress(source))];
        using var feed = new MergedFeed(progress, _context);
        for (int second = 0; second < 15; second++, _time.Pass(1))
        {
            foreach ((int source, int time) in ((int, int)[])[(0, second), (1, second + offset), (2, second)])
            {
                sources[source].Give(Epoch + time);
                Assert.Equal(Epoch + time, Next(feed));
            }
        }

        Assert.Equal([0, 0, 0], progress.Select(static source => source.Late));
        Assert.Contains($"scripted: a packet's time is {words}", Assert.Single(_warnings).Message, StringComparison.Ordinal);
    }

    [Fact]
    public void AnOutlierInAStoredFileNeitherHoldsItBackNorMakesOthersLate()
    {
        ScriptedSource[] sources = [new(), new()];
        Progress[] progress = [.. sources.Select(static source => new Progress(source))];
        using var feed = new MergedFeed(progress, new SourceContext(new() { MergeWait = TimeSpan.FromHours(1), OnWarning = _warnings.Add }));
        sources[0].Give(1, 86_400, 3, 5);
        sources[1].Give(2, 4, 6);
        feed.Stop();
        Assert.Equal([1, 86_400, 2, 3, 4, 5, 6], Enumerable.Range(0, 7).Select(_ => Next(feed)));
        Assert.Equal([0, 0], progress.Select(static source => source.Late));
        Assert.Equal(CaptureWarningKind.Unreliable, Assert.Single(_warnings).Kind);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void ABacklogIsNoSkewButASteadyAgeIs(bool isSteady)
    {
        _context.Clock.NoteLiveSource();
        using var source = new ScriptedSource();
        var clock = new SourceClock(source, _context);
        _time.Pass(600);
        clock.NoteSilence();
        for (int step = 0; step < 10; step++, _time.Pass(1))
            clock.Judge([((Epoch + (isSteady ? step : 60 * step)) * CaptureClock.Second, 0)]);
        Assert.Equal(isSteady ? 1 : 0, _warnings.Count);
    }

    [Theory]
    [InlineData(0, 0)]
    [InlineData(3600, 0)]
    [InlineData(-3600, 0)]
    [InlineData(3600, 70)]
    [InlineData(-3600, 70)]
    public void ALoneAgentThatIsNeverIdleRotatesByTheCollector(int offset, int stepAt)
    {
        List<CapturePiece> pieces = Rotate(isLive: true, clock =>
        {
            for (int second = 0; second < 180; second++, _time.Pass(1))
                Write(clock, second + (second >= stepAt ? offset : 0));
        });
        Assert.Equal(["221400", "221500", "221600"], pieces.Select(Label));
        Assert.All(pieces, static piece => Assert.InRange(piece.PacketCount, 59, 61));
    }

    [Fact]
    public void ABacklogLandsInThePiecesOfItsIntervals()
    {
        List<CapturePiece> pieces = Rotate(isLive: true, clock =>
        {
            _time.Pass(180);
            clock.Idle();
            Write(clock, 86_400);
            foreach (int[] seconds in Enumerable.Range(0, 180).Chunk(7))
                Write(clock, seconds);
        });
        Assert.Equal([61, 60, 60], pieces.Select(static piece => piece.PacketCount));
    }

    [Fact]
    public void RotationGoesOnAfterTheCollectorsClockIsSetBack()
    {
        List<CapturePiece> pieces = Rotate(isLive: true, clock =>
        {
            Write(clock, 0);
            _time.Step = -3600;
            for (int second = 0; second < 120; second++, _time.Pass(1))
                Write(clock, second - 3600);
        });
        Assert.Equal(["221400", "211400", "211500"], pieces.Select(Label));
    }

    [Theory]
    [InlineData(100, new long[] { 3, 1, 1, 2 })]
    [InlineData(1, new long[] { 1, 1, 1, 1, 1, 2 })]
    public void AReplayRotatesByItsTimesPastAnOutlier(int batchLength, long[] counts)
    {
        List<CapturePiece> pieces = Rotate(isLive: false, clock =>
        {
            foreach (int[] seconds in ((int[])[0, 86_400, 30, 60, 120, 7200, 7201]).Chunk(batchLength))
                Write(clock, seconds);
        });
        Assert.Equal(counts, pieces.Select(static piece => piece.PacketCount));
    }

    public void Dispose() => _folder.Dispose();

    private static string Label(CapturePiece piece) => Path.GetFileNameWithoutExtension(piece.Path)[^6..];

    private static long Next(MergedFeed feed)
    {
        PacketBatch? batch = null;
        Wait.Until(() => (batch = feed.Read(TimeSpan.FromSeconds(1), 1)) is { Count: 1 }, "a packet");
        return batch![0].Timestamp.Seconds;
    }

    private static void Write(RotationClock clock, params int[] seconds)
    {
        using CaptureReader reader = Captures.Open(ScriptedSource.FileOf(seconds.Select(static second => Epoch + second)));
        while (reader.ReadBatch() is { } batch)
        {
            if (batch.Count > 0)
                clock.Write(batch);
        }
    }

    private List<CapturePiece> Rotate(bool isLive, Action<RotationClock> record)
    {
        if (isLive)
            _context.Clock.NoteLiveSource();
        List<CapturePiece> pieces = [];
        using var writer = RotatingCaptureWriter.Create(_folder.PathOf("out.pcapng"), new() { Interval = TimeSpan.FromMinutes(1), OnPieceWritten = pieces.Add });
        var clock = new RotationClock(writer, _context.Clock, TimeSpan.Zero);
        clock.Idle();
        record(clock);
        return pieces;
    }

    private sealed class ManualTime : TimeProvider
    {
        private long _seconds;

        public int Step { get; set; }

        public override long TimestampFrequency => 1;

        public void Pass(int seconds) => Interlocked.Add(ref _seconds, seconds);

        public override long GetTimestamp() => Interlocked.Read(ref _seconds);

        public override DateTimeOffset GetUtcNow() => DateTimeOffset.FromUnixTimeSeconds(Epoch + Step + GetTimestamp());
    }
}
