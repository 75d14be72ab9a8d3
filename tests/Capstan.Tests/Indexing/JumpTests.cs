using System.Security.Cryptography;

namespace Capstan.Tests.Indexing;

public sealed class JumpTests
{
    public static TheoryData<int> Seeds { get; } = [.. Enumerable.Range(0, 24)];

    [Theory]
    [MemberData(nameof(Seeds))]
    public void SelectionsAreTheSameWithAndWithoutAnIndex(int seed)
    {
        var random = new Random(seed);
        byte[] capture = IndexedFile.Awkward(random);
        if (seed % 4 == 1)
            capture.AsSpan(random.Next(capture.Length / 2, capture.Length - 300), 300).Fill(0xEE);
        using var file = new IndexedFile(seed % 4 == 2 ? capture[..^7] : capture);
        for (int round = 0; round < 20; round++)
        {
            int choice = random.Next();
            Assert.Equal(Outcome(file, choice, useIndex: false), Outcome(file, choice, useIndex: true));
        }
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void SeeksLandOnThePacketThatASearchFinds(int seed)
    {
        var random = new Random(seed);
        byte[] capture = IndexedFile.Awkward(random);
        List<Packet> packets = Captures.Packets(capture);
        using var file = new IndexedFile(capture);
        using CaptureReader reader = seed % 6 == 0 ? Captures.Open(Gzip(capture)) : file.Open(new() { UseIndex = seed % 6 != 1 });
        for (int round = 0; round < 20; round++)
        {
            (int number, var time) = (random.Next(1, packets.Count + 500), Timestamp.FromUnixTime(random.Next(45)));
            bool byTime = random.Next(2) == 0;
            int expected = byTime ? packets.FindIndex(packet => packet.HasTimestamp && packet.Timestamp >= time) : number <= packets.Count ? number - 1 : -1;
            Assert.Equal(expected >= 0, byTime ? reader.SeekToTime(time) : reader.SeekToPacket(number));

            CaptureReader.Enumerator rest = reader.GetEnumerator();
            Assert.Equal(expected >= 0, rest.MoveNext());
            if (expected >= 0)
                Assert.Equal((expected + 1, packets[expected].Interface.Index, Captures.Line(packets[expected])), (rest.Current.Number, rest.Current.Interface.Index, Captures.Line(rest.Current.ToPacket())));
        }
    }

    [Fact]
    public void JumpsReadLittle()
    {
        using var file = new IndexedFile(IndexedFile.Steady(100_000));
        Check(reader => new PacketSelector { Ranges = PacketRange.ParseList("50000,99991-") }.Count(reader) == 11);
        Check(reader => new PacketSelector { From = TimeBound.Parse("+70000s"), To = TimeBound.Parse("@70011") }.Count(reader) == 10);
        Check(reader => reader.SeekToPacket(90_000) && reader.SeekToTime(Timestamp.FromUnixTime(40_000)) && reader.ReadBatch()![0].Number == 40_000);

        void Check(Func<CaptureReader, bool> work)
        {
            long before = file.BytesRead;
            using CaptureReader reader = file.Open();
            Assert.True(work(reader));
            Assert.InRange(file.BytesRead - before, 1, 1_600_000);
        }
    }

    [Fact]
    public void AWriterGetsInterfacesAndSecretsOnceAfterSeeks()
    {
        RawCapture raw = RawCapture.Little;
        using CaptureReader reader = Captures.Open([.. raw.Start(), .. raw.Secrets([1]), .. raw.Enhanced(1, [1]), .. raw.Enhanced(2, [2])]);
        byte[] output = Captures.Write(writer =>
        {
            foreach (int number in (int[])[2, 1, 2])
            {
                Assert.True(reader.SeekToPacket(number));
                writer.Write(reader.ReadBatch()![0]);
            }
        });
        Assert.Equal([1u, 6, 6, 6, 10, 0x0A0D0D0A], Captures.Blocks(output).Select(block => (uint)block.Type).Order().ToArray());
    }

    private static byte[] Gzip(byte[] capture)
    {
        var output = new MemoryStream();
        using (var gzip = new System.IO.Compression.GZipStream(output, System.IO.Compression.CompressionLevel.Fastest))
            gzip.Write(capture);
        return output.ToArray();
    }

    private static string Outcome(IndexedFile file, int choice, bool useIndex)
    {
        var options = new CaptureReaderOptions { UseIndex = useIndex, MaxRecordLength = choice % 7 == 0 ? 30_000 : 1 << 20 };
        using CaptureReader reader = file.Open(options), counted = file.Open(options);
        string? damage = null;
        byte[] output = Captures.Write(writer => damage = Record.Exception(() =>
        {
            foreach (PacketBatch batch in Selector(choice).Read(reader))
                writer.Write(batch);
        })?.Message);

        var summary = new CaptureSummary();
        string? countDamage = Record.Exception(() => new PacketPipeline(Selector(choice)) { Workers = 2, StripeLength = 20_000 }.ForEach(counted, summary.Add))?.Message;
        return $"{Convert.ToHexString(SHA256.HashData(output))} {damage} {string.Join(' ', reader.Warnings)} {summary.PacketCount} {summary.SectionCount} {summary.FirstTime} {countDamage}";
    }

    private static PacketSelector Selector(int choice)
    {
        var random = new Random(choice);
        TimeBound? Time() => random.Next(2) == 0 ? null : TimeBound.Parse($"{"+@"[random.Next(2)]}{random.Next(25)}.{random.Next(10)}");
        return new PacketSelector
        {
            Ranges = random.Next(2) == 0 ? null : [.. Enumerable.Range(0, random.Next(1, 4)).Select(_ => random.Next(1, 15_000)).Select(first => new PacketRange(first, first + random.Next(2000)))],
            From = Time(),
            To = Time(),
            Limit = random.Next(5) == 0 ? random.Next(3) * 50 : null,
        };
    }
}
