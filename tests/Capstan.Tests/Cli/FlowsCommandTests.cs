using System.Globalization;
using Capstan.Tests.Flows;

namespace Capstan.Tests.Cli;

public sealed class FlowsCommandTests : CommandTest
{
    [SkippableFact]
    public void TheJsonAgreesWithTShark()
    {
        string[] fields = ["communityid", "ip.src", "frame.len", "frame.time_epoch", "ipv6.src"];
        string[] arguments = ["-n", "-r", Office, "--enable-protocol", "communityid", "-Y", "communityid", "-T", "fields"];
        IEnumerable<string> expected =
            from line in Tool.Tshark.Run([.. arguments, .. fields.SelectMany(static field => (string[])["-e", field])]).Expect(0).Lines
            let cells = line.Split('\t')
            group cells by cells[0] into flow
            let source = flow.First()[1] + flow.First()[4]
            let bytes = flow.Sum(static cells => int.Parse(cells[2], CultureInfo.InvariantCulture))
            select $"{flow.Key} {source} {flow.Count()} {flow.Count(cells => cells[1] + cells[4] == source)} {bytes} {flow.First()[3]} {flow.Last()[3]}";
        string[] rows = Rows([Office], "communityId", "source", "packets", "sourcePackets", "bytes", "firstTime", "lastTime");
        Assert.Equal(4, rows.Length);
        Assert.Equal(expected, rows);
    }

    [SkippableFact]
    public void TheTableIsAlignedAndTellsOfOtherPackets()
    {
        Folder.Write("in.pcap", Dialogue.FileOf([.. new Dialogue().Handshake, [0, 0], Dialogue.IPv4(200, 2, 1, [8, 0, 0, 0, 0, 0, 0, 0])], secondsApart: 0.0205));
        Assert.Equal(
            """
            Flow  Start                    Seconds  Proto  Source          Destination  Packets  Bytes  State       RTT ms  Retrans  ZeroWin  Missing  Names
               1  2023-11-14 22:13:20.000    0.041  tcp    10.0.0.1:40000  10.0.0.0:80        3    120  open        41.000        0        0        0
               2  2023-11-14 22:13:20.082    0.000  icmp   10.0.0.200      10.0.0.2           1     28  unanswered       -        0        0        0

            1 packet is not IP, and in no flow.

            """,
            Run("flows", "in.pcap").Expect(0).Output);
    }

    [SkippableFact]
    public void SelectingAndSortingKeepTheNumbers()
    {
        var second = new Dialogue(Client: 2);
        byte[][] split = [.. second.Handshake, second.Send(0, 0, "nee"u8), second.Send(0, 3, "dle"u8), .. second.Close(6, 0)];
        Folder.Write("in.pcap", Dialogue.FileOf([.. new Dialogue().Handshake, .. split, new Dialogue(Client: 3).Handshake[0]]));
        Assert.Equal(["2 7"], Rows(["in.pcap", "--contains", "needle"], "number", "packets"));
        Assert.Equal(["1 open", "3 unanswered"], Rows(["in.pcap", "--state", "Unanswered,open"], "number", "state"));
        Assert.Equal(["2", "1"], Rows(["in.pcap", "--sort", "bytes", "--top", "2"], "number"));
        Assert.Equal("No flow is selected, of 3.\n", Run("flows", "in.pcap", "--name", "example.org").Expect(0).Output);
    }

    [SkippableFact]
    public void ADomainFindsItsLookupAndItsVisit() =>
        Assert.Equal(["1 [\"www.example.com\"]", "2 [\"www.example.com\"]"], Rows([Web, "--name", "EXAMPLE.com"], "number", "names"));

    [SkippableFact]
    public void RotatedFilesAreOneCaptureInTimeOrder()
    {
        Run("split", Web, "--every-packets", "3", "-o", "pieces/").Expect(0);
        string[] backwards = [.. Directory.GetFiles(Folder.PathOf("pieces")).OrderDescending(StringComparer.Ordinal)];
        ToolResult joined = Run(["flows", "--json", .. backwards]).Expect(0);
        Assert.Equal((Run("flows", "--json", Web).Output, ""), (joined.Output, joined.Error));
    }

    [SkippableFact]
    public void OverlappingFilesGetAWarning()
    {
        Folder.Write("a.pcap", Dialogue.FileOf(new Dialogue().Handshake, secondsApart: 1));
        Folder.Write("b.pcap", Dialogue.FileOf(new Dialogue(Client: 2).Handshake, secondsApart: 1));
        Assert.Contains("overlap in time", Run("flows", "a.pcap", "b.pcap").Expect(0).Error, StringComparison.Ordinal);
    }

    [SkippableFact]
    public void AStoreIsReadAsOneCapture()
    {
        Store.Traffic.TakeIn(Folder.PathOf("store"), new(), Store.Traffic.Numbered(0, 2));
        Store.Traffic.TakeIn(Folder.PathOf("store"), new(), Store.Traffic.Numbered(10, 2));
        Assert.Equal(["10.0.0.0", "10.0.0.1", "10.0.0.10", "10.0.0.11"], Rows(["store"], "source"));
    }

    [SkippableFact]
    public void StatedGapsAndDropsAreTold()
    {
        Folder.Write("in.pcapng", Analysis.GapFiles.Piece(Analysis.GapFiles.Closed(1, 3), Analysis.GapFiles.Counts(0, 4, dropped: 7)));
        string error = Run("flows", "in.pcapng", "-f", "tcp").Expect(0).Error;
        Assert.Contains("dropped packets (7)", error, StringComparison.Ordinal);
        Assert.Contains("flows can lack packets from 2023-11-14 22:13:21", error, StringComparison.Ordinal);
    }

    [SkippableFact]
    public void DamageLeavesTheRowsBeforeIt()
    {
        Folder.Write("cut.pcap", File.ReadAllBytes(Web).AsSpan(..^1));
        Run("flows", "cut.pcap", "-o", "flows.parquet").Expect(1);
        Assert.Equal(["1|2", "2|7"], DuckDb.Query(Folder.Root, "SELECT number, packets FROM 'flows.parquet'"));
    }

    [SkippableFact]
    public void RowsOfALivePipeComeAsTheirFlowsEnd()
    {
        using System.Diagnostics.Process process = Command.Start("flows", "-", "--json", "--idle-time", "1s");
        process.StandardInput.BaseStream.Write(Dialogue.FileOf([new Dialogue().Handshake[0], new Dialogue(Client: 2).Handshake[0]], secondsApart: 5));
        process.StandardInput.BaseStream.Flush();
        Assert.StartsWith("{\"number\":1,", ReadLine(process), StringComparison.Ordinal);
        process.StandardInput.Close();
        Assert.Equal(0, ExitCodeOf(process));
    }

    [SkippableTheory]
    [InlineData("-o in.pcap -F csv", "the output is also an input")]
    [InlineData("-o out.csv --json", "--json prints")]
    [InlineData("-F csv", "--format needs -o")]
    [InlineData("--state 1", "'1' is not one of open,closed")]
    [InlineData("--idle-time 0s", "is not more than 0")]
    public void AMistakeIsRefusedAndWritesNothing(string flags, string words)
    {
        File.Copy(Web, Folder.PathOf("in.pcap"));
        Assert.Contains(words, Run(["flows", "in.pcap", .. flags.Split(' ')]).Expect(2).Error, StringComparison.Ordinal);
        Assert.Equal(["in.pcap"], Folder.Names);
    }

    private string[] Rows(string[] arguments, params string[] keys) =>
        [.. Objects(Run(["flows", "--json", .. arguments]).Expect(0)).Select(flow => string.Join(' ', keys.Select(key => flow.GetProperty(key))))];
}
