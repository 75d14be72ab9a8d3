namespace Capstan.Tests.Cli;

public sealed class TimeWindowCommandTests : CommandTest
{
    /// <summary>2023-11-14 22:13:20 in UTC.</summary>
    private const uint Start = 1_700_000_000;

    // A ring that has wrapped: its first file is the newest.
    public TimeWindowCommandTests()
    {
        Write("ring0", 60, 61);
        Write("ring1", 0, 1);
        Write("ring2", 30, 31);
    }

    [SkippableTheory]
    [InlineData("$0 count ring? --from +50s")]
    [InlineData("$0 show ring? --from +50s | wc -l")]
    [InlineData("$0 export ring? --from +50s -F csv -o - | tail -n +2 | wc -l")]
    [InlineData("$0 merge ring? --from +50s -o - | $0 count -")]
    [InlineData("cat ring1 | $0 count ring0 - ring2 --from +50s")]
    [InlineData("$0 count ring0 - ring2 --from +50s < ring1")]
    [InlineData("$0 count <(cat ring0) <(gzip < ring1) --from +50s")]
    [InlineData("$0 count ring? --from 22:13:50 --to 22:13:51.5")]
    [InlineData("$0 count ring? --from 23:14+01:00")]
    public void TimesCountFromTheEarliestInput(string script)
    {
        ToolResult result = Shell(script).Expect(0);
        Assert.Equal("2", result.Output.Trim());
        Assert.DoesNotContain("window", result.Error, StringComparison.Ordinal);
    }

    [SkippableTheory]
    [InlineData("count ring0 ring1 ring2", "22:14:21"), InlineData("merge ring0 ring1 -o out.pcap", "22:14:21"), InlineData("stats ring1", "22:13:21")]
    [InlineData("sort ring1 -o out.pcap", "22:13:21"), InlineData("convert ring1 -o out.pcap", "22:13:21"), InlineData("compare ring1 ring1", "22:13:21")]
    public void AWindowOutsideTheCaptureGetsOneWarningWithItsSpan(string command, string end)
    {
        string error = Run([.. command.Split(' '), "--from", "21.18", "--to", "21.19"]).Error;
        string warning = Assert.Single(error.Split('\n'), line => line.Contains("time window", StringComparison.Ordinal));
        Assert.Contains($"runs from 2023-11-14 22:13:20 to 2023-11-14 {end};", warning, StringComparison.Ordinal);
    }

    [SkippableTheory]
    [InlineData("--from +20s --to +10s", "ends before it starts"), InlineData("--from 21.18", "starts in 1970")]
    [InlineData("--from 22:13 --to 22:14", "more than one day"), InlineData("--from +2d", "wholly after")]
    public void ADoubtfulWindowIsExplained(string window, string explanation)
    {
        Write("days", 0, 90_000);
        Assert.Contains(explanation, Shell($"cat days | $0 count - {window}").Expect(0).Error, StringComparison.Ordinal);
    }

    [SkippableFact]
    public void AnIndexGivesTheSameSpan()
    {
        WriteLongCapture("long.pcap");
        string plain = Run("count", "long.pcap", "--from", "+2d").Expect(0).Error;
        Run("index", "long.pcap").Expect(0);
        Assert.Contains("to 2023-11-15 09:19:59", plain, StringComparison.Ordinal);
        Assert.Equal(plain, Run("count", "long.pcap", "--from", "+2d").Expect(0).Error);
    }

    private void Write(string name, params uint[] seconds) =>
        Folder.Write(name, RandomCapture.Join([RawCapture.Little.Pcap(), .. seconds.Select(second => RawCapture.Little.Record(Start + second, 0, new byte[60]))]));
}
