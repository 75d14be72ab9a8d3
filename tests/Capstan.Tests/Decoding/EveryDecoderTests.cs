using System.Net;
using Capstan.Filtering.Lowering;

namespace Capstan.Tests.Decoding;

/// <summary>What holds for all link types, on random bytes and on the corpus.</summary>
public sealed class EveryDecoderTests
{
    private const string ZeroLength = "TShark 4.0 takes an IPv6 payload length of 0 at its word, and finds no UDP header.";

    private static readonly CaptureInterface[] Sources =
    [
        .. from row in LinkTypes.All
           where PacketDecoding.CanDecode(row.Value)
           from order in Enum.GetValues<ByteOrder>()
           select new TestPacket(row.Value, "", order).Packet.Interface,
    ];

    /// <summary>Files in which TShark finds other addresses or ports, with the reason.</summary>
    private static readonly Dictionary<string, string> Exceptions = new()
    {
        ["tcpdump/arista_ether.pcap"] = "TShark 4.0 stops at the timestamps of R3 hardware.",
        ["tcpdump/bigtcp-ipv6-geneve-ipv4.pcap"] = ZeroLength,
        ["tcpdump/bigtcp-ipv6-geneve-ipv6.pcap"] = ZeroLength,
        ["tcpdump/bigtcp-ipv6-vxlan-ipv4.pcap"] = ZeroLength,
        ["tcpdump/bigtcp-ipv6-vxlan-ipv6.pcap"] = ZeroLength,
    };

    [Fact]
    public void EveryLinkTypeOnWhichFiltersFindIPIsDecoded() => Assert.DoesNotContain(
        LinkTypes.All,
        static row => LinkLayer.Of(row.Value) is { Scheme: not (TypeScheme.None or TypeScheme.OnlyAppleTalk), Network: >= 0 } && !PacketDecoding.CanDecode(row.Value));

    [Fact]
    public void RandomBytesBreakNoRule()
    {
        var random = new Random(4);
        foreach (CaptureInterface source in Sources)
        {
            for (int round = 0; round < 150; round++)
            {
                // Small numbers pass more checks of versions and lengths than uniform bytes do.
                byte[] data = [.. Enumerable.Range(0, random.Next(200)).Select(_ => (byte)random.Next(random.Next(3) > round % 3 ? 5 : 256))];
                DecoderRules.Check(source, data, (uint)(data.Length + (round % 2 * 100)));
            }
        }
    }

    [SkippableFact]
    public void DamagedCorpusPacketsBreakNoRule()
    {
        var random = new Random(5);
        foreach (Packet packet in Corpus.Files.SelectMany(static file => PacketsOf(file).Take(8)))
        {
            for (int round = 0; round < 10; round++)
            {
                byte[] data = packet.Data[..Math.Min(packet.CapturedLength, round % 3 == 2 ? random.Next(120) : 300)].ToArray();
                for (int changes = Math.Min(round, data.Length); changes > 0; changes--)
                    data[random.Next(Math.Min(data.Length, 100))] = (byte)random.Next(256);
                DecoderRules.Check(round < 8 ? packet.Interface : Sources[random.Next(Sources.Length)], data, packet.OriginalLength);
            }
        }
    }

    [SkippableFact]
    public void DecodingAllocatesNothing()
    {
        Packet[] packets = [.. Corpus.Files.SelectMany(PacketsOf)];

        // The first pass creates each decoder's delegate, and a collection that another test starts can add to the count of one more.
        long[] allocated = new long[3];
        for (int pass = 0; pass < allocated.Length; pass++)
        {
            long before = GC.GetAllocatedBytesForCurrentThread(), sum = SumOfPorts(packets);
            allocated[pass] = GC.GetAllocatedBytesForCurrentThread() - before;
            Assert.NotEqual(0, sum);
        }

        Assert.Contains(0, allocated);
    }

    [SkippableFact]
    public void AddressesAndPortsAgreeWithTshark()
    {
        // TShark takes long to start, so it reads all packets from one file.
        (string File, Packet Packet)[] packets = [.. Corpus.Files.SelectMany(static file => PacketsOf(file).Select(packet => (file.Name, packet)))
            .Where(static entry => IsKnownToBoth(entry.packet.Interface.LinkType))];
        Dictionary<LinkType, CaptureInterface> interfaces = [];
        byte[] merged = Captures.Write(writer =>
        {
            foreach ((_, Packet packet) in packets)
            {
                LinkType type = LinkTypes.Normalize(packet.Interface.LinkType);
                interfaces.TryAdd(type, new CaptureInterface(type));
                writer.Write(new PacketView(interfaces[type], default, packet.Data.Span, Math.Max(packet.OriginalLength, (uint)packet.CapturedLength)));
            }
        });
        string[] fields = ["frame.protocols", "ip.src", "ip.dst", "ipv6.src", "ipv6.dst", "tcp.srcport", "tcp.dstport", "udp.srcport", "udp.dstport", "sctp.srcport", "sctp.dstport"];
        string[] lines = (Tool.Tshark with { Input = merged }).Run(
            ["-n", "-r", "-", "-o", "ip.defragment:false", "-o", "ipv6.defragment:false", "-T", "fields", "-E", "occurrence=f", .. fields.SelectMany(static name => (string[])["-e", name])])
            .Expect(0).Output.Split('\n')[..^1];
        Assert.Equal(packets.Length, lines.Length);

        var differences = packets.Zip(lines, static (entry, line) => (entry.File, entry.Packet.Number, Ours: Ours(entry.Packet), Theirs: Theirs(line.Split('\t')), Line: line))
            .Where(static row => row.Ours != row.Theirs).DistinctBy(static row => row.File).ToList();
        string unexplained = string.Join('\n', differences.Where(static row => !Exceptions.ContainsKey(row.File)));
        Assert.True(unexplained.Length == 0, unexplained);
    }

    /// <summary>tcpdump is the witness for switch tags.</summary>
    private static bool IsKnownToBoth(LinkType type) =>
        type is not (LinkType.DsaTagBrcm or LinkType.DsaTagBrcmPrepend or LinkType.DsaTagDsa or LinkType.DsaTagEdsa);

    private static List<Packet> PacketsOf(CorpusFile file) => Captures.Packets(File.ReadAllBytes(file.Path));

    private static long SumOfPorts(Packet[] packets)
    {
        long sum = 0;
        foreach (Packet packet in packets)
            sum += packet.Decode().SourcePort + packet.Decode(innermost: true).DestinationPort;
        return sum;
    }

    private static string Ours(Packet packet)
    {
        DecodedPacket decoded = packet.Decode();
        return $"{decoded.GetSource()} {decoded.GetDestination()}";
    }

    /// <summary>The outermost IP header's addresses, and the ports of what directly follows it and its extension headers.</summary>
    private static string Theirs(string[] cells)
    {
        string[] layers = [.. cells[0].Split(':').SkipWhile(static name => name is not ("ip" or "ipv6"))];

        // TShark names a layer "ip" before it finds version 6 there.
        if (layers is ["ip", "ipv6", ..] && cells[1].Length == 0)
            layers = layers[1..];
        int addresses = layers is ["ip", ..] ? 1 : 3;
        if (layers.Length == 0 || cells[addresses + 1].Length == 0)
            return " ";

        string? transport = layers.Skip(1).FirstOrDefault(static name => name != "ah" && !name.StartsWith("ipv6.", StringComparison.Ordinal));
        int? ports = transport switch { "tcp" => 5, "udp" => 7, "sctp" => 9, _ => null };
        return $"{EndPoint(0)} {EndPoint(1)}";

        IPEndPoint EndPoint(int side) =>
            new(IPAddress.Parse(cells[addresses + side]), ports is { } first && cells[first + side] is [_, ..] port ? int.Parse(port, provider: null) : 0);
    }
}
