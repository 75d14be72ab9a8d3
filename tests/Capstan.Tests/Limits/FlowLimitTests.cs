using Capstan.Tests.Flows;
using static Capstan.Tests.Flows.Dialogue;

namespace Capstan.Tests.Limits;

public sealed class FlowLimitTests : LimitTest
{
    private static readonly Dialogue Talk = new();

    [Theory, Limit("Flows that are followed at once")]
    [InlineData(0)]
    [InlineData(1)]
    public void AFloodOfSynsEndsItsOwnFlowsAndSparesAConnection(int excess)
    {
        IEnumerable<byte[]> flood = Enumerable.Range(2, Stated() - 1 + excess).Select(static client => new Dialogue(Client: client).Send(0, -1, flags: Syn));
        var result = new Followed(FileOf([.. Talk.Handshake, Talk.Send(0, 0, "before"u8), .. flood, Talk.Send(0, 6, " after"u8)]));
        Assert.Equal("before after", result.Text());
        Assert.Equal(excess > 0, result.Tracker.Discards.Flows > 0);
        Assert.Equal(result.Tracker.Discards.Flows, result.Flows.Count(static flow => flow.IsCutShort));
    }

    [Theory, Limit("Bytes of one flow that wait behind a hole")]
    [InlineData(0.99, 0)]
    [InlineData(1.01, 1)]
    public void BytesBehindAHole(double share, int holes) => AssertHoles(holes, length: 60_000, count: (int)(Stated() * share / 60_000));

    [Theory, Limit("Segments of one side that wait behind a hole")]
    [InlineData(0)]
    [InlineData(1)]
    public void SegmentsBehindAHole(int excess) => AssertHoles(excess, length: 1, count: Stated() + excess);

    [Theory, Limit("Bytes that all flows hold")]
    [InlineData(0.98)]
    [InlineData(1.02)]
    public void EndlessHoles(double share)
    {
        byte[] data = new byte[60_000];
        IEnumerable<byte[]> packets = Enumerable.Range(1, (int)(Stated() * share / data.Length)).Select(static client => new Dialogue(Client: client))
            .SelectMany(talk => talk.Handshake.Append(talk.Send(0, 1, data)));
        using CaptureReader reader = Captures.Open(FileOf(packets));
        var tracker = new FlowTracker();
        tracker.Add(reader);
        Assert.Equal(share > 1, tracker.Discards.Holes > 0);
    }

    [Theory, Limit("IP fragments that wait for the rest")]
    [InlineData(0.98)]
    [InlineData(1.02)]
    public void EndlessFragments(double share)
    {
        byte[] data = Udp(9, 9, new byte[59_992]);
        var result = new Followed(FileOf(Enumerable.Range(0, (int)(Stated() * share / data.Length)).Select(number => IPv4(1, 2, 17, data, number, place: 0x2000))));
        Assert.Equal(share > 1, result.Tracker.Discards.Datagrams > 0);
    }

    [Theory, Limit("Names of one flow")]
    [InlineData(0)]
    [InlineData(1)]
    public void EndlessNames(int excess)
    {
        static byte[] Question(int number) => [0, 1, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0, 5, .. System.Text.Encoding.ASCII.GetBytes($"n{number:0000}"), 0, 0, 1, 0, 1];
        Followed result = Followed.Of(Enumerable.Range(0, Stated() + excess).Select(static number => IPv4(1, 2, 17, Udp(5000, 53, Question(number)))));
        Assert.Equal((Stated(), excess), (result.Only.Names.Count, result.Tracker.Discards.Searches));
    }

    private static void AssertHoles(int holes, int length, int count)
    {
        byte[] data = new byte[length];
        IEnumerable<byte[]> later = Enumerable.Range(0, count).Select(index => Talk.Send(0, 1 + (index * length), data));
        Followed result = Followed.Of([.. Talk.Handshake, .. later, Talk.Send(0, 0, "x"u8)]);
        Assert.Equal((holes, holes, holes > 0), (result.Tracker.Discards.Holes, result.Only.Total.MissingBytes, result.Only.IsCutShort));
    }
}
