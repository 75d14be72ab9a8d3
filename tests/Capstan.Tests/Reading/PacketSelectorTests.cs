namespace Capstan.Tests.Reading;

public class PacketSelectorTests
{
    private static readonly byte[] OneASecond =
        RandomCapture.Join([RawCapture.Little.Pcap(), .. Enumerable.Range(1, 3000).Select(second => RawCapture.Little.Record((uint)second, 0, [1]))]);

    [Fact]
    public void RangesMayOverlapAndComeInAnyOrder() =>
        Assert.Equal([2, 1023, 1024, 1025, 1026, 2999, 3000], Seconds(new() { Ranges = PacketRange.ParseList("2999-, 1023-1026,1024,2") }));

    [Theory, InlineData(""), InlineData("0"), InlineData("5-2"), InlineData("-3"), InlineData("1-2-3"), InlineData("1,,2")]
    public void BadRangesAreRefused(string text) => Assert.Throws<FormatException>(() => PacketRange.ParseList(text));

    [Fact]
    public void AWindowHasItsStartButNotItsEnd() => Assert.Equal([2001, 2002], Seconds(new() { From = TimeBound.Parse("+2000s"), To = TimeBound.Parse("2003") }));

    [Theory, InlineData(0), InlineData(1500)]
    public void ALimitStopsReadingBeforeLaterDamage(int limit) =>
        Assert.Equal(limit, Captures.Packets(Captures.Rewrite(OneASecond[..^1], selector: new() { Limit = limit })).Count);

    private static long[] Seconds(PacketSelector selector) => [.. Captures.Packets(Captures.Rewrite(OneASecond, selector: selector)).Select(packet => packet.Timestamp.Seconds)];
}
