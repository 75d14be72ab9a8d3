using Capstan.Tests.Analysis;
using Capstan.Tests.Indexing;

namespace Capstan.Tests.Editing;

/// <summary>Edits, checks and indexes on several cores, against the same in order.</summary>
public sealed class JobWorkersTests : IDisposable
{
    private static readonly RawCapture Raw = RawCapture.Little;
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("snap")]
    [InlineData("shift")]
    [InlineData("too early")]
    [InlineData("ethernet")]
    [InlineData("decapsulate")]
    [InlineData("duplicates")]
    public void EditsGiveTheSameBytesAndWarnings(string edit)
    {
        string path = _folder.Write("in", Mixed());
        (byte[] Bytes, string Told) expected = Edit(null);
        Assert.Contains(edit == "too early" ? "before 1970" : "cut short", expected.Told, StringComparison.Ordinal);
        Assert.All([1, 2, 8], workers =>
        {
            (byte[] bytes, string told) = Edit(workers);
            Assert.Equal(expected.Told, told);
            Assert.True(expected.Bytes.AsSpan().SequenceEqual(bytes));
        });

        (byte[], string) Edit(int? workers)
        {
            PacketEditor editor = CreateEditor(edit);
            var selector = new PacketSelector();
            string ending = "";
            using var reader = CaptureReader.Open(path);
            byte[] bytes = Captures.Write(writer =>
            {
                Exception? error = Record.Exception(() =>
                {
                    foreach (PacketBatch batch in workers is { } count
                        ? editor.Read(reader, selector, new(selector) { Workers = count, StripeLength = 4096 })
                        : selector.Read(reader).Select(editor.Apply))
                    {
                        writer.Write(batch);
                    }
                });
                ending = error is CaptureFormatException { Kind: CaptureErrorKind.Truncated } ? "cut short" : $"{error?.Message}";
            });
            editor.Finish();

            // A refused time takes its batch with it, and stripes end batches elsewhere.
            return (edit == "too early" ? [] : bytes, $"{ending} {editor.PacketsLeftOut} {editor.DuplicatesRemoved} {string.Join('\n', editor.Warnings)}");
        }
    }

    [Fact]
    public void AnIndexHasTheBytesOfOneMadeInOrder()
    {
        var random = new Random(1);
        IEnumerable<byte[]> blocks = Enumerable.Range(1, 90_000)
            .Select(number => number == 40_000 ? Raw.Secrets([1]) : Raw.Enhanced(number + random.Next(5000), new byte[random.Next(200)]));
        string path = _folder.Write("in", RandomCapture.Join([Raw.Start(), .. blocks]).AsSpan(..^5));
        File.SetLastWriteTimeUtc(path, IndexedFile.Written);
        byte[] expected = Index(new() { UsesStripes = false });
        Assert.All([1, 2, 8], workers => Assert.Equal(expected, Index(new() { Workers = workers })));

        byte[] Index(PacketPipeline pipeline)
        {
            using var reader = CaptureReader.Open(path);
            Assert.Throws<CaptureFormatException>(() => CaptureIndex.Create(reader, new(100_000, GranuleShift: 12, KeyShare: 0.02), pipeline));
            return File.ReadAllBytes(CaptureIndex.PathFor(path));
        }
    }

    [Fact]
    public void FindingsAreThoseOfACheckInOrder() => Assert.All(Enumerable.Range(0, 6), seed =>
    {
        string path = _folder.Write("in", IndexedFile.Awkward(new Random(seed)).AsSpan(..^seed));
        string[] expected = Check(new() { UsesStripes = false });
        Assert.All([1, 2, 8], workers => Assert.Equal(expected, Check(new() { Workers = workers, StripeLength = 4096 })));

        string[] Check(PacketPipeline pipeline)
        {
            CheckReport report = CaptureChecker.Check(() => CaptureReader.Open(path), pipeline);
            return [$"{report.PacketCount}", .. report.Findings.Select(static found => $"{found.Rule} {found.Offset} {found.PacketNumber} {found.Count} {found.Message}")];
        }
    });

    private static PacketEditor CreateEditor(string edit) => edit switch
    {
        "snap" => new() { SnapLength = 50, PacketComments = new long[] { 2500, 9999 }.ToLookup(static number => number, static _ => "here") },
        "shift" => new() { ShiftNanoseconds = 1500, StripMetadata = true },
        "too early" => new() { ShiftNanoseconds = -1_000_000_000 },
        "ethernet" => new() { ToEthernet = true, SnapLength = 60 },
        "decapsulate" => new() { Decapsulate = true, ShiftNanoseconds = 1000 },
        _ => new() { ToEthernet = true, Duplicates = DuplicateRule.WithinPackets(10), SnapLength = 60 },
    };

    /// <summary>Raw IP and Ethernet, in which all that an edit must tell of first comes late, and which is cut at its end.</summary>
    private static byte[] Mixed()
    {
        var random = new Random(1);
        List<byte[]> blocks = [Raw.Section(), Raw.Interface(link: 101), Raw.Interface()];
        for (int number = 1; number <= 4000; number++)
        {
            byte[] packet = TwoPoints.Datagram(number / 2, isBack: false, 64, isIPv6: false, 4000);
            int oddity = number > 1000 ? random.Next(300) : -1, source = oddity == 0 ? 0 : random.Next(2);
            packet = oddity switch
            {
                0 => [1, 2, 3],
                1 => [0x45, 0, 0, 148, 0, 0, 0, 0, 64, 4, .. new byte[10], .. packet],
                2 or 3 => [0x45, 0, 0, 148, 0, 7, 0x20, (byte)(oddity - 2), 64, 4, .. new byte[10], .. packet],
                _ => packet,
            };
            byte[]? hash = oddity == 4 ? Raw.Option(3, [2, 1, 2, 3, 4]) : null;
            blocks.Add(Raw.Enhanced(number == 3500 ? 5 : 2_000_000 + number, source == 0 ? packet : [.. new byte[12], 8, 0, .. packet], source, hash));
            if (number == 3000)
                blocks.Add(Raw.Interface(link: 101));
        }

        return RandomCapture.Join(blocks)[..^3];
    }
}
