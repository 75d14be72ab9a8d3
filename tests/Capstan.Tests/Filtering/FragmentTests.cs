using System.IO.Compression;
using Capstan.Tests.Cli;

namespace Capstan.Tests.Filtering;

/// <summary>Later fragments follow their first, in filters, statistics and splitting.</summary>
public sealed class FragmentTests : CommandTest
{
    [Theory]
    [InlineData("file")]
    [InlineData("stripes")]
    [InlineData("gzip")]
    [InlineData("pipe")]
    public void EveryFragmentIsSelectedInAnyOrderWhereverBatchesEnd(string way)
    {
        // Few identifications, so that each is reused, and up to three datagrams at a time.
        var random = new Random(3);
        List<(byte[] Frame, bool IsWanted)> packets = [];
        for (int round = 0; round < 1500; round++)
        {
            (byte[], bool)[] together =
            [
                .. Enumerable.Range(0, round % 100 < 50 ? 0 : random.Next(1, 4)).SelectMany(index => Datagram(random, (3 * (round % 40)) + index)),
                .. Enumerable.Repeat((Frame.Web(), false), 10),
            ];
            random.Shuffle(together);
            packets.AddRange(together);
        }

        byte[] file = Pcap(packets.Select(packet => packet.Frame));
        string path = Folder.Write("in", way == "gzip" ? Gzip(file) : file);
        using CaptureReader reader = way == "pipe" ? CaptureReader.Open(new FakePipe(file.Chunk(700))) : CaptureReader.Open(path);
        var selector = new PacketSelector { Filter = PacketFilter.Parse("udp port 5060", Filters.Deep) };
        List<long> selected = [];
        foreach (PacketBatch batch in new PacketPipeline(selector) { Workers = 3, StripeLength = 16 << 10, UsesStripes = way == "stripes" }.Read(reader))
            selected.AddRange(Enumerable.Range(0, batch.Count).Select(index => batch[index].Number));

        Assert.Equal(Enumerable.Range(1, packets.Count).Where(number => packets[number - 1].IsWanted).Select(number => (long)number), selected);
        Assert.Empty(selector.Filter.Warnings);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void ALaterFragmentKeepsItsOwnHeaderAndLength(bool isIPv6)
    {
        byte[] file = Pcap(Stacks.Fragments(isIPv6, Stacks.Udp(5060, new byte[70]), 1));
        long[] Kept(string text) => [.. Filters.Kept(PacketFilter.Parse(text, Filters.Deep), file)];
        Assert.Equal([2], Kept(isIPv6 ? "port 5060 and ip6[42:2] > 7" : "port 5060 and ip[6:2] & 0x1fff != 0"));
        Assert.Equal([1], Kept("udp[4:2] = 78 and len > 90"));
        Assert.Empty(Kept("not port 5060"));
    }

    [Fact]
    public void TheFragmentsOfATunnelFollowWhatTheFirstCarries()
    {
        byte[] carried = Stacks.InEthernet(Stacks.IP(false, 3, 6, [.. Frame.Tcp(80), .. new byte[100]]));
        byte[] tunnel = Stacks.Vxlan(carried);
        byte[][] frames = [Stacks.InEthernet(Stacks.IP(false, 1, 17, tunnel[96..], 96, 5)), Stacks.InEthernet(Stacks.IP(false, 1, 17, tunnel[..96], 1, 5))];
        Assert.Equal([1, 2], Filters.Kept(PacketFilter.Parse("inner src host 10.0.0.3 and tcp port 80"), Pcap(frames)));
    }

    [Fact]
    public void WithoutDeepOnlyTheFirstMatchesAndAWarningSaysSo()
    {
        Folder.Write("in.pcap", Pcap(Stacks.Fragments(false, Stacks.Udp(5060, new byte[70]), 1)));
        ToolResult plain = Run("count", "in.pcap", "-f", "port 5060").Expect(0);
        Assert.Equal(Tool.Tcpdump.Run("-nr", Folder.PathOf("in.pcap"), "port 5060").Lines.Length.ToString(null, null), plain.Output.Trim());
        Assert.Contains("--deep", plain.Error, StringComparison.Ordinal);
        Assert.Equal("2", Run("count", "in.pcap", "-f", "port 5060", "--deep").Expect(0).Output.Trim());
    }

    [Fact]
    public void ReversedFragmentsWithOneIdentificationAreSplitSoThatEachPieceReassembles()
    {
        Folder.Write("in.pcap", Pcap(((int[])[5060, 5061, 5060]).SelectMany(port => Stacks.Fragments(false, Stacks.Udp(port, new byte[150]), 1).Reverse())));
        Run("split", "in.pcap", "--by", "conversation", "-o", "out/").Expect(0);
        Assert.Equal(
            ["5060 5060", "5061"],
            Directory.GetFiles(Folder.PathOf("out")).Order().Select(path => string.Join(' ', Tool.Tshark.Run("-nr", path, "-Y", "udp", "-T", "fields", "-e", "udp.dstport").Lines)));
    }

    private static IEnumerable<(byte[], bool)> Datagram(Random random, int identification)
    {
        bool isWanted = random.Next(2) == 0;
        return Stacks.Fragments(random.Next(2) == 0, Stacks.Udp(isWanted ? 5060 : 5061, new byte[random.Next(60, 300)]), identification).Select(frame => (frame, isWanted));
    }

    /// <summary>A packet every millisecond.</summary>
    private static byte[] Pcap(IEnumerable<byte[]> frames) =>
        RandomCapture.Join(frames.Select((frame, index) => RawCapture.Little.Record((uint)(index / 1000), (uint)(index % 1000 * 1000), frame)).Prepend(RawCapture.Little.Pcap()));

    private static byte[] Gzip(byte[] bytes)
    {
        using var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, CompressionLevel.Fastest))
            gzip.Write(bytes);
        return packed.ToArray();
    }
}
