using Capstan.Files;
using Capstan.Files.Index;
using Capstan.Reading.Indexing;
using Capstan.Tests.Filtering;
using Capstan.Tests.Limits;
using static Capstan.Tests.Filtering.Frame;
using static Capstan.Tests.Filtering.Stacks;

namespace Capstan.Tests.Indexing;

/// <summary>How much an index by address saves, what it costs, and what happens when it is damaged.</summary>
public sealed class KeyTests
{
    private const int Packets = 12_000, Rare = 9001;

    private static readonly RawCapture Raw = RawCapture.Little;

    /// <summary>Ordinary traffic of hosts 1 to 3 and 9, and two packets of host 77 on port 7777.</summary>
    private static readonly Lazy<byte[]> Ordinary = new(static () =>
    {
        var random = new Random(1);
        return Filters.Pcap(1, Enumerable.Range(1, Packets).Select(number => new Sample(number switch
        {
            Rare => InEthernet(IP(false, 77, 17, Udp(7777, new byte[200]))),
            Rare + 2000 => InEthernet(IP(true, 77, 132, Udp(7777, new byte[200]))),
            Rare + 2500 => InEthernet(IP(false, 1, 17, Vxlan(InEthernet(IP(false, 78, 6, Tcp(7778)))))),
            Rare + 2700 => [.. Ethernet(0x8100), .. Vlan(5, 0x0800), .. IP(false, 79, 6, Tcp(80))],
            _ when number % 4000 == 0 => Fragments(false, Udp(53, new byte[100]), number)[1],
            _ => Everyday(random),
        })));
    });

    [Theory]
    [InlineData("host 10.0.0.77", "", 1)]
    [InlineData("src net 10.0.0.76/31 or dst host 10.9.9.9", "", 1)]
    [InlineData("net 2001:db8::40/122", "", 1)]
    [InlineData("host 2001:db8::4d and greater 100 and not tcp", "", 1)]
    [InlineData("port 7777", "", 2)]
    [InlineData("udp dst portrange 7000-8000", "deep", 1)]
    [InlineData("sctp", "", 1)]
    [InlineData("host 10.0.0.78", "inner", 1)]
    [InlineData("vxlan and tcp port 7778", "", 1)]
    [InlineData("host 10.0.0.79 or (vlan and host 10.0.0.79)", "", 1)]
    [InlineData("host 10.0.0.79", "deep", 1)]
    public void OrdinaryTrafficIsJumpedOver(string expression, string sight, int count)
    {
        using var file = new IndexedFile(Ordinary.Value);
        var filter = PacketFilter.Parse(expression, new() { Deep = sight == "deep", Inner = sight == "inner" });
        Assert.Equal(count, file.ReadInSips(useIndex: true, new PacketSelector { Filter = filter }.Count));
        Assert.InRange(file.BytesRead, 1, Ordinary.Value.Length / 50);
    }

    [Fact]
    public void TheWarningOfATaggedMatchIsKept()
    {
        using var file = new IndexedFile(Ordinary.Value);
        var filter = PacketFilter.Parse("host 10.0.0.79");
        Assert.Equal(0, file.ReadInSips(useIndex: true, new PacketSelector { Filter = filter }.Count));
        Assert.Contains($"at packet {Rare + 2700}", Assert.Single(filter.Warnings).Message, StringComparison.Ordinal);
    }

    [Fact]
    public void TcpdumpAgrees()
    {
        var traffic = new MixedTraffic(new Random(4));
        using var file = new IndexedFile(Filters.Pcap(1, Enumerable.Range(0, 3000).Select(_ => new Sample(traffic.Next()))), new(4096, GranuleShift: 8, KeyShare: 1));
        string[] expressions = ["host 10.0.0.7", "net 2001:db8::10/124 and tcp", "src portrange 9-20", "vlan and net 10.0.0.8/30", "mpls and portrange 10-30", "geneve and arp"];
        foreach (string expression in expressions)
        {
            List<Packet> expected = Captures.Packets(Tool.Tcpdump.Run("-r", file.Path, "-w", "-", expression).Expect(0).Bytes);
            var selector = new PacketSelector { Filter = PacketFilter.Parse(expression) };
            List<byte[]> found = file.ReadInSips(useIndex: true, reader => selector.Read(reader).SelectMany(DataOf).ToList());
            Assert.True(expected.Count > 0, expression);
            Assert.Equal(expected.Select(static packet => packet.Data.ToArray()), found);
        }

        static byte[][] DataOf(PacketBatch batch) => [.. Enumerable.Range(0, batch.Count).Select(index => batch[index].Data.ToArray())];
    }

    /// <summary>The capture is changed behind the index's back, so that a command which read everything would meet damage.</summary>
    [Theory]
    [InlineData("count IN")]
    [InlineData("info IN --json")]
    [InlineData("show IN")]
    [InlineData("stats IN --json")]
    [InlineData("export IN -o - --format csv")]
    [InlineData("convert IN -o -")]
    [InlineData("merge IN IN -o -")]
    [InlineData("sort IN -o -")]
    [InlineData("split IN -o OUT --by conversation")]
    [InlineData("compare IN IN")]
    public void EveryCommandJumps(string command)
    {
        using var file = new IndexedFile(Ordinary.Value);
        string[] arguments = [.. command.Split(' ').Select(word => word switch { "IN" => file.Path, "OUT" => $"{file.Path}.part.pcap", _ => word }), "-f", "port 7777"];
        File.Move(file.IndexPath, $"{file.Path}.aside");
        byte[] expected = Tool.Capstan.Run(arguments).Expect(0).Bytes;
        Array.ForEach(Directory.GetFiles(Path.GetDirectoryName(file.Path)!, "*part*"), File.Delete);
        File.Move($"{file.Path}.aside", file.IndexPath);

        using (FileStream capture = File.OpenWrite(file.Path))
        {
            capture.Position = Ordinary.Value.Length * 15L / 32;
            capture.Write([.. Enumerable.Repeat((byte)0xEE, 2000)]);
        }

        File.SetLastWriteTimeUtc(file.Path, IndexedFile.Written);
        Assert.Equal(expected, Tool.Capstan.Run(arguments).Expect(0).Bytes);
    }

    [Fact]
    public void AMergeFindsAFirstFragmentAfterAJump()
    {
        byte[][] fragments = Fragments(false, Udp(7777, new byte[100]), 1);
        byte[] filler = InEthernet(IP(false, 1, 6, [.. Tcp(80), .. new byte[1000]]));
        byte[][] frames = [.. Enumerable.Repeat(filler, 600), fragments[1], .. Enumerable.Repeat(filler, 100), fragments[0], filler];
        using var file = new IndexedFile(RandomCapture.Join([Raw.Pcap(), .. frames.Select(static frame => Raw.Record(1, 0, frame))]));
        var selector = new PacketSelector { Filter = PacketFilter.Parse("port 7777", Filters.Deep) };
        using var merger = PacketMerger.Open([new MergeInput(file.Path)], new() { Selector = selector });
        int count = 0;
        while (merger.ReadBatch() is { } batch)
            count += batch.Count;
        Assert.Equal(2, count);
    }

    [Fact]
    public void CoresShareWhatIsCrowdedAndJumpOverTheRest()
    {
        byte[] Record(int host) => Raw.Record(1, 0, InEthernet(IP(false, host, 6, [.. Tcp(80), .. new byte[4000]])));
        (byte[] wanted, byte[] other) = (Record(77), Record(1));
        int[] numbers = [.. Enumerable.Range(1, 7000).Where(static number => number is (> 100 and < 2000) or (> 4300 and < 6100) ? number % 20 == 0 : number == 3500)];
        using var file = new IndexedFile(RandomCapture.Join([Raw.Pcap(), .. Enumerable.Range(1, 7000).Select(number => numbers.Contains(number) ? wanted : other)]), IndexPlan.For(0));
        using CaptureReader reader = file.Open();
        var pipeline = new PacketPipeline(new() { Filter = PacketFilter.Parse("host 10.0.0.77") }) { Workers = 2 };
        var batches = pipeline.Map(reader, static batch => (batch.IsForked, Numbers: Enumerable.Range(0, batch.Count).Select(i => (int)batch[i].Number).ToArray())).ToList();
        Assert.Equal(numbers, batches.SelectMany(static batch => batch.Numbers));
        Assert.InRange(batches.Where(static batch => batch.IsForked).Sum(static batch => batch.Numbers.Length), numbers.Length / 2, numbers.Length);
        Assert.InRange(file.BytesRead, 1, 4 << 20);
    }

    [Fact]
    public void NoChangedByteAndNoCutChangesAResult()
    {
        var traffic = new MixedTraffic(new Random(5));
        byte[] capture = Filters.Pcap(1, Enumerable.Range(0, 6000).Select(_ => new Sample(traffic.Next())));
        using var file = new IndexedFile(capture, new(1 << 16, GranuleShift: 7, KeyShare: 1) { SegmentEntries = 20_000 });
        byte[] index = File.ReadAllBytes(file.IndexPath);
        Assert.InRange(index.Length, 70_000, 200_000);
        var filter = PacketFilter.Parse("host 10.0.0.7 or port 7 or net 2001:db8::8/127");
        long expected = new PacketSelector { Filter = filter }.Count(Captures.Open(capture));
        var random = new Random(5);
        int noticed = 0, headLength = index.AsSpan().IndexOf("keys"u8);
        for (int round = 0; round < 400; round++)
        {
            int position = random.Next(round % 4 == 0 ? headLength : index.Length);
            bool isCut = round % 10 == 1;
            File.WriteAllBytes(file.IndexPath, isCut ? index[..position] : [.. index[..position], (byte)(index[position] ^ (1 << random.Next(8))), .. index[(position + 1)..]]);
            using CaptureReader reader = file.Open();
            Assert.Equal(expected, new PacketSelector { Filter = filter }.Count(reader));
            Assert.InRange(reader.Warnings.Count, isCut || position < headLength ? 1 : 0, 1);
            noticed += !isCut && position >= headLength ? reader.Warnings.Count : 0;
            Assert.Throws<InvalidDataException>(() =>
            {
                using IndexFile? opened = IndexFile.Open(file.Path, reader.IndexableFile!.SafeFileHandle);
                opened?.Verify();
            });
        }

        Assert.InRange(noticed, 20, 400);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void ChurnMakesTheIndexCoarserAndNotLarger(bool isIPv6)
    {
        var random = new Random(6);
        Sample[] samples = [.. Enumerable.Range(0, 60_000).Select(_ => new Sample(InEthernet(FromAnywhere())))];
        byte[] capture = Filters.Pcap(1, samples);
        using var file = new IndexedFile(capture, IndexPlan.For(capture.Length) with { SegmentEntries = 100_000 });
        Assert.InRange(new FileInfo(file.IndexPath).Length, 1, (capture.Length / 50) + (17 << 10));

        for (int round = 0; round < 10; round++)
        {
            var source = new System.Net.IPAddress(isIPv6 ? random.GetItems(samples, 1)[0].Data[22..38] : random.GetItems(samples, 1)[0].Data[26..30]);
            Assert.Equal(1, file.ReadInSips(useIndex: true, new PacketSelector { Filter = PacketFilter.Parse($"host {source}") }.Count));
        }

        Assert.InRange(file.BytesRead / 10, 1, capture.Length / 5);

        byte[] FromAnywhere()
        {
            byte[] ip = IP(isIPv6, 1, 6, Tcp(80));
            random.NextBytes(isIPv6 ? ip.AsSpan(16, 8) : ip.AsSpan(12, 4));
            random.NextBytes(ip.AsSpan(ip.Length - 20, 2));
            return ip;
        }
    }

    /// <summary>One batch of new addresses stands for a file in which it comes again and again.</summary>
    [Theory, Limit("Keys in an index")]
    [InlineData(4L << 30, 100 << 20)]
    [InlineData(1L << 20, 400 << 20)]
    public void AHugeCaptureHasAnIndexWithinTheLimit(long expectedLength, int step)
    {
        var random = new Random(7);
        IEnumerable<Sample> samples = Enumerable.Range(0, 1024).Select(_ => new Sample(Web(random.Next(65_536), $"{new System.Net.IPAddress(random.Next())}")));
        using CaptureReader reader = Captures.Open(Filters.Pcap(1, samples));
        reader.ReadBatch();
        PacketBatch batch = reader.ReadBatch()!;
        var builder = new IndexBuilder(expectedLength);
        const int Repeats = 2500;
        for (int repeat = 0; repeat < Repeats; repeat++, batch.BufferOffset += step)
            builder.Add(batch);
        long limit = new LimitAttribute("Keys in an index").Value, runs = Repeats * IndexFormat.StretchLength;
        Assert.InRange(builder.Encode(default, batch.BufferOffset, content: null).Length, limit / 4, limit + runs + (64 << 10));
    }

    [Fact]
    public void AnIndexBuiltWhileWritingServesAStreamOfUnpackedPieces()
    {
        using var folder = new TempFolder();
        string path = folder.Write("packed", [1, 2, 3]);
        using FileStream packed = InputFile.Open(path);
        var builder = new IndexBuilder(Ordinary.Value.Length);
        using (CaptureReader written = Captures.Open(Ordinary.Value))
        {
            while (written.ReadBatch() is { } batch)
                builder.Add(batch);
        }

        File.WriteAllBytes(CaptureIndex.PathFor(path), builder.Encode(Fingerprint.Of(packed.SafeFileHandle), Ordinary.Value.Length, content: null, [4, 5]));
        using IndexFile index = IndexFile.Open(path, packed.SafeFileHandle)!;
        Assert.Equal([4, 5], index.Pieces.ToArray());
        Assert.Equal(Ordinary.Value.Length, index.ContentLength);

        byte[] content = [.. Ordinary.Value];
        content.AsSpan(300_000, 400_000).Fill(0xEE);
        using var reader = CaptureReader.Open(new MemoryStream(content), new() { Index = index });
        Assert.Equal(2, new PacketSelector { Filter = PacketFilter.Parse("port 7777") }.Count(reader));
    }

    private static byte[] Everyday(Random random)
    {
        byte[] ip = IP(random.Next(4) == 0, 1 + random.Next(3), 6, [.. Tcp(80), .. new byte[random.Next(100)]]);
        return random.Next(10) switch
        {
            0 => [.. Ethernet(0x8100), 0, 5, .. InEthernet(ip)[12..]],
            1 => InEthernet(IP(false, 1, 17, Vxlan(InEthernet(ip)))),
            2 => InEthernet(IP(false, 1, 47, [0, 0, 0x65, 0x58, .. InEthernet(ip)])),
            3 => [.. Ethernet(0x0806), 0, 1, 8, 0, 6, 4, 0, 1, .. new byte[6], 10, 0, 0, 1, .. new byte[6], 10, 0, 0, 2],
            4 => random.Next(2) == 0 ? [.. Ethernet(38), 0x42, 0x42, 3, .. new byte[35]] : [.. Ethernet(0x88CC), .. new byte[30]],
            _ => InEthernet(ip),
        };
    }
}
