using System.Globalization;
using System.Net;
using System.Net.Sockets;
using System.Text;
using System.Text.RegularExpressions;
using Capstan.Decoding;

namespace Capstan.Tests.Flows;

/// <summary>Flows in the public captures, beside TShark and tcpflow.</summary>
public sealed partial class WitnessTests : IDisposable
{
    /// <summary>These carry packets, whose addresses TShark would give to the stream.</summary>
    private static readonly string[] Undissected = [.. ((string[])["lwapp", "lwapp-cntl", "lwapp-l3", "lisp", "lisp-data", "sflow"]).SelectMany(static name => (string[])["--disable-protocol", name])];

    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void CommunityIdsAreTsharks()
    {
        byte[] file = PublicTraffic.Of(static packet => packet.Decode() is { IsFragment: false, Status: DecodeStatus.Complete });
        string[][] rows = Fields(file, ["--enable-protocol", "communityid"], "communityid", "frame.protocols");

        // TShark gives none to IPv6 without ports, and takes the addresses of a packet that an application carries.
        (string[] Row, Packet Packet)[] comparable = [.. rows.Zip(Captures.Packets(file)).Where(static pair => pair.First[0] != "" && !Carrier().IsMatch(pair.First[1]))];
        Assert.InRange(comparable.Length, rows.Length * 9 / 10, rows.Length);
        Assert.All(comparable, static pair => Assert.Equal(pair.Row[0], Assert.Single(FlowsOf([pair.Packet])).CommunityId));
    }

    [Theory]
    [InlineData(ProtocolType.Tcp)]
    [InlineData(ProtocolType.Udp)]
    public void StreamsAreTsharks(ProtocolType protocol)
    {
        // TShark takes the address at the end of a routing header, and we the one on the wire.
        byte[] file = PublicTraffic.Of(packet => packet.Decode() is var decoded && decoded.Protocol == protocol
            && !(decoded.TryGetIPv6(out IPv6Header ip) && ip.NextHeader == ProtocolType.IPv6RoutingHeader));
        var ours = new Followed(file);
        string name = protocol == ProtocolType.Tcp ? "tcp" : "udp";
        IEnumerable<string> taps = Fields(file, Undissected, $"{name}.stream").Select(static row => row[0]).Where(static stream => stream != "").Distinct()
            .SelectMany(stream => (string[])["-z", $"follow,{name},raw,{stream}"]);

        // The taps print in the reverse of their order.
        Dictionary<(IPEndPoint, IPEndPoint), string> theirs = [];
        foreach (Match stream in FollowedStream().Matches(Tshark(file, ["-q", .. Undissected, .. taps]).Output).Reverse())
        {
            (IPEndPoint first, IPEndPoint second) = (IPEndPoint.Parse(stream.Groups["first"].Value), IPEndPoint.Parse(stream.Groups["second"].Value));
            foreach (string line in stream.Groups["lines"].Value.Split('\n', StringSplitOptions.RemoveEmptyEntries))
            {
                (IPEndPoint, IPEndPoint) way = line[0] == '\t' ? (second, first) : (first, second);
                theirs[way] = theirs.GetValueOrDefault(way) + TsharkGap().Replace(Encoding.Latin1.GetString(Convert.FromHexString(line.Trim())), "");
            }
        }

        // TShark stops at a gap that no ACK confirms.
        AssertSame(theirs, StreamsOf(ours), static (expected, text) =>
            OurGap().Matches(text).Select(static gap => gap.Index).Append(text.Length).Any(end => OurGap().Replace(text[..end], "") == expected));
    }

    [Fact]
    public void StreamsAreTcpflows()
    {
        // tcpflow passes over an offloaded segment that states no length, and of two differing copies keeps the last.
        Dictionary<(Conversation, bool, uint), byte> sent = [];
        byte[] file = PublicTraffic.Of(packet =>
        {
            DecodedPacket decoded = packet.Decode();
            bool isWanted = decoded.TryGetTcp(out TcpHeader tcp) && !(decoded.TryGetIPv4(out IPv4Header ip) && ip.TotalLength == 0);
            Conversation ends = Conversation.Of(decoded, out bool isReversed);
            for (int index = 0; isWanted && index < decoded.Payload.Length; index++)
            {
                (Conversation, bool, uint) place = (ends, isReversed, tcp.Sequence + (uint)index);
                isWanted = sent.TryAdd(place, decoded.Payload[index]) || sent[place] == decoded.Payload[index];
            }

            return isWanted;
        });
        new Tool("tcpflow").Run("-r", _folder.Write("in.pcap", file), "-o", _folder.PathOf("out"), "-T", "%A_%a_%B_%b_%#").Expect(0);
        Dictionary<(IPEndPoint, IPEndPoint), string> theirs = [];
        foreach (string path in Directory.GetFiles(_folder.PathOf("out"), "*_*").Order())
        {
            string[] parts = Path.GetFileName(path).Split('_');
            (IPEndPoint, IPEndPoint) way = (EndOf(parts[0], parts[1]), EndOf(parts[2], parts[3]));
            theirs[way] = theirs.GetValueOrDefault(way) + File.ReadAllText(path, Encoding.Latin1);
        }

        // tcpflow fills a gap with zeros.
        AssertSame(theirs, StreamsOf(new Followed(file)), static (expected, text) =>
            expected == OurGap().Replace(TrailingGaps().Replace(text, ""), static gap => new('\0', Number(gap.Groups[1].Value))));

        static IPEndPoint EndOf(string address, string port) =>
            new(address.Contains(':', StringComparison.Ordinal) ? IPAddress.Parse(address) : new([.. address.Split('.').Select(static part => (byte)Number(part))]), Number(port));
    }

    [Fact]
    public void EachDifferenceFromTsharksRetransmissionsHasItsReason()
    {
        byte[] file = PublicTraffic.Of(static packet => packet.Decode() is { Protocol: ProtocolType.Tcp, IsFragment: false });
        string[][] rows = Fields(file, [], "tcp.analysis.retransmission", "tcp.analysis.zero_window", "tcp.analysis.spurious_retransmission", "tcp.analysis.out_of_order");
        Assert.InRange(rows.Count(static row => row[0] != ""), 20, rows.Length);
        foreach (var connection in rows.Zip(Captures.Packets(file)).GroupBy(static pair => Conversation.Of(pair.Second.Decode(), out _)))
        {
            (List<Packet> packets, long retransmissions, long zeroWindows) = ([], 0, 0);
            foreach ((string[] row, Packet packet) in connection)
            {
                packets.Add(packet);
                Flow[] flows = FlowsOf(packets);
                bool isOurs = flows.Sum(static flow => flow.Total.Retransmissions) > retransmissions;
                (retransmissions, zeroWindows) = (retransmissions + (isOurs ? 1 : 0), zeroWindows + (row[1] == "" ? 0 : 1));
                Assert.Equal(zeroWindows, flows.Sum(static flow => flow.Total.ZeroWindows));

                // TShark counts the first copy of bytes whose ACK was captured before them, and calls a quick second copy out of order.
                Assert.True(isOurs == (row[0] != "") || (isOurs ? row[3] : row[2]) != "", $"packet {packet.Number}");
            }
        }
    }

    [Fact]
    public void EveryPublicCaptureHasAllItsPacketsInFlows()
    {
        foreach (CorpusFile file in Corpus.Files)
        {
            byte[] bytes = File.ReadAllBytes(file.Path);
            Assert.Equal(new Followed(bytes).Tracker.OtherPackets, new Followed(bytes, new() { Inner = true }).Tracker.OtherPackets);
        }
    }

    private static Flow[] FlowsOf(List<Packet> packets)
    {
        using CaptureReader reader = Captures.Open(Captures.Write(writer => packets.ForEach(packet => writer.Write(packet))));
        return [.. reader.ReadFlows()];
    }

    private static int Number(string text) => int.Parse(text, CultureInfo.InvariantCulture);

    private static Dictionary<(IPEndPoint, IPEndPoint), string> StreamsOf(Followed followed) =>
    (
        from flow in followed.Flows
        from side in Enum.GetValues<FlowSide>()
        group followed.Text(side, flow.Number) by side == FlowSide.Source ? (flow.Source, flow.Destination) : (flow.Destination, flow.Source)
    ).ToDictionary(static way => way.Key, static way => string.Concat(way));

    private static void AssertSame(Dictionary<(IPEndPoint, IPEndPoint), string> theirs, Dictionary<(IPEndPoint, IPEndPoint), string> ours, Func<string, string, bool> agree)
    {
        Assert.InRange(theirs.Count, 100, int.MaxValue);
        string[] differences =
        [
            .. from way in theirs.Keys.Union(ours.Keys)
               let expected = theirs.GetValueOrDefault(way, "")
               let actual = ours.GetValueOrDefault(way, "")
               where !agree(expected, actual)
               select $"{way}: {actual.Length} bytes and not {expected.Length}, the same up to {actual.AsSpan().CommonPrefixLength(expected)}",
        ];
        Assert.True(differences.Length == 0, string.Join('\n', differences));
    }

    [GeneratedRegex(@"Node 0: (?<first>\S+:\d+)\nNode 1: (?<second>\S+:\d+)\n(?<lines>[^=]*)=")]
    private static partial Regex FollowedStream();

    [GeneratedRegex(@"^\[-?\d+ bytes missing in capture file\]\x00?$")]
    private static partial Regex TsharkGap();

    [GeneratedRegex(@"^eth:ethertype:ip(v6)?:(?!icmp).*:(ip|ipv6|wlan)\b(?!\.)")]
    private static partial Regex Carrier();

    [GeneratedRegex(@"‹(\d+)›")]
    private static partial Regex OurGap();

    [GeneratedRegex(@"(‹\d+›)+$")]
    private static partial Regex TrailingGaps();

    private ToolResult Tshark(byte[] file, string[] arguments) => Tool.Tshark.Run(["-n", "-r", _folder.Write("in.pcap", file), .. arguments]).Expect(0);

    private string[][] Fields(byte[] file, string[] options, params string[] fields)
    {
        IEnumerable<string> columns = fields.Prepend("frame.number").SelectMany(static name => (string[])["-e", name]);
        return [.. Tshark(file, [.. options, "-T", "fields", "-E", "occurrence=f", .. columns]).Lines.Select(static line => line.Split('\t')[1..])];
    }
}
