using System.Globalization;
using System.Text.RegularExpressions;

namespace Capstan.Tests.Packets;

public sealed partial class LinkTypesTests
{
    private static string Specification => File.ReadAllText(Corpus.DataPath("specs/link-types.txt"));

    [SkippableFact]
    public void TheRegistryIsTheSpecificationsAndThreeNewerTypes() => Assert.Equal(
        [.. Entries(RegistryEntry(), Specification), ("EDK2_MM", 302), ("DEBUG_ONLY", 303), ("DECT_NR_TAP", 304)],
        LinkTypes.All.Select(static row => (row.Name, (int)row.Value)));

    [SkippableFact]
    public void NamesFromTheOlderTableStillWork()
    {
        (string Name, int Number)[] older = Entries(OlderEntry(), File.ReadAllText(Corpus.DataPath("specs/pcap.txt")));
        Assert.True(older.Length > 150);

        // That table gives JUNIPER_VP the number of MFR; the name has its own number now.
        Assert.Equal([("JUNIPER_VP", 182)], older.Where(static entry => (int?)LinkTypes.Find(entry.Name)?.Value != entry.Number));
    }

    [SkippableFact]
    public void EveryDescribedTypeIsDecoded()
    {
        string[] names = [.. DescriptionHeading().Matches(Specification).Select(static match => match.Groups[1].Value)];
        Assert.Equal(70, names.Length);
        Assert.Equal("", string.Join(' ', names.Where(static name => !PacketDecoding.CanDecode(LinkTypes.Parse(name)))));
    }

    [Fact]
    public void EveryNameFindsItsOwnRowInAnyCase() => Assert.All(LinkTypes.All, static row => Assert.All(
        [row.Name, $"LinkType_{row.Name}", $"dlt_{row.DltName ?? row.Name}", $"{(int)row.Value}", .. row.Aliases],
        name => Assert.Equal(row.Value, LinkTypes.Parse(name.ToLowerInvariant()))));

    [Theory]
    [InlineData(12, "RAW (101)")]
    [InlineData(19, "ATM_CLIP (106)")]
    [InlineData(17, "Reserved")]
    [InlineData(98, "Reserved")]
    [InlineData(208, "Reserved")]
    [InlineData(149, "PKTAP")]
    [InlineData(65000, "Not assigned")]
    [InlineData(65001, "Private")]
    public void OddNumbersAreExplained(int number, string words) => Assert.Contains(words, LinkTypes.Explain((LinkType)number), StringComparison.Ordinal);

    [Fact]
    public void TheDocumentedTableIsCurrent()
    {
        string path = Path.Join(Tool.RepositoryRoot, "docs", "contributing", "decoders.md"), text = File.ReadAllText(path);
        string current = text[..text.IndexOf("| Number |", StringComparison.Ordinal)]
            + "| Number | Name | Other names | Decoded | Filters | Description |\n|--:|---|---|---|---|---|\n" + string.Concat(LinkTypes.All.Select(Row));
        if (Environment.GetEnvironmentVariable("CAPSTAN_UPDATE_DOCS") is { Length: > 0 })
            File.WriteAllText(path, current);
        else
            Assert.True(text == current, "docs/contributing/decoders.md is stale. Run this test with CAPSTAN_UPDATE_DOCS=1 to rewrite it.");
    }

    private static string Row(LinkTypeInfo row) =>
        $"| {(int)row.Value} | `{row.Name}` | {string.Join(", ", row.Aliases.Prepend(row.DltName).OfType<string>().Select(static name => $"`{name}`"))} "
        + $"| {(PacketDecoding.CanDecode(row.Value) ? "yes" : "no")} | {(PacketFilter.Supports(row.Value) ? "keywords" : "bytes")} | {row.Description} |\n";

    private static (string Name, int Number)[] Entries(Regex entry, string text) =>
        [.. entry.Matches(text).Select(static match => (match.Groups[1].Value, int.Parse(match.Groups[2].Value, CultureInfo.InvariantCulture)))];

    [GeneratedRegex(@"Name\s+LINKTYPE_(\S+)\s+Number\s+(\d+)")]
    private static partial Regex RegistryEntry();

    [GeneratedRegex(@"\| LINKTYPE_(\S+)\s*\|\s*(\d+)")]
    private static partial Regex OlderEntry();

    [GeneratedRegex(@"^4\.\d+\.  LINKTYPE_(\w+)", RegexOptions.Multiline)]
    private static partial Regex DescriptionHeading();
}
