using Capstan.Decoding;

namespace Capstan.Tests.Decoding;

public sealed class HeaderViewTests
{
    private static readonly CaptureInterface Air = new(LinkType.Ieee80211), Raw = new(LinkType.Raw);
    private static readonly byte[] A = [192, 0, 2, 1], B = [192, 0, 2, 2], Beacon = Wlan(0x80, 0, [.. new byte[12], 1, 1, 0x82, 0, 3, .. "net"u8]);

    private static readonly string[] Fields = """
        frame.protocols arp.opcode arp.hw.type arp.src.hw_mac arp.dst.hw_mac arp.src.proto_ipv4 arp.dst.proto_ipv4
        icmp.type icmp.code icmp.checksum icmp.ident icmp.seq icmp.mtu icmpv6.type icmpv6.code icmpv6.checksum icmpv6.echo.identifier
        icmpv6.echo.sequence_number icmpv6.mtu icmpv6.nd.ns.target_address icmpv6.nd.na.target_address icmpv6.nd.rd.target_address
        wlan.fc.type wlan.fc.subtype wlan.ra wlan.ta wlan.sa wlan.da wlan.bssid wlan.ssid
        tcp.options.mss_val tcp.options.wscale.shift tcp.options.timestamp.tsval tcp.options.timestamp.tsecr
        """.Split([' ', '\n']);

    [SkippableFact]
    public void TheViewsAgreeWithTsharkOnTheCorpusAndOnEachKindOfWirelessFrame()
    {
        int[] linkTypes = [0, 1, 101, 105, 113, 119, 127, 163, 192, 228, 229, 276];
        List<Packet> packets =
        [
            .. Corpus.Files.Where(file => file.Packets > 0).SelectMany(file => Captures.Packets(File.ReadAllBytes(file.Path)))
                .Where(packet => linkTypes.Contains((int)packet.Interface.LinkType) && packet.CapturedLength == packet.OriginalLength),
            .. WirelessFrames().Select(frame => new Packet(Air, default, frame)),
            new(Raw, default, new PacketBuilder(new byte[99]).IPv4(A, B).Icmp(3, 4, 1400).IPv4(B, A).Udp(1, 2).Build().ToArray()),
            new(Raw, default, new PacketBuilder(new byte[99]).IPv6(new byte[16], new byte[16]).IcmpV6(2, 0, 1280).Build().ToArray()),
            .. ((byte[])[136, 137]).Select(type => new Packet(
                Raw, default, new PacketBuilder(new byte[99]).IPv6(new byte[16], new byte[16]).IcmpV6(type).Build([0x20, 1, .. new byte[30]]).ToArray())),
        ];
        using var folder = new TempFolder();
        Dictionary<LinkType, CaptureInterface> links = linkTypes.ToDictionary(type => (LinkType)type, type => new CaptureInterface((LinkType)type));
        packets = [.. packets.Select(packet => new Packet(links[packet.Interface.LinkType], default, packet.Data.ToArray()))];
        CaptureWriter.WriteFile(folder.PathOf("all.pcapng"), writer => packets.ForEach(packet => writer.Write(packet)));
        string[] lines = Tool.Tshark.Run(
        [
            "-n", "-r", folder.PathOf("all.pcapng"), "-o", "ip.defragment:FALSE", "-o", "ipv6.defragment:FALSE", "-T", "fields", "-E", "occurrence=f",
            .. Fields.SelectMany(field => (string[])["-e", field]),
        ]).Expect(0).Lines;

        Assert.Equal(packets.Count, lines.Length);
        HashSet<string> agreed = [Fields[0]];
        List<string> faults = [];
        foreach ((Packet packet, string[] cells) in packets.Zip(lines.Select(line => line.Split('\t'))))
        {
            // TShark stays outside a tunnel on port 8472, and one whose lengths were left to the network card.
            bool isOutside = cells[0].Split(':') is [.., "udp"] or [.., "udp", "data"];
            Dictionary<string, string> ours = HeaderViews.Read(packet.Decode(innermost: !isOutside));

            // The second address of CF-End is both transmitter and BSSID. TShark names only the latter.
            if (ours.GetValueOrDefault("wlan.fc.type") == "1" && ours["wlan.fc.subtype"] == "14")
                ours.Remove("wlan.ta");
            foreach ((string field, string theirs) in Fields.Zip(cells).Skip(1))
            {
                if (ours.GetValueOrDefault(field) == theirs)
                    agreed.Add(field);
                else if (ours.ContainsKey(field) || (theirs.Length > 0 && IsOwed(field, cells[0], ours)))
                    faults.Add($"{field} {ours.GetValueOrDefault(field)}/{theirs} {cells[0]} {Convert.ToHexString(packet.Data.Span[..Math.Min(70, packet.CapturedLength)])}");
            }
        }

        Assert.True(faults.Count == 0, $"{faults.Count}\n{string.Join('\n', faults)}");
        Assert.Empty(Fields.Except(agreed));
    }

    [Fact]
    public void ACheckSequenceIsNotTakenForAName()
    {
        byte[] probe = Wlan(0x40, 0, [0, 2, 0x41, 0x42]);
        var radio = new CaptureInterface((LinkType)127);
        Assert.Equal("4142", Read(radio, [0, 0, 9, 0, 2, 0, 0, 0, 0x00, .. probe])["wlan.ssid"]);
        Assert.DoesNotContain("wlan.ssid", Read(radio, [0, 0, 9, 0, 2, 0, 0, 0, 0x10, .. probe]));
    }

    [Fact]
    public void AFrameControlThatCapwapSwappedIsReadRightly()
    {
        byte[] tunnel = new PacketBuilder(new byte[200]).IPv4(A, B).Udp(5247, 5247).Bytes([0, 0x10, 3, 0, 0, 0, 0, 0]).Build([0, 0x80, .. Beacon[2..]]).ToArray();
        Assert.Equal(Read(Air, Beacon), Read(Raw, tunnel));
    }

    [Fact]
    public void ACutNameIsNoName()
    {
        Assert.Equal("6e6574", Read(Air, Beacon)["wlan.ssid"]);
        for (int length = 0; length < Beacon.Length; length++)
            Assert.DoesNotContain("wlan.ssid", Read(Air, Beacon[..length]));
    }

    [Fact]
    public void AMessageEndsWithItsIPPacket()
    {
        byte[] error = new PacketBuilder(new byte[99]).IPv4(A, B).Icmp(11).IPv4(B, A).Udp(1, 2).Build().ToArray();
        Assert.True(new PacketView(Raw, default, [.. error, 0, 0]).Decode().TryGetIcmp(out IcmpHeader icmp));
        Assert.Equal(error[28..], icmp.Quoted.ToArray());
        Assert.Equal("1 0", Read(Raw, error[..25])["lengths"]);
        Assert.Empty(Read(Raw, error[..23]));
    }

    [Fact]
    public void TcpOptionsEndAtOneThatIsCut()
    {
        byte[] segment = new PacketBuilder(new byte[99]).IPv4(A, B).Tcp(1, 2, TcpControlBits.Ack)
            .SackPermitted().TcpOption(TcpOptionKind.NoOperation).Sack(1, 2).WindowScale(7).Build().ToArray();
        Assert.Equal("SackPermitted: Sack:0000000100000002 WindowScale:07 ", Read(Raw, segment)["options"]);
        Assert.Equal("SackPermitted: ", Read(Raw, segment[..50])["options"]);
    }

    private static Dictionary<string, string> Read(CaptureInterface link, byte[] data) =>
        HeaderViews.Read(new PacketView(link, default, data).Decode(innermost: true));

    /// <summary>TShark also shows the fields of packets that are quoted, or that lie in protocols which Capstan does not decode.</summary>
    private static bool IsOwed(string field, string protocols, Dictionary<string, string> ours)
    {
        string[] carriers = ["eth", "ethertype", "vlan", "sll", "raw", "null", "ip", "ipv6", "ipv6.hopopts", "radiotap", "wlan_radio", "ppi", "prism"];
        bool isQuoting = ours.GetValueOrDefault("lengths")?.EndsWith(" 0", StringComparison.Ordinal) == false;
        bool isExtendedEcho = field == "icmpv6.echo.identifier" && ours.GetValueOrDefault("icmpv6.type") is "160" or "161";
        return !isQuoting && !isExtendedEcho && protocols.Split(':').FirstOrDefault(name => !carriers.Contains(name)) == field.Split('.')[0];
    }

    private static byte[] Wlan(int kind, int flags, byte[] body) => [(byte)kind, (byte)flags, 0, 0, .. Mac(1), .. Mac(2), .. Mac(3), 0, 0, .. body];

    private static byte[] Mac(byte last) => [2, 0, 0, 0, 0, last];

    private static IEnumerable<byte[]> WirelessFrames() =>
    [
        .. ((int[])[0, 2, 4, 5, 8]).Zip((int[])[4, 10, 0, 12, 12], (subtype, fixedLength) => Wlan(subtype << 4, 0, [.. new byte[fixedLength], 0, 2, 65, 66])),
        Beacon,
        Wlan(0x40, 0, [0, 0]),
        Wlan(0x40, 0x80, [0, 0, 0, 0, 0, 1, 65]),
        Wlan(0xC0, 0, [0, 0]),
        .. Enumerable.Range(8, 7).Select(subtype => Wlan((subtype << 4) | 4, 0, [])),
        .. from kind in (int[])[0x08, 0x48, 0x88] from route in Enumerable.Range(0, 4) select Wlan(kind, route, [.. Mac(4), .. new byte[20]]),
    ];
}
