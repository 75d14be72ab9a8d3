using System.Security.Cryptography;
using Capstan.Files;
using Capstan.Files.Compression;

namespace Capstan.Tests.Files;

/// <summary>Outputs that are long enough to be compressed in pieces.</summary>
public class ParallelCompressionTests
{
    private static readonly int ZstdPiece = new ZstdPieces().PieceLength;

    public static TheoryData<CaptureCompression> Kinds => CompressionTests.Kinds;

    [SkippableTheory, MemberData(nameof(Kinds))]
    public async Task AnyMixOfWritesAndFlushesComesBackFromTheRealProgram(CaptureCompression kind)
    {
        using var folder = new TempFolder();
        for (int seed = 0; seed < 4; seed++)
        {
            var random = new Random(seed);
            byte[] plain = Repetitive(random, 7 << 20);
            using (FileStream file = File.Create(folder.PathOf("out")))
            {
                var output = new OutputBuffer(file, kind);
                for (int start = 0, length; start < plain.Length; start += length)
                {
                    // Odd seeds flush before the first piece is full.
                    int most = start == 0 && seed % 2 == 1 ? 5000 : random.GetItems([10, 5000, 3 << 20], 1)[0];
                    length = Math.Min(start == 0 && seed % 2 == 0 ? 2 << 20 : random.Next(most), plain.Length - start);
                    output.Write(plain.AsSpan(start, length));
                    await Pass(output, way: start == 0 ? seed : random.Next(4));
                }

                output.Flush(isFinal: true);
            }

            Assert.True(Unpack(kind, File.ReadAllBytes(folder.PathOf("out"))).AsSpan().SequenceEqual(plain), $"Seed {seed}");
        }
    }

    [SkippableTheory, InlineData(-1), InlineData(0), InlineData(1)]
    public void ZstdMayEndAtTheEdgeOfAPiece(int beyond)
    {
        byte[] plain = Repetitive(new Random(1), ZstdPiece + beyond);
        Assert.True(Unpack(CaptureCompression.Zstd, Pack(plain)).AsSpan().SequenceEqual(plain));
    }

    [Fact]
    public void AZstdPieceDoesNotRelyOnTheOffsetsThatAFrameStartsWith()
    {
        // Those are 1, 4 and 8. The decoder has others by the second piece, which opens with a run.
        byte[] plain = Repetitive(new Random(2), ZstdPiece + 5000);
        plain.AsSpan(ZstdPiece, 200).Fill(7);
        Assert.True(Unpack(CaptureCompression.Zstd, Pack(plain)).AsSpan().SequenceEqual(plain));
    }

    [Fact]
    public void HistoryThatLooksLikeAZstdDictionaryIsOnlyHistory()
    {
        byte[] plain = Repetitive(new Random(3), ZstdPiece + 5000);
        ByteOrder.LittleEndian.WriteUInt32(plain, ZstdPiece - new ZstdPieces().HistoryLength, 0xEC30A437);
        Assert.True(Unpack(CaptureCompression.Zstd, Pack(plain)).AsSpan().SequenceEqual(plain));
    }

    [Fact]
    public void LongZstdIsOneFrameAndAboutAsSmallAsTheRealProgramsOutput()
    {
        using var folder = new TempFolder();
        byte[] plain = Repetitive(new Random(4), 6 << 20);
        byte[] packed = Pack(plain);
        string listing = new Tool("zstd").Run("-lv", folder.Write("out.zst", packed)).Expect(0).Output;
        Assert.Contains("# Zstandard Frames: 1\n", listing, StringComparison.Ordinal);
        Assert.Contains("Check: XXH64", listing, StringComparison.Ordinal);
        Assert.InRange(packed.Length, 0, 1.03 * new Tool("zstd") { Input = plain }.Run("-3c").Expect(0).Bytes.Length);
    }

    [Theory, MemberData(nameof(Kinds))]
    public void TheBytesDoNotDependOnHowTheContentArrives(CaptureCompression kind)
    {
        using var folder = new TempFolder();
        byte[] plain = Repetitive(new Random(5), 4 << 20);
        Assert.Equal(InFile(100_001, keepsOneMember: false), InFile(333_333, keepsOneMember: false));
        Assert.Equal(InFile(100_001, keepsOneMember: true), InFile(333_333, keepsOneMember: true));
        Assert.Equal(InMemory(100_001), InMemory(333_333));

        byte[] InFile(int step, bool keepsOneMember)
        {
            using (FileStream file = File.Create(folder.PathOf("out")))
                Pack(plain, new OutputBuffer(file, kind) { KeepsOneMember = keepsOneMember }, step);
            return SHA256.HashData(File.ReadAllBytes(folder.PathOf("out")));
        }

        byte[] InMemory(int step)
        {
            var stream = new MemoryStream();
            Pack(plain, new OutputBuffer(stream, kind), step);
            return SHA256.HashData(stream.ToArray());
        }
    }

    [SkippableTheory, InlineData("gzip"), InlineData("zstd"), InlineData("lz4")]
    public void TheCommandWritesTheSameBytesOnAnyNumberOfCores(string kind)
    {
        using var folder = new TempFolder();
        var link = new CaptureInterface(LinkType.Raw);
        string input = folder.Write("in", Captures.Write(writer =>
        {
            foreach (byte[] data in Repetitive(new Random(6), 14 << 20).Chunk(900))
                writer.Write(new PacketView(link, Timestamp.FromUnixTime(writer.PacketCount), data));
        }));
        byte[] ToPipe(int cores) => SHA256.HashData(new Tool("env")
            .Run($"DOTNET_PROCESSOR_COUNT={cores}", Tool.Capstan.FullPath, "convert", input, "--compress", kind, "-o", "-").Expect(0).Bytes);
        byte[] expected = ToPipe(1);
        Assert.Equal(expected, ToPipe(2));
        Assert.Equal(expected, ToPipe(8));
    }

    private static ValueTask Pass(OutputBuffer output, int way)
    {
        if (way == 0)
            output.Drain();
        else if (way == 1)
            output.Flush();
        return way == 2 ? output.DrainAsync(default) : way == 3 ? output.FlushAsync(isFinal: false, default) : default;
    }

    /// <summary>Noise and copies of what came before, near and far.</summary>
    private static byte[] Repetitive(Random random, int length)
    {
        byte[] bytes = new byte[length];
        random.NextBytes(bytes);
        for (int start = 1000; start < length - 200; start += random.Next(100, 200))
            bytes.AsSpan(start - random.Next(1, Math.Min(start, 1 << random.Next(2, 19))), 100).CopyTo(bytes.AsSpan(start));
        return bytes;
    }

    private static byte[] Pack(byte[] plain)
    {
        var stream = new MemoryStream();
        Pack(plain, new OutputBuffer(stream, CaptureCompression.Zstd), plain.Length);
        return stream.ToArray();
    }

    private static void Pack(byte[] plain, OutputBuffer output, int step)
    {
        for (int start = 0; start < plain.Length; start += step)
        {
            output.Write(plain.AsSpan(start, Math.Min(step, plain.Length - start)));
            output.Drain();
        }

        output.Flush(isFinal: true);
    }

    private static byte[] Unpack(CaptureCompression kind, byte[] packed) =>
        new Tool(kind.ToString().ToLowerInvariant()) { Input = packed }.Run("-dc").Expect(0).Bytes;
}
