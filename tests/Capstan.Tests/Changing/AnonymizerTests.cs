using System.Net;
using System.Text;
using Capstan.PcapNg;
using Capstan.Tests.Analysis;
using Capstan.Tests.Cli;
using static Capstan.Tests.Flows.Dialogue;

namespace Capstan.Tests.Changing;

public sealed class AnonymizerTests : CommandTest
{
    /// <summary>The sample key of Crypto-PAn's authors.</summary>
    private const string Key = "1522178d33a4cf80130a5b1649907d10d8988f837979652762574c2d2a842202";

    private static readonly Anonymizer Sample = new(Convert.FromHexString(Key));

    [Theory]
    [InlineData("128.11.68.132", "135.242.180.132")]
    [InlineData("129.118.74.4", "134.136.186.123")]
    public void AddressesMapAsTheAuthorsPublished(string from, string to) => Assert.Equal(to, Sample.Map(IPAddress.Parse(from)).ToString());

    [Fact]
    public void SharedPrefixesKeepTheirLength()
    {
        var random = new Random(1);
        for (int round = 0; round < 2000; round++)
        {
            byte[] first = random.GetItems<byte>([0, 1, 0x80, 0xFF], round % 2 == 0 ? 4 : 16), second = [.. first];
            int bit = random.Next(8 * first.Length);
            second[bit / 8] ^= (byte)(0x80 >> (bit % 8));
            (IPAddress one, IPAddress other) = (Sample.Map(new(first)), Sample.Map(new(second)));
            Assert.True(IPNetwork.Parse($"{one}/{bit}").Contains(other) && !IPNetwork.Parse($"{one}/{bit + 1}").Contains(other));
        }
    }

    [Fact]
    public void NothingThatTsharkFindsInAPublicCaptureIsLeftInIt()
    {
        string[] addresses =
        [
            "ip.addr", "ipv6.addr", "arp.src.proto_ipv4", "arp.dst.proto_ipv4", "ip.rec_rt", "ip.src_rt", "ip.opt.time_stamp_addr", "icmp.redir_gw", "igmp.maddr", "igmp.saddr",
            "icmpv6.nd.ns.target_address", "icmpv6.nd.na.target_address", "icmpv6.opt.rdnss", "icmpv6.opt.prefix", "icmpv6.mldr.mar.multicast_address", "ipv6.routing.srh.addr",
            "ipv6.opt.mipv6.home_address", "teredo.orig.addr", "tcp.options.mptcp.ipv4", "dns.a", "dns.aaaa", "dhcp.ip.your",
        ];
        string[] macs = ["eth.addr", "arp.src.hw_mac", "arp.dst.hw_mac", "wlan.addr", "sll.src.eth", "icmpv6.opt.linkaddr", "dhcp.hw.mac_addr", "fddi.addr", "tr.addr"];
        string[] names = ["dns.qry.name", "http.host", "http.request.uri", "tls.handshake.extensions_server_name", "dhcp.option.hostname", "nflog.prefix", "pktap.cmdname"];
        (string Path, Packet[] Packets)[] files = [.. Witnessed.Files];
        Queue<string[][]> rows = new(Witnessed.Fields(Witnessed.Joined(files.SelectMany(static file => file.Packets)), [.. addresses, .. macs, .. names]));
        (List<string> leaks, int searched) = ([], 0);
        foreach ((string path, Packet[] packets) in files)
        {
            byte[] original = File.ReadAllBytes(path), result = Witnessed.Edit(original, new() { Anonymizer = Sample });
            Assert.Equal(Captures.Summarize(original).PacketCount, Captures.Summarize(result).PacketCount);
            IEnumerable<(int Field, string Text)> found = packets.Select(_ => rows.Dequeue()).SelectMany(static row => row.SelectMany((cell, field) => cell.Select(text => (field, text))));
            IEnumerable<string> metadata =
                from block in original is [0x0A, 0x0D, ..] ? Captures.Blocks(original) : []
                from option in block.Options
                where option.Type is OptionType<string> && option.Value.Length > 4
                select $"{option}";
            foreach ((int field, string text) in found.Concat(metadata.Select(static text => (int.MaxValue, text))).Distinct())
            {
                byte[] bytes = field < addresses.Length ? IPAddress.Parse(text).GetAddressBytes()
                    : field < addresses.Length + macs.Length ? Convert.FromHexString(text.Replace(":", "", StringComparison.Ordinal))
                    : Encoding.UTF8.GetBytes(text.Split('.').MaxBy(static label => label.Length)!);

                // What is nearly all zeros or ones turns up in any header.
                if (bytes.Count(static next => next is not (0 or 0xFF)) < 3 || !bytes.AsSpan().ContainsAnyExcept<byte>(0, 1))
                    continue;
                searched++;
                if (result.AsSpan().IndexOf(bytes) >= 0)
                    leaks.Add($"{text} in {path}");
            }
        }

        Assert.InRange(searched, 1000, int.MaxValue);
        Assert.True(leaks.Count == 0, string.Join('\n', leaks));
    }

    [Fact]
    public void EveryPublicCaptureKeepsItsConversationsAndFlows()
    {
        List<string> faults = [];
        foreach (CorpusFile file in Corpus.Files)
        {
            byte[] original = File.ReadAllBytes(file.Path), result = Witnessed.Edit(original, new() { Anonymizer = Sample });
            foreach ((Packet before, Packet after) in Captures.Packets(original).Zip(Captures.Packets(result)))
            {
                string expected = Shape(before, Sample.Map), actual = Shape(after, static address => address);
                if (expected != actual)
                    faults.Add($"{file} {before.Number}: {expected} became {actual}");
            }

            if (!FlowShapes(original).SequenceEqual(FlowShapes(result)))
                faults.Add($"{file} flows");
        }

        Assert.True(faults.Count == 0, string.Join('\n', faults));

        static string Shape(Packet packet, Func<IPAddress, IPAddress> map)
        {
            DecodedPacket inner = packet.Decode(innermost: true);
            string ends = inner.IPVersion == 0 ? "" : $"{map(inner.GetSource()!.Address)} {inner.SourcePort} {map(inner.GetDestination()!.Address)} {inner.DestinationPort}";
            return $"{Math.Max(packet.OriginalLength, packet.Data.Length)} {packet.Decode().Protocol} {inner.Protocol} {ends}";
        }

        static string[] FlowShapes(byte[] file)
        {
            using CaptureReader reader = Captures.Open(file);
            return [.. reader.ReadFlows().Select(static flow => $"{flow.Number} {flow.Total.Packets} {flow.State} {flow.RoundTrip} {flow.Total.Retransmissions}")];
        }
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void TsharkFindsNoChecksumBadThatWasGood(bool keepsPayload)
    {
        byte[] original = Witnessed.Joined(Witnessed.Files.SelectMany(static file => file.Packets));
        byte[] result = Witnessed.Edit(original, new() { Anonymizer = new() { KeepsPayload = keepsPayload } });
        string[] faults = [.. Witnessed.Checksums(original).Zip(Witnessed.Checksums(result)).Index()
            .Where(static row => row.Item.Second.Except(row.Item.First).Any(static cell => cell[^1] == '0'))
            .Select(static row => $"{row.Index + 1}: {string.Join(' ', row.Item.First)} became {string.Join(' ', row.Item.Second)}")];
        Assert.True(faults.Length == 0, string.Join('\n', faults));
    }

    [Fact]
    public void NoByteOfTheResultDependsOnWhatWasCutOrOnTheOldChecksums()
    {
        var mend = new PacketRewriter { FixChecksums = true };
        foreach (Packet packet in Corpus.Files.SelectMany(static file => Captures.Packets(File.ReadAllBytes(file.Path))))
        {
            DecodedPacket decoded = packet.Decode(innermost: true);
            if (!decoded.HasPorts || decoded.Payload.Length < 64 || packet.Interface.LinkType != LinkType.Ethernet)
                continue;

            byte[] other = packet.Data.ToArray();
            other[decoded.PayloadOffset + 63] ^= 0x55;
            bool hasNoChecksum = decoded.VerifyTransportChecksum() == ChecksumStatus.None;
            if (!hasNoChecksum && !decoded.Found.IsTunnel)
                mend.Rewrite(other);
            List<Packet> results = Captures.Packets(Witnessed.Edit(Witnessed.Joined([packet, new(packet.Interface, default, other, packet.OriginalLength)]), new() { Anonymizer = Sample }));
            Assert.Equal(results[0].Data.Span, results[1].Data.Span);
        }
    }

    [Fact]
    public void DropsAndGapsStayWithoutTheirWords()
    {
        byte[] original = GapFiles.Piece(
            GapFiles.Seen(GapFiles.A, 1), GapFiles.Open(2, 3, "secret.example is silent"), GapFiles.Closed(2, 5), GapFiles.Seen(GapFiles.A, 6), GapFiles.Counts(0, 7, dropped: 4, "secret"));
        byte[] result = Witnessed.Edit(original, new() { Anonymizer = Sample });
        CaptureSummary summary = Captures.Summarize(result);
        Assert.Equal((GapFiles.At(2), GapFiles.At(5)), (Assert.Single(summary.Gaps).From, summary.Gaps[0].To));
        Assert.Equal(Drops(original), Drops(result));
        Assert.Equal(-1, result.AsSpan().IndexOf("secret"u8));

        static string Drops(byte[] file) => string.Join(' ', Captures.Blocks(file)[^1].Options.Where(static option => option.Type is OptionType<ulong>));
    }

    [Fact]
    public void CompareFindsTheSameLossAndDelay()
    {
        var random = new Random(2);
        List<byte[]> sent = [];
        for (int number = 0; number < 600; number++)
        {
            // IPv6 has no identification, and a later fragment keeps nothing but its IP header.
            byte[] segment = new Flows.Dialogue().Send(number % 2, number * 10, random.GetItems("abcdef"u8, 10))[20..];
            byte[] ends = number % 2 == 0 ? [.. new byte[15], 1, .. new byte[15], 2] : [.. new byte[15], 2, .. new byte[15], 1];
            sent.Add(number % 50 == 7 ? IPv4(1, 2, 17, new byte[40], number, place: 5) : number % 5 == 0 ? IPv4(1, 2, 17, Udp(9, 9, segment), number) : [0x60, 0, 0, 0, 0, 30, 6, 64, .. ends, .. segment]);
        }

        Folder.Write("key", Encoding.ASCII.GetBytes(Key));
        Folder.Write("a.pcap", FileOf(sent));
        Folder.Write("whole.pcap", FileOf(sent));
        Run("convert", "whole.pcap", "--packets", "1-100,104-300,302-", "--shift", "2ms", "-o", "b.pcap").Expect(0);
        Shell("for name in a b; do $0 anonymize $name.pcap --key-file key -o $name-anon.pcap; done").Expect(0);
        Assert.Contains("\"matched\":596", Result("a.pcap", "b.pcap"), StringComparison.Ordinal);
        Assert.Equal(Result("a.pcap", "b.pcap"), Result("a-anon.pcap", "b-anon.pcap"));

        string Result(string first, string second) =>
            string.Join('\n', Objects(Run("compare", first, second, "--json"))[0].EnumerateObject().Where(static key => key.Value.ValueKind == System.Text.Json.JsonValueKind.Number));
    }

    [Fact]
    public void TheCommandSaysWhatItDidAndOneKeyGivesOneMapping()
    {
        Folder.Write("raw.key", Convert.FromHexString(Key));
        Folder.Write("text.key", [.. Encoding.Unicode.Preamble, .. Encoding.Unicode.GetBytes($"{Key.ToUpperInvariant()}\r\n")]);
        ToolResult keyed = Run("anonymize", Office, "-o", "-", "--key-file", "raw.key").Expect(0), random = Run("anonymize", Office, "-o", "-").Expect(0);
        Assert.Equal(keyed.Bytes, Run("anonymize", Office, "-o", "-", "--key-file", "text.key").Bytes);
        Assert.NotEqual(random.Bytes, Run("anonymize", Office, "-o", "-").Bytes);
        Assert.Contains("behind their tcp header", keyed.Error, StringComparison.Ordinal);
        Assert.Equal((false, true), (keyed.Error.Contains("random", StringComparison.Ordinal), random.Error.Contains("random", StringComparison.Ordinal)));
        Assert.Contains("warning: --keep-payload", Run("anonymize", Office, "-o", "-", "--keep-payload").Expect(0).Error, StringComparison.Ordinal);
    }

    [Fact]
    public void AWrongKeyOrReplacingTheInputIsRefused()
    {
        Folder.Write("short.key", Encoding.ASCII.GetBytes(Key[2..]));
        string error = Run("anonymize", Web, "-o", "out.pcap", "--key-file", "short.key").Expect(2).Error;
        Assert.True(error.Contains("64 hex digits", StringComparison.Ordinal) && !error.Contains(Key[2..12], StringComparison.Ordinal), error);
        Folder.Write("in.pcap", File.ReadAllBytes(Web));
        Run("anonymize", "in.pcap", "-o", "in.pcap").Expect(2);
        Assert.Equal(["in.pcap", "short.key"], Folder.Names.Order());
    }
}
