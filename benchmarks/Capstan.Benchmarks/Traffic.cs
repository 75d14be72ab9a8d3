using Capstan.Cli.Demo;
using Capstan.Decoding;
using static Capstan.Decoding.TcpControlBits;

namespace Capstan.Benchmarks;

/// <summary>Seeded traffic in which each packet's flow is drawn afresh, so that no branch predictor can learn a filter's verdicts.</summary>
internal static class Traffic
{
    public static readonly ushort[] TcpPorts = [443, 443, 443, 80, 80, 22, 8080, 25];
    public static readonly ushort[] UdpPorts = [53, 53, 443, 123, 5060];

    /// <summary>Small packets have 60 to 99 bytes. The mix is 45% of those, 15% up to 999 bytes, and 40% of 1,514.</summary>
    public static void Write(string path, long count, bool isSmall)
    {
        var random = new Random(1);
        Endpoints[] flows = [.. Enumerable.Range(0, 20_000).Select(_ => NewFlow(random))];
        var source = new CaptureInterface(LinkType.Ethernet, snapLength: 262_144, resolution: TimestampResolution.Microseconds);
        var time = Timestamp.FromUnixTime(1_700_000_000);
        byte[] buffer = new byte[1514];
        using var writer = CaptureWriter.Create(path);
        for (long number = 0; number < count; number++)
        {
            Endpoints flow = flows[random.Next(flows.Length)];
            int length = (isSmall ? 0 : random.Next(100)) switch { < 45 => random.Next(60, 100), < 60 => random.Next(100, 1000), _ => 1514 };
            Span<byte> frame = buffer.AsSpan(0, Math.Max(length, flow.HeaderLength));
            random.NextBytes(frame[flow.HeaderLength..Math.Min(frame.Length, 128)]);
            TcpControlBits flags = random.Next(20) switch { 0 => Syn, 1 => Syn | Ack, 2 => Fin | Ack, < 9 => Push | Ack, _ => Ack };
            (random.Next(2) == 0 ? flow : flow.Reverse()).WriteHeaders(frame, flags, (uint)random.Next(), (uint)random.Next());
            time = time.AddNanoseconds(random.Next(1, 20) * 1000);
            writer.Write(new PacketView(source, time, frame));
        }
    }

    /// <summary>A scan or a flood: packets of 60 to 99 bytes, of which 97% start a conversation and the rest answer the packet before.</summary>
    public static void WriteChurn(string path, long count)
    {
        var random = new Random(3);
        var source = new CaptureInterface(LinkType.Ethernet, snapLength: 262_144, resolution: TimestampResolution.Microseconds);
        var time = Timestamp.FromUnixTime(1_700_000_000);
        byte[] buffer = new byte[100];
        Endpoints flow = default;
        uint sequence = 0;
        using var writer = CaptureWriter.Create(path);
        for (long number = 0; number < count; number++)
        {
            bool isAnswer = number > 0 && random.Next(100) < 3;
            uint acknowledged = isAnswer ? sequence + 1 : 0;
            flow = isAnswer ? flow.Reverse() : NewProbe(random);
            sequence = (uint)random.Next();
            Span<byte> frame = buffer.AsSpan(0, Math.Max(random.Next(60, 100), flow.HeaderLength));
            random.NextBytes(frame[flow.HeaderLength..]);
            flow.WriteHeaders(frame, isAnswer ? Syn | Ack : Syn, sequence, acknowledged);
            time = time.AddNanoseconds(random.Next(1, 20) * 1000);
            writer.Write(new PacketView(source, time, frame));
        }
    }

    /// <summary>The address with this 24-bit number in 10.0.0.0/8 or 2001:db8::/32.</summary>
    public static byte[] Address(int host, bool isIPv6) => isIPv6
        ? [0x20, 0x01, 0x0D, 0xB8, 0, 0, 0, 0, 0, 0, 0, 0, 0, (byte)(host >> 16), (byte)(host >> 8), (byte)host]
        : [10, (byte)(host >> 16), (byte)(host >> 8), (byte)host];

    /// <summary>Spreads the first packets of a capture over several files at random.</summary>
    public static void Deal(string path, long count, string folder, int files)
    {
        var random = new Random(1);
        Directory.CreateDirectory(folder);
        CaptureWriter[] writers = [.. Enumerable.Range(0, files).Select(index => CaptureWriter.Create(Path.Join(folder, $"{index}.pcap")))];
        using var reader = CaptureReader.Open(path);
        foreach (PacketView packet in reader)
        {
            if (packet.Number > count)
                break;
            writers[random.Next(writers.Length)].Write(packet);
        }

        Array.ForEach(writers, writer => writer.Dispose());
    }

    private static Endpoints NewProbe(Random random)
    {
        bool isTcp = random.Next(100) < 70;
        bool isIPv6 = random.Next(100) < 5;
        ushort[] ports = isTcp ? TcpPorts : UdpPorts;
        return new Endpoints(
            Address(random.Next(1 << 16, 1 << 24), isIPv6),
            Address(random.Next(1, 1 << 12), isIPv6),
            (ushort)random.Next(1024, 65_536),
            ports[random.Next(ports.Length)],
            isTcp);
    }

    private static Endpoints NewFlow(Random random)
    {
        bool isTcp = random.Next(100) < 70;
        bool isIPv6 = random.Next(100) < 10;
        byte[] Address(int network) => isIPv6
            ? [0x20, 0x01, 0x0D, 0xB8, 0, 0, 0, (byte)network, 0, 0, 0, 0, 0, 0, 0, (byte)random.Next(1, 255)]
            : [10, 0, (byte)network, (byte)random.Next(1, 255)];

        ushort[] ports = isTcp ? TcpPorts : UdpPorts;
        ushort vlan = random.Next(100) < (isIPv6 ? 50 : 5) ? (ushort)random.Next(100, 104) : (ushort)0;
        return new Endpoints(Address(random.Next(4)), Address(random.Next(4, 16)), (ushort)random.Next(32_768, 61_000), ports[random.Next(ports.Length)], isTcp, vlan);
    }
}
