namespace Capstan.Tests.Cli;

/// <summary>Spark refuses nanosecond times, so <c>export</c> and <c>flows</c> can write microseconds.</summary>
public sealed class ParquetPrecisionTests : CommandTest
{
    [Theory]
    [InlineData("export", "time", "micro.parquet", "micro.parquet")]
    [InlineData("export --partition", "time", "lake", "lake/*/*/*.parquet")]
    [InlineData("flows", "firstTime", "micro.parquet", "micro.parquet")]
    [InlineData("flows", "lastTime", "micro.parquet", "micro.parquet")]
    public void MicrosecondsAreTheNanosecondsRoundedDown(string command, string column, string output, string files)
    {
        Run(command.Split(' ')[0], Office, "-o", "nano.parquet").Expect(0);
        Run([.. command.Split(' '), Office, "--precision", "micro", "-o", output]).Expect(0);

        Assert.Matches("isAdjustedToUTC=0.*NANOS=Nano", TypeOf("nano.parquet", column));
        Assert.Matches("isAdjustedToUTC=1.*MICROS=Micro", TypeOf(files, column));
        Assert.NotEmpty(Query($"SELECT number FROM 'nano.parquet' WHERE epoch_ns({column}) % 1000 > 0"));
        Assert.Equal(
            Query($"SELECT number, epoch_ns({column}) // 1000 FROM 'nano.parquet' ORDER BY number"),
            Query($"SELECT number, epoch_us({column}) FROM '{files}' ORDER BY number"));
    }

    [Theory]
    [InlineData("export", "-o", "out.csv")]
    [InlineData("flows", "-o", "out.jsonl")]
    [InlineData("flows", "--top", "1")]
    public void TextTakesNoPrecision(string command, string flag, string value)
    {
        Assert.Contains("is for Parquet", Run(command, Office, flag, value, "--precision", "micro").Expect(2).Error, StringComparison.Ordinal);
        Assert.Empty(Folder.Names);
    }

    [Fact]
    public void TheUnitIsOneOfTwoAndIsChosenBeforeTheFirstRow()
    {
        using var packets = ParquetExporter.Create(Stream.Null);
        using var flows = ParquetFlowExporter.Create(Stream.Null);
        Assert.Throws<ArgumentOutOfRangeException>(() => packets.Resolution = new(3));
        Assert.Throws<ArgumentOutOfRangeException>(() => flows.Resolution = new(3));

        using CaptureReader first = CaptureReader.Open(Web), second = CaptureReader.Open(Web);
        packets.WriteAll(first);
        flows.Write(second.ReadFlows().First());
        Assert.Throws<InvalidOperationException>(() => packets.Resolution = TimestampResolution.Microseconds);
        Assert.Throws<InvalidOperationException>(() => flows.Resolution = TimestampResolution.Microseconds);
    }

    [Theory]
    [InlineData(1999, 1)]
    [InlineData(-1, -1)]
    [InlineData(-1000, -1)]
    [InlineData(-1001, -2)]
    public void TimesBefore1970RoundDownToo(long nanoseconds, long microseconds) =>
        Assert.Equal(microseconds, new Capstan.Analysis.TimeUnit(IsMicroseconds: true).FromNanoseconds(nanoseconds));

    private string TypeOf(string files, string column) =>
        Assert.Single(Query($"SELECT DISTINCT logical_type FROM parquet_schema('{files}') WHERE name = '{column}'"));

    private string[] Query(string sql) => DuckDb.Query(Folder.Root, sql);
}
