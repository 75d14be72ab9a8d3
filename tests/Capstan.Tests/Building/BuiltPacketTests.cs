using System.Net;
using Capstan.Decoding;

namespace Capstan.Tests.Building;

/// <summary>TShark reads from built packets the values that went in, and finds each checksum good.</summary>
public sealed class BuiltPacketTests
{
    private const int Good = 1;

    private static readonly CaptureInterface Ethernet = new(LinkType.Ethernet), Raw = new(LinkType.Raw);

    private static readonly string[] Fields = """
        frame.len eth.src eth.dst ieee8021ad.id vlan.id vlan.priority arp.opcode arp.src.hw_mac arp.src.proto_ipv4 arp.dst.hw_mac arp.dst.proto_ipv4
        ip.src ip.dst ip.ttl ip.id ip.flags.df ip.dsfield ip.len ip.opt.ra ip.checksum.status ipv6.src ipv6.dst ipv6.hlim ipv6.flow ipv6.tclass ipv6.plen
        udp.srcport udp.length udp.checksum.status icmp.type icmp.seq icmp.checksum.status icmpv6.type icmpv6.echo.sequence_number icmpv6.checksum.status
        tcp.srcport tcp.seq_raw tcp.ack_raw tcp.flags tcp.window_size_value tcp.urgent_pointer tcp.len tcp.checksum.status tcp.options.mss_val
        tcp.options.wscale.shift tcp.options.sack_perm tcp.options.sack_le tcp.options.sack_re tcp.options.timestamp.tsval tcp.options.timestamp.tsecr
        tcp.options.user_to_val
        """.Split([' ', '\n']);

    private readonly Random _random = new(19);
    private readonly List<(string Field, Func<int, object> Value)> _expected = [];

    [SkippableFact]
    public void TsharkAgreesOnRandomPackets()
    {
        using var folder = new TempFolder();
        List<string> expected = [];
        CaptureWriter.WriteFile(folder.PathOf("built.pcapng"), writer =>
        {
            for (int number = 0; number < 1500; number++)
            {
                bool isRaw = _random.Next(5) == 0;
                Span<byte> packet = BuildOne(isRaw);
                int length = packet.Length;
                Expect("frame.len", length);
                writer.Write(new PacketView(isRaw ? Raw : Ethernet, default, packet));
                expected.Add(Line(Fields.Select(field => string.Join(',', _expected.Where(each => each.Field == field).Select(each => each.Value(length))))));
                _expected.Clear();
            }
        });

        string[] settings = ["ip.check_checksum:TRUE", "udp.check_checksum:TRUE", "tcp.check_checksum:TRUE", "tcp.relative_sequence_numbers:FALSE"];
        string[] found = Tool.Tshark.Run(
        [
            "-n", "-r", folder.PathOf("built.pcapng"), "-d", "udp.port==9,data", "-T", "fields",
            .. settings.SelectMany(setting => (string[])["-o", setting]), .. Fields.SelectMany(field => (string[])["-e", field]),
        ]).Expect(0).Lines;
        Assert.Equal(expected.Count, found.Length);
        foreach ((string ours, string theirs) in expected.Zip(found))
            Assert.Equal(ours, Line(theirs.Replace("True", "1", StringComparison.Ordinal).Replace("False", "0", StringComparison.Ordinal).Split('\t')));
    }

    private static string Line(IEnumerable<string> values) =>
        string.Join(' ', Fields.Zip(values).Where(pair => pair.Second.Length > 0).Select(pair => $"{pair.First}={pair.Second}"));

    private Span<byte> BuildOne(bool isRaw)
    {
        var builder = new PacketBuilder(Bytes(2000));
        if (!isRaw)
            AddLink(ref builder);
        if (!isRaw && _random.Next(15) == 0)
        {
            return builder.Arp((ArpOperation)Expect("arp.opcode", _random.Next(1, 5)), Mac("arp.src.hw_mac"), Address("arp.src.proto_ipv4", 4),
                Mac("arp.dst.hw_mac"), Address("arp.dst.proto_ipv4", 4)).Build();
        }

        bool isVersion4 = AddIP(ref builder);
        while (builder.HeaderLength < 200 && _random.Next(4) == 0)
            isVersion4 = AddTunnel(ref builder);

        int length = _random.Next(3) == 0 ? _random.Next(1400) : _random.Next(6);
        switch (_random.Next(5))
        {
            case 0:
                bool isReply = _random.Next(2) == 0;
                Expect(isVersion4 ? "icmp.type" : "icmpv6.type", isVersion4 ? (isReply ? 0 : 8) : isReply ? 129 : 128);
                Expect(isVersion4 ? "icmp.checksum.status" : "icmpv6.checksum.status", Good);
                builder.Echo(7, Number(isVersion4 ? "icmp.seq" : "icmpv6.echo.sequence_number"), isReply);
                break;
            case 1:
                // With the checksum of a datagram in place of two zeros, it sums to zero.
                AddUdp(ref builder, 9);
                Range checksum = (builder.HeaderLength - 2)..builder.HeaderLength;
                Span<byte> packet = builder.Build(builder.Build([0, 0])[checksum].ToArray());
                Assert.Equal([0xFF, 0xFF], packet[checksum].ToArray());
                return packet;
            case 2:
                AddUdp(ref builder, 9);
                break;
            default:
                AddTcp(ref builder);
                Expect("tcp.len", length);
                break;
        }

        return _random.Next(2) == 0 ? builder.Build(Bytes(length)) : builder.BuildInPlace(length);
    }

    private void AddLink(ref PacketBuilder builder)
    {
        builder.Ethernet(Mac("eth.src"), Mac("eth.dst"));
        if (_random.Next(6) == 0)
        {
            builder.Vlan(Number("ieee8021ad.id", 4096), isService: true);
            return;
        }

        for (int tags = _random.Next(-2, 3); tags > 0; tags--)
            builder.Vlan(Number("vlan.id", 4096), Number("vlan.priority", 8));
    }

    private bool AddTunnel(ref PacketBuilder builder)
    {
        switch (_random.Next(3))
        {
            case 0:
                AddUdp(ref builder, 4789);
                builder.Bytes([8, 0, 0, 0, 0, 0, 1, 0]);
                AddLink(ref builder);
                break;
            case 1:
                builder.Protocol(47).Bytes([0, 0, 0x65, 0x58]);
                AddLink(ref builder);
                break;
        }

        return AddIP(ref builder);
    }

    private bool AddIP(ref PacketBuilder builder)
    {
        int start = builder.HeaderLength, label = _random.Next(1 << 20);
        byte trafficClass = (byte)_random.Next(256);
        if (_random.Next(2) == 0)
        {
            builder.IPv6(Address("ipv6.src", 16), Address("ipv6.dst", 16)).TimeToLive((byte)Number("ipv6.hlim", 256)).FlowLabel(label).TrafficClass(trafficClass);
            Expect("ipv6.flow", $"0x{label:x6}");
            Expect("ipv6.tclass", $"0x{trafficClass:x8}");
            _expected.Add(("ipv6.plen", length => length - start - 40));
            return false;
        }

        builder.IPv4(Address("ip.src", 4), Address("ip.dst", 4)).TimeToLive((byte)Number("ip.ttl", 256))
            .Identification((ushort)label, Number("ip.flags.df", 2) == 1).TrafficClass(trafficClass);
        Expect("ip.id", $"0x{(ushort)label:x4}");
        Expect("ip.dsfield", $"0x{trafficClass:x2}");
        Expect("ip.checksum.status", Good);
        _expected.Add(("ip.len", length => length - start));
        for (int padding = _random.Next(-4, 4); padding > 0; padding--)
            builder.IPv4Option(1);
        if (_random.Next(4) == 0)
            builder.IPv4Option(148, [0, (byte)Number("ip.opt.ra", 256)]);
        return true;
    }

    private void AddUdp(ref PacketBuilder builder, ushort port)
    {
        int start = builder.HeaderLength;
        builder.Udp((ushort)Expect("udp.srcport", _random.Next(61_000, 62_000)), port);
        Expect("udp.checksum.status", Good);
        _expected.Add(("udp.length", length => length - start));
    }

    private void AddTcp(ref PacketBuilder builder)
    {
        var flags = (TcpControlBits)_random.Next(256) | TcpControlBits.Ack;
        builder.Tcp(Number("tcp.srcport"), 9, flags, Word("tcp.seq_raw"), Word("tcp.ack_raw"), Number("tcp.window_size_value"), Number("tcp.urgent_pointer"));
        Expect("tcp.flags", $"0x{(int)flags:x4}");
        Expect("tcp.checksum.status", Good);
        int[] options = [0, 1, 2, 3, 4, 5, 6];
        _random.Shuffle(options);
        foreach (int option in options[.._random.Next(6)])
        {
            _ = option switch
            {
                0 => builder.MaximumSegmentSize(Number("tcp.options.mss_val")),
                1 => builder.WindowScale((byte)Number("tcp.options.wscale.shift", 15)),
                2 when Expect("tcp.options.sack_perm", "0402") is not null => builder.SackPermitted(),
                3 => builder.Timestamps(Word("tcp.options.timestamp.tsval"), Word("tcp.options.timestamp.tsecr")),
                4 => builder.Sack(Word("tcp.options.sack_le"), Word("tcp.options.sack_re"), Word("tcp.options.sack_le"), Word("tcp.options.sack_re")),
                5 => builder.TcpOption((TcpOptionKind)28, [0, (byte)Number("tcp.options.user_to_val", 256)]),
                _ => builder.TcpOption(TcpOptionKind.NoOperation),
            };
        }
    }

    private T Expect<T>(string field, T value)
        where T : notnull
    {
        _expected.Add((field, _ => value));
        return value;
    }

    private ushort Number(string field, int limit = 65_536) => Expect(field, (ushort)_random.Next(limit));

    private uint Word(string field) => Expect(field, (uint)_random.NextInt64(1L << 32));

    private IPAddress Address(string field, int length) => Expect(field, new IPAddress(Bytes(length)));

    private byte[] Mac(string field)
    {
        byte[] address = [2, .. Bytes(5)];
        Expect(field, string.Join(':', address.Select(part => $"{part:x2}")));
        return address;
    }

    private byte[] Bytes(int length)
    {
        byte[] bytes = new byte[length];
        _random.NextBytes(bytes);
        return bytes;
    }
}
