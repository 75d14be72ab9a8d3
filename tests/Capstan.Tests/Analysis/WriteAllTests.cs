using Capstan.Printing;
using DuckDB.NET.Data;

namespace Capstan.Tests.Analysis;

public sealed class WriteAllTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("csv", false)]
    [InlineData("csv", true)]
    [InlineData("jsonl", false)]
    [InlineData("parquet", false)]
    [InlineData("parquet", true)]
    public void AnyNumberOfWorkersWritesWhatBatchesInTurnDo(string format, bool isInner)
    {
        string[] paths = [_folder.Write("a.pcapng", VariedCapture.PcapNg(1, 4000)), _folder.Write("b, c.pcap", VariedCapture.Pcap(2, 2000))];
        (byte[] expected, long lostTimes) = Export(format, PacketColumn.All, paths, InTurn, isInner);
        Assert.Equal(format == "parquet", lostTimes > 0);
        foreach ((int workers, long budget) in new[] { (1, TextBudget.UsualBytes), (2, TextBudget.UsualBytes), (8, TextBudget.UsualBytes), (3, 20_000) })
        {
            (byte[] actual, long lost) = Export(format, PacketColumn.All, paths, On(workers, budget), isInner);
            Assert.Equal(expected, actual);
            Assert.Equal(lostTimes, lost);
        }
    }

    /// <summary>Fifteen row groups are where the footer's list takes its long form.</summary>
    [Theory]
    [InlineData(1, 1_000_000, "number", 16)]
    [InlineData(60_000, 600, "number,data", 3)]
    public void RowGroupsEndAtTheSameRowsAndAreFoundWhereTheFooterSays(int packetLength, int packets, string columns, int groups)
    {
        RawCapture raw = RawCapture.Little;
        using var capture = new MemoryStream();
        capture.Write(raw.Pcap());
        byte[] record = raw.Record(1, 0, new byte[packetLength]);
        for (int index = 0; index < packets; index++)
            capture.Write(record);

        string[] paths = [_folder.Write("in.pcap", capture.ToArray())];
        byte[] table = Export("parquet", PacketColumn.ParseList(columns), paths, On(4, TextBudget.UsualBytes, stripeLength: 256 << 10)).Table;
        Assert.Equal(Export("parquet", PacketColumn.ParseList(columns), paths, InTurn).Table, table);

        string path = _folder.Write("out.parquet", table);
        Assert.Equal(packets, Count($"read_parquet('{path}', file_row_number = true) WHERE number = file_row_number + 1"));
        Assert.Equal(groups, Count($"parquet_metadata('{path}') WHERE path_in_schema = 'number'"));
    }

    [Fact]
    public void PartitionsGetTheSameRows()
    {
        string path = _folder.Write("a.pcapng", VariedCapture.PcapNg(3, 4000));
        string[] expected = Partition("in-turn", InTurn);
        Assert.True(expected.Length > 8);
        Assert.Equal(expected, Partition("on-all", On(4, TextBudget.UsualBytes)));

        string[] Partition(string name, Action<PacketExporter, CaptureReader, string> write)
        {
            string folder = _folder.PathOf(name);
            using var reader = CaptureReader.Open(path);
            using var exporter = ParquetExporter.CreatePartitioned(folder);
            write(exporter, reader, path);
            exporter.Complete();
            return [.. Directory.GetFiles(folder, "*", SearchOption.AllDirectories).Select(Describe).Order(StringComparer.Ordinal)];

            string Describe(string file) => $"{Path.GetRelativePath(folder, Path.GetDirectoryName(file)!)} {Convert.ToBase64String(File.ReadAllBytes(file))}";
        }
    }

    [Fact]
    public void APipesRowsArePassedOnBeforeItIsReadAgain()
    {
        using var output = new MemoryStream();
        using var reader = CaptureReader.Open(FakePipe.Stalling(VariedCapture.Pcap(3, 5)));
        using var exporter = TextExporter.Create(output, TextTableFormat.JsonLines);
        Assert.Throws<TimeoutException>(() => exporter.WriteAll(reader));
        Assert.Equal(5, output.ToArray().Count(static value => value == '\n'));
    }

    private static void InTurn(PacketExporter exporter, CaptureReader reader, string path)
    {
        while (reader.ReadBatch() is { } batch)
            exporter.Write(batch, path);
    }

    private static Action<PacketExporter, CaptureReader, string> On(int workers, long budget, int stripeLength = 4096) =>
        (exporter, reader, path) => exporter.WriteAll(reader, new PacketPipeline { Workers = workers, StripeLength = stripeLength }, path, new TextBudget(budget));

    private static (byte[] Table, long LostTimes) Export(
        string format, IEnumerable<PacketColumn> columns, string[] paths, Action<PacketExporter, CaptureReader, string> write, bool isInner = false)
    {
        using var output = new MemoryStream();
        using PacketExporter exporter = format == "parquet"
            ? ParquetExporter.Create(output, columns)
            : TextExporter.Create(output, format == "csv" ? TextTableFormat.Csv : TextTableFormat.JsonLines, columns);
        exporter.Inner = isInner;
        foreach (string path in paths)
        {
            using var reader = CaptureReader.Open(path);
            write(exporter, reader, path);
        }

        exporter.Complete();
        return (output.ToArray(), (exporter as ParquetExporter)?.TimesOutOfRange ?? 0);
    }

    private static long Count(string source)
    {
        using var connection = new DuckDBConnection("DataSource=:memory:");
        connection.Open();
        using DuckDBCommand command = connection.CreateCommand();
        command.CommandText = $"SELECT count(*) FROM {source}";
        return (long)command.ExecuteScalar()!;
    }
}
