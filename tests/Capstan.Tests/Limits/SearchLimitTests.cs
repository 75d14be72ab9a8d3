using System.Text.Json;
using Capstan.Flows.Streams;
using Capstan.Tests.Flows;

namespace Capstan.Tests.Limits;

public sealed class SearchLimitTests : LimitTest
{
    [Fact]
    [Limit("A text or expression to find in payloads")]
    public void PatternLength()
    {
        string text = Repeat("é", Stated() / 2), path = WritePcap(1, _ => Talk.Udp(1, System.Text.Encoding.UTF8.GetBytes(text)));
        Assert.Equal("1", Quiet(Capped("count", path, "--contains", text, "--matches", text)).Output.Trim());
        Says(Capped("count", path, "--contains", text + "a"), 2, "the most is");
        Says(Capped("count", path, "--matches", text + "a"), 2, "the most is");
    }

    [Fact]
    [Limit("Texts and expressions in one search")]
    public void Terms()
    {
        string[] line = ["count", WritePcap(1, _ => Talk.Udp(1, [65])), .. Enumerable.Repeat("--contains=A", Stated())];
        Assert.Equal("1", Quiet(Capped(line)).Output.Trim());
        Says(Capped([.. line, "--matches=A"]), 2, "at most");
    }

    [Fact]
    [Limit("A match of an expression in a stream")]
    public void MatchLength()
    {
        // The worst place: the match ends one byte before the first window does, too late for that window to be sure of it.
        static byte[] Segment(int client, int length) =>
            Talk.Tcp(client, 1, Talk.Ack, Talk.Bytes($"<{new string('a', length - 2)}>".PadLeft(StreamSearch.Window - 1) + "   "));
        Assert.Equal([1], StreamSearchTests.Find(PayloadPattern.Matches("<a*>"), [Segment(1, Stated()), Segment(2, Stated() + 2)]));
    }

    [Fact]
    [Limit("Flows that `stats` follows at once")]
    public void FlowsOfStats()
    {
        string path = WritePcap(Stated() + 1, static index => Talk.Tcp(index, 0, Talk.Syn));
        Assert.False(Json(Capped(256, "stats", path, "--json", "-c", $"{Stated()}")).GetProperty("flowsApproximate").GetBoolean());
        Assert.True(Json(Capped(256, "stats", path, "--json", "--html", "page.html")).GetProperty("flowsApproximate").GetBoolean());
        string[] reports = [Capped(256, "stats", path).Expect(0).Output, File.ReadAllText(Folder.PathOf("page.html"))];
        Assert.All(reports, static text => Assert.Contains("Names and connections are approximate", text, StringComparison.Ordinal));
    }

    [Fact]
    [Limit("Names that `stats` counts exactly")]
    public void NamesOfStats()
    {
        // Each flow has four names, so that the bound on flows is not met.
        string path = WritePcap(Stated() + 1, static index => Talk.Question(index / 4, $"n{index}.example"));
        Assert.False(Json(Capped(256, "stats", path, "--json", "-c", $"{Stated()}")).GetProperty("flowsApproximate").GetBoolean());
        Assert.True(Json(Capped(256, "stats", path, "--json")).GetProperty("flowsApproximate").GetBoolean());
    }

    [Fact]
    [Limit("Unhealthy connections that `stats` lists")]
    public void UnhealthyOfStats()
    {
        JsonElement report = Json(Capped("stats", WritePcap(Stated() + 1, static index => Talk.Tcp(index, 0, Talk.Syn)), "--json", "--top", "9999"));
        Assert.Equal((Stated(), Stated() + 1),
            (report.GetProperty("unhealthyFlows").GetArrayLength(), report.GetProperty("health").GetProperty("unhealthy").GetInt32()));
    }
}
