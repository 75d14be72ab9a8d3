namespace Capstan.Tests.Reading;

public class QuantitiesTests
{
    [Theory, InlineData("30", 30_000_000_000), InlineData("-1.5s", -1_500_000_000), InlineData("1h30m", 5_400_000_000_000), InlineData(".25ms 7ns", 250_007)]
    public void DurationsAreExact(string text, long nanoseconds) => Assert.Equal(nanoseconds, Quantities.ParseDuration(text));

    [Theory, InlineData("4096", 4096), InlineData("100MB", 100_000_000), InlineData("1.5GiB", 3L << 29), InlineData("9999999999999TB", long.MaxValue)]
    public void SizesAreExact(string text, long bytes) => Assert.Equal(bytes, Quantities.ParseSize(text));

    [Theory, InlineData(""), InlineData("1h30"), InlineData("100M"), InlineData("1e3")]
    public void UnclearQuantitiesAreRefused(string text)
    {
        Assert.Throws<FormatException>(() => Quantities.ParseDuration(text));
        Assert.Throws<FormatException>(() => Quantities.ParseSize(text));
    }
}
