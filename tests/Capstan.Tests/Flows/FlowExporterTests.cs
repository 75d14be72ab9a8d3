using System.Text;
using Capstan.Decoding.Names;

namespace Capstan.Tests.Flows;

public sealed class FlowExporterTests : IDisposable
{
    private static readonly string[] Hostile = ["=cmd|' /c calc'!A1", "a,\"b\"\u001b[2J\n", "", "h\u00F6st"];

    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void DuckDbReadsTheSameFromEveryFormat()
    {
        // Enough for two row groups.
        List<Flow> flows = Followed.Of(
        [
            .. Chatter.Packets(new Random(1), flows: 30),
            Dialogue.IPv4(1, 2, 1, [8, 0, 0, 0, 0, 0, 0, 0]),
            .. Enumerable.Range(1000, 34_000).Select(static host => Dialogue.IPv4(host, 0, 17, Dialogue.Udp(4000, 4001, []))),
        ]).Flows;
        foreach (Flow flow in flows.Where(static flow => flow.Number % 7 == 1))
            Name(flow, [.. Enumerable.Range(0, (int)(flow.Number % 4)).Select(index => $"n{index}.{flow.Number}.test")]);
        Write(ParquetFlowExporter.Create(_folder.PathOf("f.parquet")), flows);
        Write(FlowExporter.Create(_folder.PathOf("f.jsonl.zst"), TextTableFormat.JsonLines), flows);
        Write(FlowExporter.Create(_folder.PathOf("f.csv.gz"), TextTableFormat.Csv), flows);

        const string Plain = "* EXCLUDE (firstTime, lastTime, names, alpn, answers)";
        const string Lists = "array_to_string(names, ','), array_to_string(alpn, ','), array_to_string(answers, ',')";
        const string Times = "replace(firstTime, '.', ''), replace(lastTime, '.', '')";
        string[] parquet = Query($"SELECT {Plain}, epoch_ns(firstTime), epoch_ns(lastTime), {Lists} FROM 'f.parquet'");
        Assert.Equal(flows.Count, parquet.Length);
        Assert.Equal(parquet, Query($"SELECT {Plain}, {Times}, {Lists} FROM 'f.jsonl.zst'"));
        Assert.Equal(parquet, Query($"SELECT {Plain}, {Times}, names, alpn, answers FROM read_csv('f.csv.gz', types = {{firstTime: 'TEXT', lastTime: 'TEXT'}})"));
        Assert.Equal(["31|||8"], Query("SELECT number, sourcePort, roundTripSeconds, icmpType FROM 'f.parquet' WHERE protocol = 1"));
        Assert.Equal(["15|n2.15.test|0"], Query("SELECT number, names[3], len(alpn) - len(answers) FROM 'f.parquet' WHERE list_contains(names, 'n1.15.test')"));
    }

    [Fact]
    public void ATableWithoutRowsHasItsColumns()
    {
        Write(ParquetFlowExporter.Create(_folder.PathOf("f.parquet")), []);
        Write(FlowExporter.Create(_folder.PathOf("f.csv"), TextTableFormat.Csv), []);
        Assert.Equal(string.Join(',', Query("SELECT column_name FROM (DESCRIBE 'f.parquet')")) + "\r\n", File.ReadAllText(_folder.PathOf("f.csv")));
    }

    [Fact]
    public void NamesStayText()
    {
        List<Flow> flows = Followed.Of(new Dialogue().Handshake).Flows;
        Name(flows[0], Hostile);
        using var table = new MemoryStream();
        Write(FlowExporter.CreateAligned(table), flows);
        Write(FlowExporter.Create(_folder.PathOf("f.csv"), TextTableFormat.Csv), flows);
        Write(FlowExporter.Create(_folder.PathOf("f.jsonl"), TextTableFormat.JsonLines), flows);
        Write(ParquetFlowExporter.Create(_folder.PathOf("f.parquet")), flows);

        Assert.EndsWith("a,\"b\"\\x1b[2J\\n, and 1 more\n", Encoding.UTF8.GetString(table.ToArray()), StringComparison.Ordinal);
        Assert.Equal(["'=cmd|' /c calc'!A1,a,\"b\"\\x1b[2J\n,,h\u00F6st"], Query("SELECT names FROM read_csv('f.csv', header = true, quote = '\"', escape = '\"')"));
        Assert.Equal(Hostile, Query("SELECT unnest(names) FROM 'f.jsonl'"));
        Assert.Equal(Hostile, Query("SELECT unnest(names) FROM 'f.parquet'"));
    }

    private static void Name(Flow flow, string[] names)
    {
        flow.Found = new FoundNames();
        Array.ForEach(names, flow.Found.AddName);
        flow.Found.AddApplicationProtocol("h2");
        flow.Found.AddAnswer("answer.test");
    }

    private static void Write(FlowExporter opened, List<Flow> flows)
    {
        using FlowExporter exporter = opened;
        flows.ForEach(exporter.Write);
        exporter.Complete();
    }

    private string[] Query(string sql) => DuckDb.Query(_folder.Root, sql);
}
