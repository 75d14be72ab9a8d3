using System.Text;
using Capstan.Analysis.Flows;
using Capstan.Decoding.Names;
using Capstan.Tests.Limits;

namespace Capstan.Tests.Flows;

public sealed class FlowSorterTests : LimitTest
{
    private static readonly FlowOptions SmallTable = new() { MaxFlows = 64 };

    [Theory]
    [InlineData(2_000)]
    [InlineData(40_000)]
    [InlineData(1 << 24)]
    public void AnyOrderAndTopIsThatOfAPlainSort(int memory)
    {
        byte[] file = Dialogue.FileOf(Chatter.Packets(new Random(memory), flows: 300));
        foreach (PayloadPattern? payload in (PayloadPattern?[])[null, Chatter.Rare])
        {
            FlowOptions options = SmallTable with { Payload = payload };
            using CaptureReader reader = Captures.Open(file);
            Flow[] all = [.. reader.ReadFlows(options: options).Select(Name)];
            Assert.NotEqual(all.OrderBy(static flow => flow.Number), all);
            foreach ((FlowOrder order, int? top) in Enum.GetValues<FlowOrder>().SelectMany(static order => ((int?[])[null, 0, 3, 90]).Select(top => (order, top))))
            {
                List<Flow> given = [];
                var tracker = new FlowTracker(options);
                using var sorter = new FlowSorter(tracker, given.Add) { Order = order, Top = top, MaxHeldBytes = memory };
                Action<Flow> add = tracker.OnEnded!;
                tracker.OnEnded = flow => add(Name(flow));
                Feed(tracker, file);
                sorter.Finish();
                Assert.Equal(Json(all.OrderBy(flow => KeyOf(flow, order)).ThenBy(static flow => flow.Number).Take(top ?? int.MaxValue)), Json(given));
                Assert.True(top is not null || memory > 2_000 || sorter.SpilledBytes > 0);
            }
        }
    }

    [Fact]
    public void AFlowIsGivenOnceAllBeforeItHaveEndedOrAreLeftOut()
    {
        List<long> given = [];
        var tracker = new FlowTracker(new() { IdleTime = TimeSpan.FromSeconds(1), Payload = Chatter.Rare });
        using var sorter = new FlowSorter(tracker, flow => given.Add(flow.Number));
        Feed(tracker, Dialogue.FileOf(Enumerable.Range(1, 200).Select(static host => Datagram(host, host % 50 == 0 ? Chatter.RareText : "other")), secondsApart: 5));
        Assert.Equal([50, 100, 150], given);
        sorter.Finish();
        Assert.Equal([50, 100, 150, 200], given);
    }

    [Fact]
    [Limit("Rows of `flows` that wait in memory for their turn")]
    public void RowsPastTheLimitGoToATemporaryFile()
    {
        Assert.Equal(FlowSorter.UsualMaxHeldBytes, Stated());
        int count = Stated() / 200;
        var tracker = new FlowTracker();
        long last = 0;
        using var sorter = new FlowSorter(tracker, flow => Assert.Equal(++last, flow.Number)) { Order = FlowOrder.Bytes };
        Feed(tracker, Dialogue.FileOf(Enumerable.Range(1, count).Select(static host => Datagram(host, "x"))));
        sorter.Finish();
        Assert.Equal(count, last);
        Assert.InRange(sorter.SpilledBytes, 1, 60L * count);
    }

    [Theory]
    [InlineData("example.org", "example.org", true)]
    [InlineData("Example.ORG.", "www.example.org", true)]
    [InlineData("example.org", "badexample.org", false)]
    [InlineData("example.org", "example.org.test", false)]
    [InlineData("*.example.org", "example.org", false)]
    [InlineData("*.EXAMPLE.*", "a.b.example.org", true)]
    [InlineData("ns?.example.org", "ns1.example.org", true)]
    [InlineData("ns?.example.org", "a.ns1.example.org", false)]
    public void ANameFitsAGlobOrADomain(string pattern, string name, bool fits)
    {
        var flow = new Flow(1, default) { Found = new FoundNames() };
        flow.Found.AddName("other.test");
        flow.Found.AddName(name);
        Assert.Equal(fits, new FlowSelector { Names = ["none.test", pattern] }.Matches(flow));
    }

    private static byte[] Datagram(int host, string text) => Dialogue.IPv4(host, 0, 17, Dialogue.Udp(4000, 4001, Encoding.ASCII.GetBytes(text)));

    private static void Feed(FlowTracker tracker, byte[] file)
    {
        using CaptureReader reader = Captures.Open(file);
        tracker.Add(reader);
    }

    private static Flow Name(Flow flow)
    {
        if (flow.Number % 3 != 0)
            return flow;
        flow.Found = new FoundNames();
        flow.Found.AddName($"h\u00F6st{flow.Number}.test");
        flow.Found.AddApplicationProtocol("h2");
        flow.Found.AddAnswer("192.0.2.1");
        flow.Found.AddAnswer("192.0.2.2");
        return flow;
    }

    private static string Json(IEnumerable<Flow> flows)
    {
        using var text = new MemoryStream();
        using var exporter = FlowExporter.Create(text, TextTableFormat.JsonLines);
        flows.ToList().ForEach(exporter.Write);
        exporter.Complete();
        return Encoding.UTF8.GetString(text.ToArray());
    }

    private static Int128 KeyOf(Flow flow, FlowOrder order) => order switch
    {
        FlowOrder.Time => flow.FirstTime!.Value.UnixNanoseconds,
        FlowOrder.Bytes => -flow.Total.Bytes,
        FlowOrder.Packets => -flow.Total.Packets,
        FlowOrder.Duration => flow.FirstTime!.Value.UnixNanoseconds - flow.LastTime!.Value.UnixNanoseconds,
        FlowOrder.RoundTrip => -flow.RoundTrip?.Ticks ?? 1,
        FlowOrder.Retransmissions => -flow.Total.Retransmissions,
        FlowOrder.ZeroWindows => -flow.Total.ZeroWindows,
        FlowOrder.MissingBytes => -flow.Total.MissingBytes,
        _ => flow.Number,
    };
}
