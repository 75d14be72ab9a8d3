namespace Capstan.Tests.Reading;

public class TimeBoundTests
{
    private static readonly TimeZoneInfo Zone = TimeZoneInfo.CreateCustomTimeZone("Test", TimeSpan.FromHours(1), "Test", "Winter", "Summer",
    [
        TimeZoneInfo.AdjustmentRule.CreateAdjustmentRule(new(2000, 1, 1), new(2100, 1, 1), TimeSpan.FromHours(1), ChangeAt(2, 3), ChangeAt(3, 10)),
    ]);

    [Theory]
    [InlineData("2024-05-01T12:00:00.000000001Z", 1)]
    [InlineData("2024-05-01 14:00", 0)]
    [InlineData("2024-05-01T06:30:00,5-05:30", 500_000_000)]
    [InlineData("20240501T120000Z", 0)]
    [InlineData("1714564800.123456789", 123_456_789)]
    public void InstantsAreExact(string text, int nanoseconds) => Assert.Equal(TimeBound.At(Timestamp.FromUnixTime(1_714_564_800, nanoseconds)), TimeBound.Parse(text, Zone));

    [Theory]
    [InlineData("01/05/2024", "ambiguous")]
    [InlineData("20240501", "ambiguous")]
    [InlineData("1714564800000", "ambiguous")]
    [InlineData("2024-10-15 02:30", "twice")]
    [InlineData("2024-03-15 02:30", "skipped")]
    [InlineData("2024-02-30", "exists")]
    [InlineData("soon", "not a time")]
    public void UnclearTimesAreRefused(string text, string reason) =>
        Assert.Contains(reason, Assert.Throws<FormatException>(() => TimeBound.Parse(text, Zone)).Message, StringComparison.Ordinal);

    private static TimeZoneInfo.TransitionTime ChangeAt(int hour, int month) => TimeZoneInfo.TransitionTime.CreateFixedDateRule(new(1, 1, 1, hour, 0, 0), month, 15);
}
