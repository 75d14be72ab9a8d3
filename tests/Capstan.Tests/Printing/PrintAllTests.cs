using System.Globalization;
using System.Text;
using Capstan.Printing;

namespace Capstan.Tests.Printing;

public sealed class PrintAllTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData(TimeStyle.Local, "")]
    [InlineData(TimeStyle.Utc, "names")]
    [InlineData(TimeStyle.Unix, "bytes ascii")]
    [InlineData(TimeStyle.Relative, "")]
    [InlineData(TimeStyle.Relative, "filter")]
    [InlineData(TimeStyle.Delta, "")]
    [InlineData(TimeStyle.Delta, "filter fields")]
    [InlineData(TimeStyle.Local, "limit fields names")]
    [InlineData(TimeStyle.Delta, "json bytes ascii names")]
    public void AnyNumberOfWorkersPrintsWhatBatchesInTurnDo(TimeStyle time, string options)
    {
        string[] paths = [_folder.Write("a.pcapng", VariedCapture.PcapNg(1, 4000)), _folder.Write("b.pcap", VariedCapture.Pcap(2, 2000))];
        byte[] expected = Print(static (printer, reader, selector) =>
        {
            foreach (PacketBatch batch in selector.Read(reader))
                printer.Print(batch);
        });

        Assert.True(expected.Length > 50_000);
        foreach ((int workers, long budget) in new[] { (1, TextBudget.UsualBytes), (2, TextBudget.UsualBytes), (8, TextBudget.UsualBytes), (3, 20_000) })
        {
            Assert.Equal(expected, Print((printer, reader, selector) =>
                printer.PrintAll(reader, new PacketPipeline(selector) { Workers = workers, StripeLength = 4096 }, new TextBudget(budget))));
        }

        byte[] Print(Action<PacketPrinter, CaptureReader, PacketSelector> print)
        {
            using var output = new MemoryStream();
            var selector = new PacketSelector { Filter = Has("filter") ? PacketFilter.Parse("ip6 or host 10.0.0.1") : null, Limit = Has("limit") ? 4500 : null };
            var printer = new PacketPrinter(output)
            {
                Time = time,
                Json = Has("json"),
                ShowFields = Has("fields"),
                ShowBytes = Has("bytes"),
                ShowAscii = Has("ascii"),
                Names = Has("names") ? new() : null,
            };
            foreach (string path in paths)
            {
                using var reader = CaptureReader.Open(path);
                printer.FileName = Path.GetFileName(path);
                print(printer, reader, selector);
            }

            printer.Flush();
            return output.ToArray();
        }

        bool Has(string option) => options.Split(' ').Contains(option);
    }

    [Fact]
    public void APipesPacketsArePassedOnBeforeItIsReadAgain()
    {
        using var output = new MemoryStream();
        using var reader = CaptureReader.Open(FakePipe.Stalling(VariedCapture.Pcap(3, 5)));
        Assert.Throws<TimeoutException>(() => new PacketPrinter(output).PrintAll(reader));
        Assert.Equal(5, output.ToArray().Count(static value => value == '\n'));
    }

    [Fact]
    public void ThePacketsBeforeDamageArePrinted()
    {
        using var output = new MemoryStream();
        using var reader = CaptureReader.Open(_folder.Write("cut.pcap", VariedCapture.Pcap(4, 3000).AsSpan(..^1)));
        var printer = new PacketPrinter(output);
        Assert.Throws<CaptureFormatException>(() => printer.PrintAll(reader, new PacketPipeline { Workers = 4, StripeLength = 4096 }, new TextBudget()));
        printer.Flush();
        Assert.Equal(2999, output.ToArray().Count(static value => value == '\n'));
    }

    [Theory]
    [InlineData(100, 20_000, 100_000)]
    [InlineData(200_000, TextBudget.UsualBytes, 0)]
    public void TextMadeAheadIsBounded(int packetLength, long budget, int mostText)
    {
        RawCapture raw = RawCapture.Little;
        byte[] record = raw.Record(1, 0, new byte[packetLength]);
        using CaptureReader reader = Captures.Open(RandomCapture.Join([raw.Pcap(snap: 262_144), .. Enumerable.Repeat(record, 1_000_000 / packetLength)]));
        var run = new PrintedRun(new(Json: false, ShowFields: true, ShowBytes: true, ShowAscii: true, TimeStyle.Unix, null, TunnelPorts.Default), null, new(budget));
        while (reader.ReadBatch() is { } batch)
        {
            run.Fill(batch, default);
            Assert.InRange(run.Text.Length, 0, mostText);
        }
    }

    [Fact]
    public void NumbersAreWrittenAsDotNetWritesThem()
    {
        var random = new Random(5);
        IEnumerable<long> edges = Enumerable.Range(0, 19).SelectMany(static power => new[] { (long)Math.Pow(10, power) - 1, (long)Math.Pow(10, power) });
        IEnumerable<long> lanes = Enumerable.Range(0, 10_000).Select(static value => value * 10_001L);
        foreach (long number in edges.Concat(lanes).Concat(Enumerable.Range(0, 5000).Select(_ => random.NextInt64() >> random.Next(63))).Append(long.MaxValue))
        {
            ulong large = (ulong)number * 2;
            TextBuffer text = new TextBuffer().AppendPadded(number, 7).Append(~number).Append(' ').Append(large).Append(' ').Append(new Timestamp(large));
            string expected = string.Create(CultureInfo.InvariantCulture, $"{number,7}{~number} {large} {large / 1_000_000_000}.{large % 1_000_000_000:D9}");
            Assert.Equal(expected, Encoding.ASCII.GetString(text.Written));
        }
    }
}
