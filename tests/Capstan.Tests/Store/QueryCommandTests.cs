using System.Text.Json;
using Capstan.Tests.Live;
using static Capstan.Tests.Store.Traffic;

namespace Capstan.Tests.Store;

public sealed class QueryCommandTests : StoreTest
{
    private string Out => Folder.PathOf("out.pcapng");

    [Fact]
    public void CoverageIsOnTheTerminalInJsonAndInsideTheFile()
    {
        for (int run = 0; run < 2; run++)
        {
            using var recorder = new ScriptedRecorder(Store, At(run * 10), new() { Name = "probe\u202E1" });
            recorder.Run(seconds: 2, packetsPerTick: 1, firstNumber: run * 8);
            recorder.Drop(run * 5);
            recorder.Stop();
        }

        ToolResult result = Tool.Capstan.Run("query", Store, "-f", "not port 3", "-o", Out, "--json").Expect(0);
        JsonElement json = JsonDocument.Parse(result.Output).RootElement, gap = json.GetProperty("gaps").EnumerateArray().Single();
        Assert.Equal(
            ["probe\u202E1", "True", "15", $"{At(0)}", $"{At(12)}", "5", "False"],
            ((string[])["host", "answered", "packets", "firstTime", "lastTime", "dropped", "complete"]).Select(key => $"{json.GetProperty(key)}"));
        Assert.Equal(($"{At(2)}", $"{At(10)}"), (gap.GetProperty("from").GetString(), gap.GetProperty("to").GetString()));

        string gapLine = "gap from 2023-11-14T22:13:22.000Z to 2023-11-14T22:13:30.000Z: the recorder was not running", inside = new Tool("capinfos").Run(Out).Expect(0).Output;
        Assert.All((string[])[result.Error, inside], text => Assert.Contains(gapLine, text, StringComparison.Ordinal));
        Assert.All((string[])[result.Error, inside], text => Assert.Contains("5 packets were dropped", text, StringComparison.Ordinal));
        Assert.DoesNotContain('\u202E', result.Error);

        JsonElement info = JsonDocument.Parse(Tool.Capstan.Run("info", Out, "--json").Expect(0).Output).RootElement;
        Assert.Equal($"{At(10)}", info.GetProperty("gaps").EnumerateArray().Single().GetProperty("to").GetString());
        Assert.Equal(5, info.GetProperty("interfaces").EnumerateArray().Single().GetProperty("dropped").GetInt32());
        Assert.Equal(15, Tool.Tcpdump.Run("-n", "-r", Out).Expect(0).Lines.Length);
    }

    [Fact]
    public void TimesCanCountBackFromNow()
    {
        Timestamp now = Timestamp.Now;
        TakeIn(Store, new(), FileOf(((int[])[180, 90, 30]).Select(minutes => (now - TimeSpan.FromMinutes(minutes), VethFixture.Udp(minutes)))));

        Assert.Contains("10.0.0.90.90 ", Tool.Capstan.Run("query", Store, "--from", "-2h", "--to", "-1h").Expect(0).Lines.Single(), StringComparison.Ordinal);
        Assert.Equal("2\n", Tool.Capstan.Run("count", Store, "--from", "-1h59m", "--to", "now").Expect(0).Output);
        ToolResult recent = Tool.Capstan.Run("query", Store, "--from", "-10m", "--count-only").Expect(0);
        Assert.Equal("0\n", recent.Output);
        Assert.Contains("warning: not recorded: all of the window", recent.Error, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("out.pcapng")]
    [InlineData("out.pcap")]
    public void AnEmptyAnswerIsAValidCapture(string name)
    {
        TakeIn(Store, new(), Numbered(0, 3));
        Tool.Capstan.Run("query", Store, "--to", "2001-01-01", "-o", Folder.PathOf(name)).Expect(0);

        Assert.Empty(Tool.Tcpdump.Run("-r", Folder.PathOf(name)).Expect(0).Lines);
    }

    [Fact]
    public void TheOtherCommandsTakeAStoreAsAFolder()
    {
        TakeIn(Store, new() { FileSize = 16 << 10, Compression = CaptureCompression.Zstd }, Numbered(0, 300));

        ToolResult counted = Tool.Capstan.Run("count", Store).Expect(0);
        Assert.Equal(("300\n", ""), (counted.Output, counted.Error));
        Assert.Empty(Tool.Capstan.Run("check", Store).Expect(0).Error);
        Tool.Capstan.Run("merge", Store, "-o", Out).Expect(0);
        Assert.Equal(Captures.Lines(Numbered(0, 300)), Captures.Lines(File.ReadAllBytes(Out)));
    }

    [Fact]
    public void ADamagedFileExitsWithOneAndKeepsTheRest()
    {
        TakeIn(Store, new() { FileSize = 16 << 10 }, Numbered(0, 100));
        File.WriteAllText(CapturesIn(Store)[1], "overwritten");

        Assert.Contains("cannot be read", Tool.Capstan.Run("query", Store, "-o", Out).Expect(1).Error, StringComparison.Ordinal);
        Assert.InRange(Captures.Packets(File.ReadAllBytes(Out)).Count, 60, 80);
    }

    [Theory]
    [InlineData("it is not a store", ".")]
    [InlineData("no such file or folder", "absent")]
    [InlineData("both need standard output", "store", "-o", "-", "--json")]
    [InlineData("is for printed packets", "store", "-o", "out.pcapng", "-V")]
    [InlineData("would be in a store", "store", "-o", "store/out.pcapng")]
    [InlineData("needs -o", "store", "--format", "pcap")]
    [InlineData("802.11", "store", "-f", "wlan addr1 1:2:3:4:5:6", "-o", "out.pcapng")]
    public void MistakesAreRefusedAndLeaveNoFile(string words, params string[] arguments)
    {
        TakeIn(Store, new(), Numbered(0, 3));

        Assert.Contains(words, (Tool.Capstan with { Folder = Folder.Root }).Run(["query", .. arguments]).Expect(2).Error, StringComparison.Ordinal);
        Assert.Equal(["store"], Folder.Names);
    }
}
