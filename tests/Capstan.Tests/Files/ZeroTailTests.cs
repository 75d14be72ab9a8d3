using Capstan.Tests.Integrity;

namespace Capstan.Tests.Files;

/// <summary>Zeros in place of records are damage, and empty or early packets are not.</summary>
public sealed class ZeroTailTests
{
    private static readonly RawCapture Raw = RawCapture.Little;

    public static TheoryData<CaptureFormat> Formats => [CaptureFormat.Pcap, CaptureFormat.PcapNg];

    [Theory]
    [MemberData(nameof(Formats))]
    public void ZerosAreNamedAfterThePackets(CaptureFormat format) => Assert.All([17, 32, 100, 4096, 600_000], zeros =>
    {
        byte[] sound = DamagedCaptures.Generate(zeros, format, count: 20), file = [.. sound, .. new byte[zeros]];
        using var packed = new MemoryStream();
        using (var gzip = new System.IO.Compression.GZipStream(packed, System.IO.Compression.CompressionLevel.Fastest, leaveOpen: true))
            gzip.Write(file);
        Assert.All<Stream>([new MemoryStream(file), new FakePipe(file.Chunk(5)), new MemoryStream(packed.ToArray())], stream =>
        {
            (List<string> lines, CaptureFormatException? error) = Captures.Attempt(stream);
            Assert.Equal(Captures.Lines(sound), lines);
            Assert.Equal(sound.Length, error?.Offset);
            Assert.Contains("zeros", error!.Reason);
        });
        Assert.Equal(Captures.Lines(sound), Captures.Lines(DamagedCaptures.Repair(file)));
    });

    [Theory]
    [MemberData(nameof(Formats))]
    public void SeveralCoresFindThemToo(CaptureFormat format)
    {
        using var folder = new TempFolder();
        string path = folder.Write("in", [.. DamagedCaptures.Generate(0, format, count: 6000), .. new byte[300_000]]);
        CheckReport report = CaptureChecker.Check(() => CaptureReader.Open(path), new() { Workers = 4, StripeLength = 20_000 });
        Assert.Equal((6000, "zeros"), (report.PacketCount, Assert.Single(report.Findings).Rule));
    }

    [Fact]
    public void EmptyPacketsAndThoseOf1970AreRead() => Assert.All([1, 2, 31], run =>
    {
        byte[] empty = Raw.Record(0, 0, []), early = Raw.Record(0, 0, new byte[60]), dated = Raw.Record(5, 0, []);
        byte[][] records = [.. Enumerable.Repeat(empty, run), .. Enumerable.Repeat(early, 40), .. Enumerable.Repeat(dated, 40), early, empty];
        byte[] file = [.. Raw.Pcap(), .. records.SelectMany(record => record)];
        (List<string> lines, CaptureFormatException? error) = Captures.Attempt(new FakePipe(file.Chunk(3)));
        Assert.Equal((records.Length, null), (lines.Count, error));
        Assert.Equal(file, DamagedCaptures.Repair(file));
    });
}
