using Capstan.Analysis.Statistics;
using Capstan.Tests.Filtering;

namespace Capstan.Tests.Analysis;

public sealed class TrafficStatisticsTests
{
    private const long Start = 1_700_000_000;

    private static readonly CaptureInterface Lan = new(LinkType.Ethernet);

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void HeavyConversationsSurviveAndTheirBoundsHold(int seed)
    {
        const int Capacity = 200;
        var random = new Random(seed);

        // Ports 1 to 3 are heavy throughout, and port 4 only once the table has overflowed.
        (int Port, uint Length)[] packets =
            [.. Enumerable.Range(0, 40_000).Select(index => (random.Next(5) == 0 ? random.Next(1, index < 20_000 ? 4 : 5) : random.Next(5, 30_000), (uint)random.Next(54, 1500)))];
        TrafficStatistics statistics = Count(Capacity, writer => Array.ForEach(packets, packet => writer.Write(new PacketView(Lan, default, Frame.Web(packet.Port), packet.Length))));

        ILookup<int, long> truth = packets.ToLookup(packet => packet.Port, packet => (long)packet.Length);
        IReadOnlyList<ConversationTraffic> kept = statistics.GetConversations(int.MaxValue);
        Assert.Null(statistics.ConversationCount);
        Assert.Equal(2, statistics.TalkerCount);
        Assert.InRange(kept.Count, 4, Capacity);
        Assert.Equal([1, 2, 3, 4], kept.Take(4).Select(row => row.Conversation.Second.Port).Order());
        Assert.True(kept[3].UncountedBytes > 0);
        foreach (ConversationTraffic row in kept)
        {
            Assert.InRange(truth[row.Conversation.Second.Port].Sum(), row.Forward.Bytes, row.Forward.Bytes + row.UncountedBytes);
            Assert.InRange(row.UncountedBytes, 0, 2 * statistics.Summary.OriginalBytes / Capacity);
        }
    }

    [Fact]
    public void EvenWhatIsApproximateIsTheSameOnAnyNumberOfWorkers()
    {
        var random = new Random(4);
        using var folder = new TempFolder();
        string path = folder.Write("in", Captures.Write(writer =>
        {
            for (int index = 0; index < 30_000; index++)
                writer.Write(new PacketView(Lan, Timestamp.FromUnixTime(Start + (index / 100)), Frame.Web(random.Next(3000), $"10.0.{random.Next(4)}.{random.Next(256)}"), (uint)random.Next(54, 60)));
        }));

        static string Describe(TrafficStatistics statistics) => string.Join('\n', [.. statistics.GetConversations(200), .. statistics.GetTalkers(200), .. statistics.GetTimeline().Buckets.Cast<object>()]);
        TrafficStatistics inOrder = Count(200, File.ReadAllBytes(path));
        Assert.Equal((null, null), (inOrder.ConversationCount, inOrder.TalkerCount));
        Assert.All([1, 2, 8], workers =>
        {
            (var statistics, var selector) = (new TrafficStatistics(200), new PacketSelector());
            using var reader = CaptureReader.Open(path);
            statistics.Add(reader, selector, new PacketPipeline(selector) { Workers = workers, StripeLength = 9000 });
            Assert.Equal(Describe(inOrder), Describe(statistics));
        });
    }

    [Theory]
    [InlineData(3L)]
    [InlineData(5000L)]
    [InlineData(long.MaxValue)]
    public void TheFloorIsWhatASortWouldFind(long bound)
    {
        var random = new Random(5);
        for (int round = 0; round < 200; round++)
        {
            long[] values = [.. Enumerable.Range(0, random.Next(1, 500)).Select(_ => random.NextInt64(bound) >> random.Next(round % 40))];
            int rank = random.Next(values.Length);
            Assert.Equal(values.Order().ElementAt(rank), HeavyHitters<int>.Select(values, rank));
        }
    }

    [Fact]
    public void UnorderedAndAbsurdTimesLeaveTheTimelineWhole()
    {
        Timestamp[] times = [.. Enumerable.Range(0, 100_000).Select(index => Timestamp.FromUnixTime(Start, index * 1_000_000L)), default, Timestamp.FromUnixTime(8_000_000_000), Timestamp.FromUnixTime(18_000_000_000)];
        new Random(1).Shuffle(times);
        TrafficTimeline timeline = Count(10, writer => Array.ForEach(times, time => writer.Write(new PacketView(Lan, time, new byte[10])))).GetTimeline();

        Assert.Equal((Timestamp.FromUnixTime(Start), TimeSpan.FromSeconds(1), new TrafficCount(3, 30)), (timeline.Start, timeline.Interval, timeline.Outside));
        Assert.Equal(Enumerable.Repeat(new TrafficCount(1000, 10_000), 100), timeline.Buckets);
    }

    [Fact]
    public void EveryBreakdownOfARandomCaptureAddsUp()
    {
        for (int seed = 0; seed < 200; seed++)
        {
            TrafficStatistics statistics = Count(10, RandomCapture.Bytes(seed));
            TrafficTimeline timeline = statistics.GetTimeline(10);
            IEnumerable<TrafficCount>[] breakdowns = [statistics.GetProtocols().Select(row => row.Count), statistics.GetSizes().Select(row => row.Count), [timeline.Outside, .. timeline.Buckets]];
            Assert.All(breakdowns, counts => Assert.Equal((statistics.Summary.PacketCount, statistics.Summary.OriginalBytes), (counts.Sum(count => count.Packets), counts.Sum(count => count.Bytes))));
        }
    }

    [Fact]
    public void SizesFallBetweenTheirBounds()
    {
        uint[] lengths = [0, 19, 20, 39, 40, 1279, 1280, 5119, 5120, uint.MaxValue];
        TrafficStatistics statistics = Count(10, writer => Array.ForEach(lengths, length => writer.Write(new PacketView(Lan, default, [], length))));
        Assert.All(statistics.GetSizes(), size => Assert.Equal(lengths.Count(length => length >= size.MinLength && length <= size.MaxLength), size.Count.Packets));
    }

    [Fact]
    public void SitaErrorsFollowTheDirectionAndSignalsTheLine()
    {
        CaptureInterface first = new(LinkType.Sita, "wan0"), second = new(LinkType.Sita, "wan1");
        (CaptureInterface Line, byte[] Header)[] frames = [(first, [1, 0x1F, 1, 0x40, 1]), (second, [0x80, 0, 0, 0, 1]), (first, [0, 0x0F, 1, 0x40, 1]), (first, [1, 0x1F, 0, 0x40, 1]), (first, [1, 0])];
        SitaLine[] lines = [.. Count(10, writer => Array.ForEach(frames, frame => writer.Write(new PacketView(frame.Line, default, frame.Header)))).SitaLines];

        Assert.Equal(new Dictionary<string, long> { ["framingError"] = 1, ["crcError"] = 2, ["underrun"] = 1 }, lines[0].Errors);
        Assert.Equal([("dcd", false), ("dcd", true)], lines[0].FirstChanges.Select(change => (change.Signal, change.IsOn)));
        Assert.Equal(2, Assert.Single(lines[0].SignalChanges).Value);
        Assert.Equal("noBuffer", Assert.Single(lines[1].Errors).Key);
        Assert.Empty(lines[1].SignalChanges);
    }

    private static TrafficStatistics Count(int capacity, Action<CaptureWriter> write) => Count(capacity, Captures.Write(write));

    private static TrafficStatistics Count(int capacity, byte[] file)
    {
        var statistics = new TrafficStatistics(capacity);
        using CaptureReader reader = Captures.Open(file);
        while (reader.ReadBatch() is { } batch)
            statistics.Add(batch);
        return statistics;
    }
}
