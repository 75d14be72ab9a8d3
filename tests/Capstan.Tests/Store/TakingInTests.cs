using Capstan.Live;
using Capstan.PcapNg;
using Capstan.Tests.Live;
using static Capstan.Tests.Store.Traffic;

namespace Capstan.Tests.Store;

public sealed class TakingInTests : StoreTest
{
    [Theory]
    [MemberData(nameof(Compressions))]
    public void OtherProgramsReadEveryFile(CaptureCompression compression)
    {
        var random = new Random(7);
        byte[] huge = [.. VethFixture.Udp(0), .. new byte[200_000]];
        random.NextBytes(huge.AsSpan(60, 100_000));
        byte[] input = FileOf(Enumerable.Range(0, 4000).Select(number => (At(number), number % 1500 == 700 ? huge : VethFixture.Udp(number, length: random.Next(60, 1500)))));
        TakeIn(Store, new() { Compression = compression, FileSize = 1500 << 10 }, input);

        string[] files = CapturesIn(Store);
        Assert.Equal(3, files.Length);
        Assert.All(files, path => Assert.True(File.Exists(CaptureIndex.PathFor(path))));
        string[] Fields(string path) => Tool.Tshark.Run("-r", path, "-T", "fields", "-e", "frame.time_epoch", "-e", "frame.len", "-e", "ip.src").Expect(0).Lines;
        Assert.Equal(Fields(Folder.Write("in.pcapng", input)), files.SelectMany(Fields));
        if (compression != CaptureCompression.None)
            Assert.Equal(Captures.Lines(input), files.SelectMany(path => Captures.Lines(new Tool($"{compression}".ToLowerInvariant()).Run("-dc", path).Expect(0).Bytes)));
        Assert.Equal(Captures.Lines(input), Answer.Of(Store).Packets.Select(Captures.Line));
    }

    [Fact]
    public void EveryCorpusFileComesBackInTimeOrder()
    {
        CorpusFile[] files = [.. Corpus.Files.Where(static file => file.CapturedBytes < 200_000).DistinctBy(static file => (file.LinkTypes, Path.GetExtension(file.Name)))];
        Assert.True(files.Length > 30);
        foreach ((int index, CorpusFile file) in files.Index())
        {
            List<Packet> packets = Captures.Packets(File.ReadAllBytes(file.Path));
            if (packets.Exists(static packet => !packet.HasTimestamp || packet.Interface.ByteOrder == ByteOrder.BigEndian))
                continue;
            string store = Folder.PathOf($"{index}");
            TakeIn(store, new() { FileSize = 16 << 10, Compression = (CaptureCompression)(index % 4) }, File.ReadAllBytes(file.Path));
            Assert.Equal(packets.OrderBy(static packet => packet.Timestamp).Select(Captures.Line), Answer.Of(store).Packets.Select(Captures.Line));
        }
    }

    [Fact]
    public void PacketsWithoutTimesAndWithOptionsAreKept()
    {
        byte[] input = VariedCapture.PcapNg(seed: 3, packets: 3000);
        TakeIn(Store, new() { FileSize = 64 << 10 }, input);

        static string Content(Packet packet) => $"{Convert.ToHexString(packet.Data.Span)} {string.Join('|', packet.Options.Comments)}";
        Assert.Equal(Captures.Packets(input).Select(Content).Order(StringComparer.Ordinal), Answer.Of(Store).Packets.Select(Content).Order(StringComparer.Ordinal));
    }

    [Fact]
    public void TheTimeBetweenFilesIsAGap()
    {
        TakeIn(Store, new() { FileSize = 8 << 10 }, Numbered(0, 100), Numbered(200, 100));
        TakeIn(Store, new() { FileSize = 8 << 10 }, Numbered(500, 100));

        StoreCoverage coverage = Answer.Of(Store).Coverage;
        Assert.Equal((300, At(0), At(599)), (coverage.Packets, coverage.FirstTime, coverage.LastTime));
        Assert.Equal([(At(99), At(200)), (At(299), At(500))], coverage.Gaps.Select(gap => (gap.From, gap.To)));
        Assert.False(Answer.Of(Store, from: At(120), to: At(130)).Coverage.IsComplete);
        Assert.True(Answer.Of(Store, "port 1", At(210), At(290)).Coverage.IsComplete);
    }

    [Fact]
    public void WhatFollowsDamageInAnInputIsAGap()
    {
        TakeIn(Store, new(), Numbered(0, 100), Numbered(0, 50)[..^10]);

        CaptureGap gap = Answer.Of(Store).Coverage.Gaps.Single();
        Assert.Equal((At(48), At(99)), (gap.From, gap.To));
        Assert.StartsWith("1.pcapng was damaged", gap.Reason, StringComparison.Ordinal);
    }

    [Fact]
    public void DropsThatAFileStatesCountInTheirWindow()
    {
        var source = new CaptureInterface(LinkType.Ethernet, "eth0");
        TakeIn(Store, new() { FileSize = 4 << 10 }, Captures.Write(writer =>
        {
            for (int number = 0; number <= 300; number++)
            {
                writer.Write(new Packet(source, At(number), VethFixture.Udp(number)));
                if (number % 100 == 0)
                    writer.Write(new InterfaceStatisticsBlock(source, At(number), [StatisticsOptions.DroppedBySystem.Create(number < 200 ? 0ul : 7)]));
            }
        }));

        Assert.Equal(7, Answer.Of(Store).Coverage.Dropped);
        Assert.Equal(7, Answer.Of(Store, from: At(110), to: At(111)).Coverage.Dropped);
        Assert.Equal(0, Answer.Of(Store, from: At(210)).Coverage.Dropped);
    }

    [Fact]
    public void SecretsReachEachFileAndTheAnswerOnce()
    {
        byte[] input = Captures.Write(writer =>
        {
            writer.Write(new DecryptionSecretsBlock(SecretsType.Tls, "CLIENT_RANDOM 00 11\n"u8));
            Captures.Packets(Numbered(0, 100)).ForEach(packet => writer.Write(packet));
        });
        TakeIn(Store, new() { FileSize = 8 << 10 }, input);

        Assert.All(CapturesIn(Store), path => Assert.Single(Captures.Blocks(File.ReadAllBytes(path)).OfType<DecryptionSecretsBlock>()));
        using var query = StoreQuery.Open(Store, new() { From = TimeBound.At(At(50)) });
        byte[] answer = Captures.Write(writer =>
        {
            while (query.ReadBatch() is { } batch)
                writer.Write(batch);
        });
        Assert.Single(Captures.Blocks(answer).OfType<DecryptionSecretsBlock>());
        Assert.Single(Captures.Blocks(answer).OfType<InterfaceDescriptionBlock>());
    }
}
