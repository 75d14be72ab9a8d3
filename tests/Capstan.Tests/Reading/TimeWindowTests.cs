namespace Capstan.Tests.Reading;

public class TimeWindowTests
{
    [Fact]
    public void EachReaderHasItsOwnOriginUnlessOneIsSet()
    {
        var own = new PacketSelector { From = TimeBound.Parse("+30s") };
        var shared = new PacketSelector { From = TimeBound.Parse("+30s"), Origin = Timestamp.FromUnixTime(0) };
        var applied = new PacketSelector { From = TimeBound.Parse("+30s") };
        foreach (int start in (int[])[1000, 0, 500])
        {
            using CaptureReader first = Open(start, 40), second = Open(start, 40), third = Open(start, 40);
            Assert.Equal((10, start == 0 ? 10 : 40), (own.Count(first), shared.Count(second)));
            while (third.ReadBatch() is { } batch)
                applied.Apply(batch);
        }

        Assert.Equal(30, applied.Selected);
        Assert.Empty(own.Warnings.Concat(shared.Warnings));
    }

    [Fact]
    public void AWindowIsWarnedOfExactlyIfItIsEmptyOrOutside()
    {
        var random = new Random(14);
        for (int round = 0; round < 300; round++)
        {
            (int from, int to) = (random.Next(90, 130), random.Next(90, 130));
            var selector = new PacketSelector { From = TimeBound.Parse($"{from}"), To = TimeBound.Parse($"{to}") };
            using CaptureReader later = Open(110, 10), earlier = Open(100, 10);
            int expected = Enumerable.Range(100, 20).Count(second => second >= from && second < to);
            Assert.Equal((expected, expected == 0 ? 1 : 0), (selector.Count(later) + selector.Count(earlier), selector.Warnings.Count));
        }
    }

    [Fact]
    public void SeveralCoresFindTheSameSpan()
    {
        using var folder = new TempFolder();
        string path = folder.Write("in.pcap", Capture(0, 100_000));
        string Warning(int cores)
        {
            var selector = new PacketSelector { From = TimeBound.Parse("+9d") };
            using var reader = CaptureReader.Open(path);
            Assert.Equal(0, new PacketPipeline(selector) { Workers = cores, StripeLength = 1 << 16 }.Read(reader).Sum(static batch => batch.Count));
            return Assert.Single(selector.Warnings).Message;
        }

        Assert.Equal(Warning(1), Warning(3));
    }

    [Fact]
    public void ATimeOfDayIsOnTheFirstPacketsDayInItsZone()
    {
        var east = TimeZoneInfo.CreateCustomTimeZone("east", TimeSpan.FromHours(5), "east", "east");
        var first = DateTimeOffset.Parse("2024-05-01T22:00:00Z", null);
        Assert.Equal<Timestamp>(DateTimeOffset.Parse("2024-05-02T03:18:30.5+05:00", null), TimeBound.Parse("3:18:30.5", east).Resolve(first));
        Assert.Throws<FormatException>(() => TimeBound.Parse("25:00"));
    }

    private static byte[] Capture(int start, int count) =>
        RandomCapture.Join([RawCapture.Little.Pcap(), .. Enumerable.Range(start, count).Select(second => RawCapture.Little.Record((uint)second, 0, [1]))]);

    private static CaptureReader Open(int start, int count) => CaptureReader.Open(new MemoryStream(Capture(start, count)));
}
