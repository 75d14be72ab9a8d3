using System.Globalization;
using Capstan.Tests.Fleet;

namespace Capstan.Tests.Cli;

/// <summary>No command may take <c>--contains</c> or <c>--matches</c> and ignore it.</summary>
public sealed class PayloadCommandTests : FleetTest
{
    /// <summary>Each of the flags rules out packets that the others leave.</summary>
    private const string Flags = "--contains needle --matches ^GET --inner --tunnel-port vxlan=8473";

    /// <summary>Scripts that print how many packets each command selected.</summary>
    private static readonly (string Command, string Script)[] Uses =
    [
        ("anonymize", "$0 anonymize in.pcapng @ -o - | $0 count -"),
        ("blocks", "$0 blocks in.pcapng @ --json | grep -c '\"type\":6,'"),
        ("compare", "$0 compare in.pcapng in.pcapng @ --json | grep -oP '\"matched\":\\K\\d+' | sed -n 1p"),
        ("convert", "$0 convert in.pcapng @ -o - | $0 count -"),
        ("convert", "$0 convert indexed.pcapng @ -f 'src net 10.0.0.0/8' --snaplen 30 -o - | $0 count -"),
        ("count", "cat in.pcapng | $0 count - @"),
        ("count", "echo $(($($0 count in.pcapng indexed.pcapng @) / 2))"),
        ("export", "$0 export in.pcapng @ -F jsonl -o - | wc -l"),
        ("info", "$0 info in.pcapng @ --json | grep -oP '\"packets\":\\K\\d+' | sed -n 1p"),
        ("merge", "echo $(($($0 merge in.pcapng indexed.pcapng @ -o - | $0 count -) / 2))"),
        ("merge", "$0 merge in.pcapng --concatenate @ -o - | $0 count -"),
        ("query", "$0 query $STORE @ --count-only"),
        ("repair", "$0 repair in.pcapng @ -o whole.pcapng >&2; $0 count whole.pcapng"),
        ("show", "$0 show in.pcapng @ | wc -l"),
        ("sort", "$0 sort in.pcapng @ -o - | $0 count -"),
        ("split", "$0 split in.pcapng @ --every-packets 2 -o pieces/ >&2; $0 count pieces"),
        ("stats", "$0 stats in.pcapng @ --json | grep -oP '\"packets\":\\K\\d+' | sed -n 1p"),
    ];

    private static byte[] Capture => Talk.FileOf(Enumerable.Range(0, 12).Select(static index =>
        Talk.Vxlan(Talk.Udp(index, Talk.Bytes(((string[])["GET hay", "GET needle", "a GET needle", "hay"])[index % 4])), port: 8473)));

    [Fact]
    public void EveryCommandThatTakesTheFlagsSelectsByThem()
    {
        // The first two select connections, and the last needs a network. They have their own tests.
        IEnumerable<string> commands = File.ReadLines(Path.Join(Tool.RepositoryRoot, "tests", "Capstan.Tests", "Api", "flags.txt"))
            .Where(static line => line.Contains(" --contains=", StringComparison.Ordinal)).Select(static line => line.Split(':')[0])
            .Except(["flows", "follow", "replay"]);
        Assert.Equal(commands, Uses.Select(static use => use.Command).Distinct());

        Folder.Write("in.pcapng", Capture);
        Run("index", Folder.Write("indexed.pcapng", Capture)).Expect(0);
        string store = StoreOf("web", Capture);
        Assert.All(Uses, use =>
            Assert.Equal("3", Shell($"STORE='{store}'; {use.Script.Replace("@", Flags, StringComparison.Ordinal)}").Expect(0).Output.Trim()));
        Run("blocks", "in.pcapng", "--reverse", "--contains", "needle").Expect(2);
    }

    [Fact]
    public void TheHostsOfAFleetDoTheSearching()
    {
        Serve(StoreOf("web", Capture));
        Run(["query", Broker.Url, .. Flags.Split(' '), "-o", "found.pcapng"]).Expect(0);
        Assert.Equal(Captures.Lines(Capture).Where(static (_, index) => index % 4 == 1), Captures.Lines(File.ReadAllBytes(Folder.PathOf("found.pcapng"))));

        // A count brings no packets that the asker could search.
        Assert.Equal(6, Ask(new() { Payload = PayloadPattern.Contains("needle") }, new() { CountOnly = true }).Query.GetAnswers().Single().Packets);
        Assert.Equal(0, Ask(new() { Payload = PayloadPattern.Matches("^GET") }, new() { CountOnly = true }).Query.GetAnswers().Single().Packets);
    }

    [Fact]
    public void AStoresAnswerSaysWhatWasSearchedFor()
    {
        Run("query", StoreOf("web", Capture), "--matches", "^.", "--contains", "hay", "-o", "found.pcapng").Expect(0);
        Assert.Contains("payload contains 'hay' and matches '^.'", Run("info", "found.pcapng").Expect(0).Output, StringComparison.Ordinal);
    }

    [SkippableTheory]
    [InlineData("--contains", "Cookie: ", "tcp.payload contains \"Cookie: \"")]
    [InlineData("--matches", @"(?i)^get /\S*\.(gif|png) ", @"tcp.payload matches ""^get /\\S*\\.(gif|png) """)]
    public void PacketsAgreeWithTshark(string flag, string pattern, string displayFilter)
    {
        string path = Corpus.PathOf("PcapPlusPlus/4KHttpRequests.pcap");
        string[] theirs = Tool.Tshark.Run("-nr", path, "--disable-protocol", "http", "-Y", displayFilter, "-T", "fields", "-e", "frame.number").Expect(0).Lines;
        Assert.NotEmpty(theirs);
        Assert.Equal(theirs.Select(static line => long.Parse(line, CultureInfo.InvariantCulture)), Numbers(path, flag, pattern));
    }
}
