using System.Globalization;
using Capstan.PcapNg;

namespace Capstan.Tests.Cli;

public sealed class ExportCommandTests : CommandTest
{
    private const string Lake = "read_parquet('lake/*/*/*.parquet', hive_partitioning = true)";

    private static string Manual => File.ReadAllText(Path.Join(Tool.RepositoryRoot, "docs", "export.md"));

    [Fact]
    public void ParquetHasTheDocumentedSchemaAndTheValuesOfTheTextFormats()
    {
        string[] export = ["export", Office, Web, "--columns", string.Join(',', PacketColumn.All)];
        Folder.Write("all.parquet", Run([.. export, "-F", "parquet", "-o", "-"]).Expect(0).Bytes);
        Run([.. export, "-o", "all.csv.gz"]).Expect(0);
        Run([.. export, "-o", "all.jsonl.zst"]).Expect(0);

        Dictionary<string, string> types = new() { ["INTEGER"] = "int32", ["BIGINT"] = "int64", ["TIMESTAMP_NS"] = "time", ["VARCHAR"] = "text", ["BLOB"] = "bytes" };
        string[] schema = Query("SELECT column_type FROM (DESCRIBE FROM 'all.parquet')");
        Assert.Contains(string.Concat(PacketColumn.All.Zip(schema, (column, type) => $"| `{column}` | {types[type]} | {column.Description} |\n")), Manual);

        string[] rows = Query("""
            SELECT * REPLACE (printf('%d.%09d', epoch_ns(time) // 1000000000, epoch_ns(time) % 1000000000) AS time, lower(hex(payload)) AS payload, lower(hex(data)) AS data)
            FROM 'all.parquet'
            """);
        Assert.Equal(Numbers(Office, Web).Length, rows.Length);
        Assert.Contains("|1700000000.022566625|", rows[3]);
        Assert.Equal(rows, Query("FROM read_csv('all.csv.gz', all_varchar = true)"));
        Assert.Equal(rows, Shell("zstd -dc all.jsonl.zst").Expect(0).Lines.Select(line => string.Join('|', System.Text.Json.Nodes.JsonNode.Parse(line)!.AsObject().Select(pair => pair.Value))));
    }

    [Fact]
    public void TheManualsQueriesRun()
    {
        Run("export", Office, "-o", "packets.parquet").Expect(0);
        Run("export", Web, "--partition", "--capture-name", "web1", "-o", "lake").Expect(0);
        string[][] answers = [.. Manual.Split("```sql").Skip(1).Select(part => Query(part.Split("```")[0]))];
        Assert.Equal(3, answers.Length);
        Assert.Equal("2001:db8::10|6|530", answers[0][0]);
        Assert.Equal($"198.51.100.80|80|{22_566_625 - 11_325_875}", answers[1][0]);
        Assert.Equal([$"web1|2023-11-14T22|{Numbers(Web).Length}"], answers[2]);
    }

    [SkippableTheory]
    [InlineData("PcapPlusPlus/4KHttpRequests.pcap")]
    [InlineData("tcpdump/mptcp-v0.pcap")]
    [InlineData("PcapPlusPlus/Dns.pcap")]
    [InlineData("tcpdump/babel.pcap")]
    public void ValuesAgreeWithTshark(string name)
    {
        (string Column, string Fields)[] pairs =
        [
            ("number", "frame.number"), ("time", "frame.time_epoch"), ("capturedLength", "frame.cap_len"), ("originalLength", "frame.len"), ("sourceMac", "eth.src"),
            ("destinationMac", "eth.dst"), ("vlan", "vlan.id"), ("source", "ip.src ipv6.src"), ("destination", "ip.dst ipv6.dst"), ("ttl", "ip.ttl ipv6.hlim"),
            ("dscp", "ip.dsfield.dscp ipv6.tclass.dscp"), ("sourcePort", "tcp.srcport udp.srcport"), ("destinationPort", "tcp.dstport udp.dstport"), ("tcpFlags", "tcp.flags"),
            ("sequence", "tcp.seq_raw"), ("acknowledgment", "tcp.ack_raw"), ("window", "tcp.window_size_value"),
        ];
        string path = Corpus.PathOf(name);
        string[] fields = [.. pairs.SelectMany(pair => pair.Fields.Split(' '))];
        string[] theirs = Tool.Tshark.Run(["-n", "-r", path, "-T", "fields", "-E", "occurrence=f", .. fields.SelectMany(field => new[] { "-e", field })]).Expect(0).Lines;
        Assert.NotEmpty(theirs);
        Assert.Equal(
            theirs.Select(line => line.Split('\t')).Select(cells => string.Join(',', pairs.Select(pair => Cell(cells, pair.Fields))) + "\r"),
            Run("export", path, "--columns", string.Join(',', pairs.Select(pair => pair.Column)), "-o", "-").Expect(0).Lines.Skip(1));

        string Cell(string[] cells, string names) => string.Concat(names.Split(' ').Select(field => cells[Array.IndexOf(fields, field)])) switch
        {
            ['0', 'x', .. string hex] => Convert.ToInt32(hex, 16).ToString(CultureInfo.InvariantCulture),
            string text => text,
        };
    }

    [Fact]
    public void NoCellRunsAsAFormulaAndOtherFormatsKeepTheText()
    {
        var random = new Random(9);
        string[] comments = ["-1", "a=1", .. Enumerable.Range(0, 2000).Select(_ => new string(random.GetItems<char>("=+-@ \t\r\n\",;aé\u00a0", random.Next(1, 6))))];
        var source = new CaptureInterface(LinkType.Ethernet);
        Folder.Write("in.pcapng", Captures.Write(writer =>
        {
            foreach (string comment in comments)
                writer.Write(new Packet(source, default, new byte[14], options: [CommonOptions.Comment.Create(comment)]));
        }));

        Run("export", "in.pcapng", "--columns", "comment,number", "-o", "out.csv").Expect(0);
        Run("export", "in.pcapng", "--columns", "comment", "-o", "out.parquet").Expect(0);
        Assert.Equal(
            comments.Select(comment => comment[0] is '\t' or '\r' or '\n' || comment.TrimStart() is ['=' or '+' or '-' or '@', ..] ? $"'{comment}" : comment),
            Query("SELECT comment FROM read_csv('out.csv', delim = ',', quote = '\"', escape = '\"', header = true)"));
        Assert.Equal(comments, Query("FROM 'out.parquet'"));
        Assert.Equal(comments, Objects(Run("export", "in.pcapng", "-F", "jsonl", "-o", "-").Expect(0)).Select(row => row.GetProperty("comment").GetString()));
    }

    [Fact]
    public void UnorderedTimesFromTwoExportsLandInTheirHoursWithFewOpenFiles()
    {
        var random = new Random(4);
        var source = new CaptureInterface(LinkType.Ethernet);
        Folder.Write("in.pcapng", Captures.Write(writer =>
        {
            for (int index = 0; index < 70_000; index++)
                writer.Write(new PacketView(source, Timestamp.FromUnixTime(1_700_000_000 + random.Next(200 * 3600), index), new byte[14]));
        }));

        Shell("ulimit -n 190; for host in 1 2; do $0 export in.pcapng --columns number,time --partition -o lake || exit; done").Expect(0);
        Assert.Equal(["140000|70000|in.pcapng"], Query($"""
            SELECT count(*), count(DISTINCT number), max(capture) FROM {Lake} WHERE hour = strftime(time, '%Y-%m-%dT%H') AND epoch_ns(time) % 1000000000 = number - 1
            """));
        Run("export", "in.pcapng", "-o", "one.parquet").Expect(0);
        Assert.Equal(["4464", "65536"], Query("SELECT DISTINCT row_group_num_rows FROM parquet_metadata('one.parquet') ORDER BY 1"));
    }

    [Fact]
    public void OddNamesAndTimesStayInsideTheFolder()
    {
        RawCapture raw = RawCapture.Big;
        Folder.Write("in.pcapng", [
            .. raw.Section(), .. raw.Interface(options: raw.Option(2, "../../a=b\n%é.")), .. raw.Interface(options: raw.Option(2, new string('é', 300))),
            .. raw.Simple(new byte[14]), .. raw.Enhanced(long.MaxValue, new byte[14]), .. raw.Enhanced(1, new byte[14], 1, raw.Option(2, raw.U32(2)))]);

        Assert.Contains("1 of the times", Run("export", "in.pcapng", "--partition", "-o", "lake").Expect(1).Error);
        Assert.Equal(["in.pcapng", "lake"], Folder.Names);
        Assert.Equal(["1|True|True|", "2|True|True|", "3|False|False|outbound"], Query($"SELECT number, capture = interfaceName, time IS NULL, direction FROM {Lake} ORDER BY 1"));
        Assert.Equal("time\r\n\"\"\r\n9223372036854.775807000\r\n0.000001000\r\n", Run("export", "in.pcapng", "--columns", "time", "-o", "-").Expect(0).Output);
    }

    [Theory]
    [InlineData("in.pcap -o a.csv --columns time,sorce", "did you mean 'source'")]
    [InlineData("in.pcap -o a.csv --columns time,Time", "twice")]
    [InlineData("in.pcap -o a.txt", "-F")]
    [InlineData("in.pcap -o a.parquet.gz", "compressed inside")]
    [InlineData("in.pcap -o - --partition", "folder")]
    [InlineData("in.pcap -F csv -o ./in.pcap", "also an input")]
    [InlineData("missing.pcap -o a.parquet", "no such file")]
    public void MistakesAreExplainedAndLeaveNothing(string arguments, string message)
    {
        File.Copy(Web, Folder.PathOf("in.pcap"));
        Assert.Contains(message, Run(["export", .. arguments.Split(' ')]).Expect(2).Error);
        Assert.Equal(["in.pcap"], Folder.Names);
    }

    [Fact]
    public void NoPacketsMakeAnEmptyTableAndDamageKeepsTheRowsBeforeIt()
    {
        Run("export", Web, "-c", "0", "-o", "none.parquet").Expect(0);
        Assert.Empty(Query("SELECT time FROM 'none.parquet'"));
        Run("export", Folder.Write("cut.pcap", File.ReadAllBytes(Web).AsSpan(..^1)), "-o", "cut.parquet").Expect(1);
        Assert.Equal(Numbers(Web).Length - 1, Query("SELECT number FROM 'cut.parquet'").Length);
    }

    private string[] Query(string sql) => DuckDb.Query(Folder.Root, sql);
}
