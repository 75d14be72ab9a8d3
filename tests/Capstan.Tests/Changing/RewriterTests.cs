using System.Net;
using Capstan.Tests.Cli;
using static Capstan.Tests.Flows.Dialogue;

namespace Capstan.Tests.Changing;

public sealed class RewriterTests : CommandTest
{
    /// <summary>It changes every address by its top bit, and some ports that TShark dissects alike.</summary>
    private static readonly PacketRewriter Everything = new()
    {
        Addresses = [.. ((string[])["0.0.0.0/1=128.0.0.0/1", "128.0.0.0/1=0.0.0.0/1", "::/1=8000::/1", "8000::/1=::/1"]).Select(AddressMapping.Parse)],
        Ports = [new(80, 8080), new(8080, 80), new(53, 5353), new(2905, 2906), new(3868, 3869)],
    };

    /// <summary>They carry packets as their payload, which stays as it is.</summary>
    private static readonly string[] Undecoded = ["lisp", "lisp-data", "ipcomp", "pim", "nhrp", "openflow", "sflow"];

    [Fact]
    public void TsharkJudgesEachChecksumAsBeforeAndFindsEveryAddressChanged()
    {
        byte[] original = Witnessed.Joined(Witnessed.Files.SelectMany(static file => file.Packets));
        byte[] changed = Witnessed.Edit(original, new() { Rewriter = Everything });
        (string[][] before, string[][] after) = (Witnessed.Checksums(original), Witnessed.Checksums(changed));
        Assert.InRange(before.Sum(static row => row.Length), 10_000, int.MaxValue);
        string[] faults = [.. before.Zip(after).Index().Where(static row => !row.Item.First.SequenceEqual(row.Item.Second))
            .Select(static row => $"{row.Index + 1}: {string.Join(' ', row.Item.First)} became {string.Join(' ', row.Item.Second)}")];

        string[] fields = ["ip.src", "ipv6.src", "arp.src.proto_ipv4", "icmpv6.nd.ns.target_address", "ipv6.dst", "frame.protocols"];
        string[] unchanged =
        [
            .. from pair in Witnessed.Fields(original, fields).Zip(Witnessed.Fields(changed, fields)).Index()
               let carriers = pair.Item.First[^1][0]
               where !carriers.Split(':').Intersect(Undecoded).Any() && pair.Item.First[1].Length == pair.Item.First[^2].Length
               where pair.Item.First[..^1].SelectMany(static cell => cell).Zip(pair.Item.Second[..^1].SelectMany(static cell => cell)).Any(static both => both.First == both.Second)
               select $"{pair.Index + 1}: {carriers}",
        ];
        Assert.True(faults.Length + unchanged.Length == 0, string.Join('\n', faults.Concat(unchanged)));
    }

    [Fact]
    public void ACutPacketBecomesTheStartOfWhatTheWholeBecomes()
    {
        (Random random, int compared) = (new(1), 0);
        foreach (Packet packet in Corpus.Files.SelectMany(static file => Captures.Packets(File.ReadAllBytes(file.Path))))
        {
            byte[] bytes = packet.Data.ToArray();
            Everything.Rewrite(bytes, packet.Interface.LinkType);
            DecodedPacket decoded = packet.Decode();
            if (decoded is { Protocol: System.Net.Sockets.ProtocolType.Tcp, Payload.Length: > 0 } && decoded.VerifyTransportChecksum() == ChecksumStatus.Good
                && packet.Interface.LinkType == LinkType.Ethernet && !decoded.Found.IsTunnel && decoded.Found.IP == 14 && decoded.Found.IPEnd == bytes.Length)
            {
                Packet cut = new(new(LinkType.Ethernet), default, packet.Data.Span[..(decoded.PayloadOffset + random.Next(decoded.Payload.Length))], packet.OriginalLength);
                byte[] start = Captures.Packets(Witnessed.Edit(Witnessed.Joined([cut]), new() { Rewriter = Everything }))[0].Data.ToArray();
                Assert.Equal(bytes[..start.Length], start);
                compared++;
            }
        }

        Assert.InRange(compared, 500, int.MaxValue);
    }

    [Fact]
    public void FixedChecksumsAreGoodAndOursAgreeWithTshark()
    {
        Packet[] packets = [.. Witnessed.Files.SelectMany(static file => file.Packets).Where(static packet => packet.Decode(innermost: true) is { IsFragment: false, IPVersion: > 0, Found.IsTunnel: false })];
        byte[] original = Witnessed.Joined(packets), mended = Witnessed.Edit(original, new() { Rewriter = new() { FixChecksums = true } });
        List<string> faults = [];
        foreach ((Packet packet, string[] before, string[] after) in Captures.Packets(original).Zip(Witnessed.Checksums(original), Witnessed.Checksums(mended)))
        {
            DecodedPacket decoded = packet.Decode();
            string name = Conversation.Of(decoded, out _).ProtocolName.Replace("icmp6", "icmpv6", StringComparison.Ordinal);
            foreach ((string kind, ChecksumStatus status) in ((string, ChecksumStatus)[])[("ip", decoded.VerifyIPChecksum()), (name, decoded.VerifyTransportChecksum())])
            {
                string? First(string[] row) => Array.Find(row, cell => cell.StartsWith($"{kind}=", StringComparison.Ordinal))?[^1..];
                if (status != ChecksumStatus.None && (First(before), status) is ("1", not ChecksumStatus.Good) or ("0", ChecksumStatus.Good))
                    faults.Add($"{packet.Number}: {kind} is {status}");
                if (status is ChecksumStatus.Bad or ChecksumStatus.Offloaded && decoded.Found.IPEnd <= packet.Data.Length && First(after) == "0")
                    faults.Add($"{packet.Number}: {kind} is not fixed");
            }
        }

        Assert.True(faults.Count == 0, string.Join('\n', faults));
    }

    [Fact]
    public void AnOffloadedChecksumIsKnownAndStaysOffloaded()
    {
        // 10.0.0.1 and 10.0.0.2, UDP, and nine bytes add up to this.
        byte[] packet = IPv4(1, 2, 17, [0, 9, 0, 9, 0, 9, 0x14, 0x1D, 7]);
        Assert.Equal((ChecksumStatus.Offloaded, ChecksumStatus.Offloaded), Verify(packet));
        Assert.True(Everything.Rewrite(packet, LinkType.Raw));
        Assert.Equal((ChecksumStatus.Offloaded, ChecksumStatus.Offloaded), Verify(packet));
        Assert.True(new PacketRewriter { FixChecksums = true }.Rewrite(packet, LinkType.Raw));
        Assert.Equal((ChecksumStatus.Good, ChecksumStatus.Good), Verify(packet));
        packet[^1]++;
        Assert.Equal((ChecksumStatus.Good, ChecksumStatus.Bad), Verify(packet));

        static (ChecksumStatus, ChecksumStatus) Verify(byte[] bytes)
        {
            DecodedPacket decoded = new Packet(new(LinkType.Raw), default, bytes).Decode();
            return (decoded.VerifyIPChecksum(), decoded.VerifyTransportChecksum());
        }
    }

    [Fact]
    public void AShortPrefixAndTheSourceInACutHeaderChangeToo()
    {
        var rewriter = new PacketRewriter { Addresses = [AddressMapping.Parse("2001:db8::/32=fd00:1::/32"), AddressMapping.Parse("10.0.0.1=10.9.9.9")] };
        byte[] cut = IPv4(1, 2, 17, [])[..17];
        byte[] advertisement = [0x60, 0, 0, 0, 0, 32, 58, 255, .. new byte[32], 134, .. new byte[15], 24, 2, 64, 0, 0, 0, 0, 9, 0x20, 1, 0x0D, 0xB8, 1, 2, 3, 4];
        Assert.True(rewriter.Rewrite(cut, LinkType.Raw) && rewriter.Rewrite(advertisement, LinkType.Raw));
        Assert.Equal([10, 9, 9, 9, 0xFD, 0, 0, 1, 1, 2, 3, 4], (byte[])[.. cut[12..16], .. advertisement[^8..]]);
    }

    [Fact]
    public void AChecksumThatCannotBeKnownIsLeftAloneOrToldOf()
    {
        // The last stop of this route is compressed (RFC 6554).
        byte[] routed = [0x60, 0, 0, 0, 0, 24, 43, 64, .. new byte[32], 17, 1, 3, 1, 0x88, 0, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8, 0, 9, 0, 9, 0, 8, 0x12, 0x34];
        Assert.False(new PacketRewriter { FixChecksums = true }.Rewrite(routed, LinkType.Raw));

        var editor = new PacketEditor { Rewriter = Everything };
        Witnessed.Edit(FileOf([IPv4(1, 2, 6, [0, 80, 0, 81, 0, 0, 0, 0], place: 0x2000)]), editor);
        Assert.Contains("checksums can be wrong (1)", Assert.Single(editor.Warnings).Message, StringComparison.Ordinal);
    }

    [Fact]
    public void TheSmallestNetCountsAndEachAddressChangesOnce()
    {
        Folder.Write("in.pcap", FileOf([IPv4(1, 2, 17, Udp(7, 9, [])), IPv4(3, 0x123, 17, Udp(9, 7, []))]));
        ToolResult result = Run(
            "convert", "in.pcap", "-o", "out.pcap", "--map-address", "10.0.0.0/23=172.16.2.0/23", "--map-address", "10.0.0.1=10.0.0.2", "--map-address", "10.0.0.2=10.0.0.1",
            "--map-port", "7=9", "--map-port", "9=11").Expect(0);
        Assert.Contains("changed 2 of 2 packets", result.Error, StringComparison.Ordinal);
        Assert.Equal(
            ["10.0.0.2:9 10.0.0.1:11", "172.16.2.3:11 172.16.3.35:9"],
            Captures.Packets(File.ReadAllBytes(Folder.PathOf("out.pcap"))).Select(static packet => $"{packet.Decode().GetSource()} {packet.Decode().GetDestination()}"));
    }

    [Theory]
    [InlineData("--map-address", "10.1=10.2", "is not an IP address")]
    [InlineData("--map-address", "10.0.0.1=::1", "of one kind")]
    [InlineData("--map-address", "10.0.0.0/8=11.0.0.0/16", "of one size")]
    [InlineData("--map-address", "10.0.0.1/8=11.0.0.0/8", "past its prefix")]
    [InlineData("--map-address", "10.0.0.1", "is not FROM=TO")]
    [InlineData("--map-port", "80=70000", "is not FROM=TO")]
    public void AWrongMappingIsRefused(string flag, string value, string words)
    {
        Assert.Contains(words, Run("convert", Web, "-o", "out.pcap", flag, value).Expect(2).Error, StringComparison.Ordinal);
        Assert.Empty(Folder.Names);
    }

    [Fact]
    public void TwoMappingsOfOneThingAreRefused()
    {
        Assert.Throws<ArgumentException>(static () => new PacketRewriter { Ports = [new(1, 2), new(1, 3)] });
        Assert.Throws<ArgumentException>(static () => new PacketRewriter { Addresses = [new(IPAddress.Any, IPAddress.Loopback), new(IPAddress.Any, IPAddress.Broadcast)] });
    }
}
