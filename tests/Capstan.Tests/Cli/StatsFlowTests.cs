using System.Text.Json;
using System.Text.RegularExpressions;

namespace Capstan.Tests.Cli;

public sealed partial class StatsFlowTests : CommandTest
{
    [Fact]
    public void UnhealthyConnectionsAreInEveryForm()
    {
        static byte[][] Greeting(int client) =>
            [Talk.Tcp(client, 0, Talk.Syn), Talk.Tcp(client, 0, Talk.Syn | Talk.Ack, isReply: true, acknowledged: 1),
                Talk.Tcp(client, 1, Talk.Ack, acknowledged: 1)];
        byte[] data = Talk.Tcp(5, 1, Talk.Ack, Talk.Bytes("data"), acknowledged: 1);
        string path = Folder.Write("in.pcapng", Talk.FileOf(
        [
            .. Greeting(1),
            Talk.Tcp(2, 0, Talk.Syn),
            Talk.Tcp(3, 0, Talk.Syn), Talk.Tcp(3, 0, Talk.Rst | Talk.Ack, isReply: true, acknowledged: 1),
            .. Greeting(4), Talk.Tcp(4, 1, Talk.Rst),
            .. Greeting(5), data, data, data, Talk.Tcp(5, 1, Talk.Ack, isReply: true, window: 0, acknowledged: 5),
        ]));

        JsonElement report = Objects(Run("stats", path, "--json", "--html", "page.html").Expect(0))[0];
        Assert.Equal("""{"connections":5,"unhealthy":4,"reset":1,"refused":1,"unanswered":1,"retransmissions":2,"zeroWindows":1}""",
            report.GetProperty("health").GetRawText());
        Assert.Equal(
            ["10.0.0.5 open", "10.0.0.2 unanswered", "10.0.0.3 refused", "10.0.0.4 reset"],
            report.GetProperty("unhealthyFlows").EnumerateArray().Select(static row => $"{row.GetProperty("source")} {row.GetProperty("state")}"));
        string text = Run("stats", path, "--top", "2").Expect(0).Output, page = File.ReadAllText(Folder.PathOf("page.html"));
        Assert.Matches(@"(?s)Unhealthy connections \(worst 2 of 4\).*open +10\.0\.0\.5:40000 +192\.0\.2\.9:80 +2 +1 ", text);
        Assert.Contains("<td>refused</td><td>10.0.0.3:40000</td><td>192.0.2.9:80</td>", page, StringComparison.Ordinal);
        Assert.All([text, page], static form =>
            Assert.Contains("5, 4 unhealthy: 1 reset, 1 refused, 1 unanswered, 2 retransmissions, 1 zero window", form, StringComparison.Ordinal));
    }

    [Fact]
    public void NamesAreRankedAndStayText()
    {
        string path = Folder.Write("in.pcapng", Talk.FileOf(
            [Talk.Question(1, "<img>\e[2j.example"), Talk.Question(2, "Twice.example"), Talk.Question(3, "twice.example")]));
        JsonElement names = Objects(Run("stats", path, "--json", "--html", "page.html").Expect(0))[0].GetProperty("names");
        Assert.Equal((2, """{"name":"twice.example","flows":2,"bytes":146}"""), (names.GetArrayLength(), names[0].GetRawText()));

        string text = Run("stats", path).Expect(0).Output, page = File.ReadAllText(Folder.PathOf("page.html"));
        Assert.Matches(@"(?s)Names \(2\).*twice\.example +2 +146.*<img>", text);
        Assert.Contains("&lt;img&gt;", page, StringComparison.Ordinal);
        Assert.DoesNotMatch("\e|<img>", page);
        Assert.DoesNotContain('\e', text);
        Assert.Contains("Names (top 1)", Run("stats", path, "--top", "1").Expect(0).Output, StringComparison.Ordinal);
    }

    /// <summary>The packets start at 2023-11-14 22:13:20 UTC.</summary>
    [Theory]
    [InlineData("UTC", 100, "22:13:20 UTC,", "22:13:30 22:14:00 22:14:30")]
    [InlineData("Asia/Kolkata", 3 * 3600, "UTC+05:30,", "04:00 05:00 06:00")]
    [InlineData("America/St_Johns", 0.05, "18:43:20 UTC-03:30,", "18:43:20.00 18:43:20.02 18:43:20.04")]
    [InlineData("UTC", 5 * 86_400, " UTC,", "2023-11-15 2023-11-17 2023-11-19")]
    public void TheChartHasClockTimesAndTheirZone(string zone, double seconds, string caption, string labels)
    {
        Folder.Write("in.pcapng", Store.Traffic.FileOf(Enumerable.Range(0, 200).Select(index => (Store.Traffic.At(index * seconds / 200), Talk.Udp(1, [])))));
        string page = Shell($"TZ={zone} $0 stats in.pcapng --html -").Expect(0).Output;
        Assert.Contains(caption, page, StringComparison.Ordinal);
        Assert.Equal(labels, string.Join(' ', PhoneLabel().Matches(page).Select(static label => label.Groups[1].Value)));
    }

    [GeneratedRegex("<text class=\"phone\"[^>]*>([^<]*)")]
    private static partial Regex PhoneLabel();
}
