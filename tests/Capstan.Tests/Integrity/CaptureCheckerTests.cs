using System.Text;
using Capstan.Integrity.Conformance;

namespace Capstan.Tests.Integrity;

public class CaptureCheckerTests
{
    private static readonly RawCapture Raw = RawCapture.Little;
    private static readonly Breaches Files = new(Raw);
    private static readonly Rule[] All = [.. typeof(Rules).GetFields().Select(field => (Rule)field.GetValue(null)!)];

    [Fact]
    public void EachRuleHasAFileThatBreaksItAlone() => Assert.All(All, rule => Assert.All([RawCapture.Little, RawCapture.Big], raw =>
    {
        CaptureFinding finding = Assert.Single(Check(new Breaches(raw).Of(rule.Id)).Findings);
        Assert.Equal((rule.Id, 1), (finding.Rule, finding.Count));
        Assert.NotEmpty(finding.Message);
    }));

    [Fact]
    public void TheManualListsEveryRule()
    {
        string manual = string.Concat(Directory.GetFiles(Path.Join(Tool.RepositoryRoot, "docs"), "*.md", SearchOption.AllDirectories).Select(File.ReadAllText));
        Assert.All(All, rule => Assert.Contains(
            $"| `{rule.Id}` | {(rule.Severity == FindingSeverity.Error ? "error" : rule.IsRequired ? "warning, strict" : "warning")} | {rule.Specification} |", manual, StringComparison.Ordinal));
    }

    [Fact]
    public void AStrictReaderStopsAtRequiredRulesAfterTheGoodPackets() => Assert.All(All, rule =>
    {
        byte[] file = Files.Of(rule.Id);
        CaptureFinding finding = Check(file).Findings[0];
        (List<string> lines, CaptureFormatException? error) = Captures.Attempt(new MemoryStream(file), new() { Strict = true });
        Assert.Equal(rule.IsRequired ? finding.Offset : null, error?.Offset);
        if (rule.IsRequired && finding.PacketNumber is { } number)
            Assert.Equal((number - 1, number), (lines.Count, error!.PacketNumber));
        else if (rule.Id is not ("snap-length-zero" or "joined-files"))
            Assert.Equal(Captures.Attempt(file).Lines, lines);
    });

    [SkippableFact]
    public void TcpdumpFailsWhereTheRulesSay()
    {
        string[] others = ["over-snap-length", "block-alignment", "clock-repeated", "pcap-variant", "link-type", "joined-files"];
        Assert.All(others.Concat(All.Select(rule => rule.Id).Where(id => id.StartsWith("tcpdump-", StringComparison.Ordinal))), id => Assert.Equal(1, RunTcpdump(Files.Of(id))));

        byte[][] nearMisses =
        [
            Files.Pcap,
            [.. Files.PcapNg, .. Raw.Interface(snap: 262_144), .. Files.PcapNg],
            [.. Raw.Section(), .. Raw.Interface(options: [.. Raw.Option(9, [19]), .. Raw.Option(0, [])])],
            [.. Raw.Pcap(snap: 1 << 20), .. Raw.Record(1, 0, new byte[262_144])],
            [.. Files.PcapNg, .. Raw.Block(0xBAD, new byte[(16 << 20) - 12])],
        ];
        Assert.All(nearMisses, file => Assert.Equal((0, 0), (RunTcpdump(file), Check(file).Findings.Count)));
    }

    [Theory]
    [InlineData("web.pcap", "\n", "\r\n")]
    [InlineData("web.pcap", "\r\n", "\n")]
    [InlineData("office.pcapng", "\n", "\r\n")]
    [InlineData("office.pcapng", "\r\n", "\n")]
    public void TextModeDamageIsRecognised(string name, string from, string to)
    {
        byte[] file = Encoding.Latin1.GetBytes(Encoding.Latin1.GetString(Sample(name)).Replace(from, to, StringComparison.Ordinal));
        Assert.Contains(Check(file).Findings, finding => finding.Rule == "text-mode");
    }

    [Fact]
    public void ACutIsNotTakenForTextModeDamage() => Assert.All(Enumerable.Range(4, Sample("web.pcap").Length - 4), length =>
        Assert.All(Check(Sample("web.pcap")[..length]).Findings, finding => Assert.Equal("cut-short", finding.Rule)));

    [Fact]
    public void RandomDamageIsAnErrorWheneverReadingFails() => Assert.All(Enumerable.Range(0, 1000), seed =>
    {
        (var random, byte[] file) = (new Random(seed), RandomCapture.Bytes(seed));
        file[random.Next(12, file.Length)] = (byte)random.Next(256);
        (List<string> lines, CaptureFormatException? error) = Captures.Attempt(file);
        CheckReport report = Check(file);
        Assert.Equal(lines.Count, report.PacketCount);
        Assert.True(error is null || report.HasErrors);
        Assert.Equal(report.Findings.Any(finding => finding.Broken.IsRequired), Captures.Attempt(new MemoryStream(file), new() { Strict = true }).Error is not null);
    });

    [Fact]
    public void RepeatsAreCountedAlikeOnSeveralCores()
    {
        const int Packets = 30_000;
        using var folder = new TempFolder();
        byte[] packets = [.. Enumerable.Range(1, Packets).SelectMany(number => Raw.Enhanced(Packets - number, new byte[number < 25_000 ? 60 : 64]))];
        string path = folder.Write("in.pcapng", [.. Raw.Section(), .. Raw.Interface(snap: 60), .. packets]);
        Assert.All([1, 4], cores => Assert.Equal(
            [("time-backwards", 2L, Packets - 1L), ("over-snap-length", 25_000L, 5001L)],
            CaptureChecker.Check(() => CaptureReader.Open(path), new() { Workers = cores, StripeLength = 20_000, UsesStripes = cores > 1 }).Findings.Select(finding => (finding.Rule, finding.PacketNumber ?? 0, finding.Count))));
    }

    [SkippableFact]
    public void CorpusFilesHaveErrorsOnceCut() => Assert.All(Corpus.Files, file =>
    {
        Assert.Empty(CaptureChecker.Check(file.Path).Findings.Where(finding => finding.Severity == FindingSeverity.Error).Select(finding => finding.Message));
        Assert.True(Check(File.ReadAllBytes(file.Path)[..^1]).HasErrors);
    });

    private static byte[] Sample(string name) => File.ReadAllBytes(Path.Join(Tool.RepositoryRoot, "samples", name));

    private static CheckReport Check(byte[] file) => CaptureChecker.Check(new MemoryStream(file));

    private static int RunTcpdump(byte[] file) => (Tool.Tcpdump with { Input = file }).Run("-nqr", "-").ExitCode;
}
