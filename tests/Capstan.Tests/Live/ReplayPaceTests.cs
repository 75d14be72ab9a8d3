using Capstan.Live;
using Capstan.Live.Sending;

namespace Capstan.Tests.Live;

/// <summary>The replayer against a clock and a link that are made up.</summary>
public sealed class ReplayPaceTests : IDisposable
{
    private const long Millisecond = 1_000_000;

    private readonly FakeLink _link = new();

    public void Dispose() => _link.Dispose();

    [Theory]
    [InlineData(1, new long[] { 0, 10, 30, 60_000 }, new long[] { 0, 10, 30, 60_000 })]
    [InlineData(2, new long[] { 0, 10, 30 }, new long[] { 0, 5, 15 })]
    [InlineData(1, new long[] { 0, 20, 10, 30 }, new long[] { 0, 20, 20, 30 })]
    [InlineData(1, new long[] { 5000, 5020, 10, 30 }, new long[] { 0, 20, 20, 40 })]
    public void PacketsLeaveAtTheirTimes(double speed, long[] captured, long[] expected)
    {
        Play(new() { Speed = speed }, captured);
        Assert.Equal(expected, Milliseconds());
    }

    [Fact]
    public void LoopsKeepThePace()
    {
        Play(new(), [0, 5, 20], loops: 3);
        Assert.Equal([0, 5, 20, 30, 35, 50, 60, 65, 80], Milliseconds());
    }

    [Fact]
    public void ARateIgnoresTimes()
    {
        Play(new() { Rate = 100 }, [7, 900], loops: 2);
        Assert.Equal([0, 10, 20, 30], Milliseconds());
    }

    [Fact]
    public void PausesAreCutAfterTheSpeed()
    {
        Play(new() { Speed = 2, MaxPause = TimeSpan.FromSeconds(1) }, [0, 10, 3_600_000, 3_600_010]);
        Assert.Equal([0, 5, 1005, 1010], Milliseconds());
    }

    [Fact]
    public void APacketWithoutATimeGoesAtOnce()
    {
        var schedule = new ReplaySchedule(new());
        Timestamp?[] times = [null, new Timestamp(50), new Timestamp(60), null, new Timestamp(90)];
        Assert.Equal([0, 0, 10, 10, 40], times.Select(schedule.Next));
    }

    [Fact]
    public void TheTimeThatSendingTakesDoesNotAddUp()
    {
        var random = new Random(19);
        long time = 0;
        long[] times = [0, .. Enumerable.Range(0, 3000).Select(_ => time += random.Next(1, 200))];
        _link.Answer = _ => _link.Take(random.Next(900_000));
        Play(new(), times);
        Assert.Equal(times, Milliseconds());
    }

    [Fact]
    public void ItCatchesUpAfterAStallAndSaysSo()
    {
        _link.Answer = call => _link.Take(call == 1 ? 25 * Millisecond : 0);
        Assert.Equal(TimeSpan.FromMilliseconds(25), Play(new(), [0, 10, 20, 30, 40]).MostBehind);
        Assert.Equal([0, 35, 35, 35, 40], Milliseconds());
    }

    [Fact]
    public void AQueueThatStaysFullCostsOneSecondInAll()
    {
        _link.Answer = static call => call == 3 ? SendResult.Sent : SendResult.Full;
        ReplayStatistics counts = Play(ReplayOptions.TopSpeed, new long[100]);
        Assert.Equal((1, 99), (counts.Sent, counts.Dropped));
        Assert.InRange(counts.Elapsed.TotalSeconds, 1, 1.1);
    }

    [Fact]
    public void PacketsSinceTheCarrierWasLastSeenAreNotCountedAsSent()
    {
        _link.UpUntil = 1500 * Millisecond;
        ReplayStatistics counts = Play(new(), [0, 1000, 1490, 1510, 1600, 9000]);

        // Two were handed over after the loss, and the last was waiting for its time.
        Assert.Equal((3, 3), (counts.Sent, counts.InterfaceDown));
    }

    private long[] Milliseconds() => [.. _link.Times.Select(static time => time / Millisecond)];

    private ReplayStatistics Play(ReplayOptions options, long[] milliseconds, int loops = 1)
    {
        var source = new CaptureInterface(LinkType.Ethernet);
        byte[] file = Captures.Write(writer =>
            Array.ForEach(milliseconds, time => writer.Write(new PacketView(source, new Timestamp(time * Millisecond), new byte[60]))));
        using var sender = new PacketSender("fake", _link);
        var replayer = new PacketReplayer(sender, options, _link);
        for (int loop = 0; loop < loops; loop++, replayer.Rewind())
        {
            using CaptureReader reader = Captures.Open(file);
            while (reader.ReadBatch() is { } batch)
                replayer.Send(batch);
        }

        return replayer.Finish();
    }

    private sealed class FakeLink : SendClock, ISendingLink
    {
        private long _now;
        private int _calls;

        public Func<int, SendResult> Answer { get; set; } = static _ => SendResult.Sent;

        public long UpUntil { get; set; } = long.MaxValue;

        public List<long> Times { get; } = [];

        public override long Now => _now;

        public LinkType LinkType => LinkType.Ethernet;

        public string Error => "";

        public bool HasQueue => true;

        public override void Sleep(long nanoseconds) => _now += nanoseconds;

        public override void WaitUntil(long time) => _now = Math.Max(_now, time);

        public SendResult Take(long nanoseconds)
        {
            Sleep(nanoseconds);
            return SendResult.Sent;
        }

        public SendResult Send(ReadOnlySpan<byte> frame) => Answer(_calls++);

        public int Send(byte[] buffer, ReadOnlySpan<FramePlace> frames, out SendResult result)
        {
            if ((result = Send(buffer)) != SendResult.Sent)
                return 0;
            Times.Add(_now);
            return 1;
        }

        public bool HasStayedUp() => _now < UpUntil;

        public long CountLateDrops() => 0;

        public void Dispose()
        {
        }
    }
}
