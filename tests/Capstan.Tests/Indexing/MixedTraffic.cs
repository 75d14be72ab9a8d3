using static Capstan.Tests.Filtering.Frame;
using static Capstan.Tests.Filtering.Stacks;

namespace Capstan.Tests.Indexing;

/// <summary>Builds frames of many hosts and ports, so that each key is in few places.</summary>
internal sealed class MixedTraffic(Random random)
{
    private static readonly RawCapture Wire = RawCapture.Big;

    /// <summary>A pcapng file of five link types, with other blocks here and there.</summary>
    /// <param name="count">About how many packets it has.</param>
    /// <param name="isHostile">Whether some are cut or have bytes changed.</param>
    public byte[] Capture(int count, bool isHostile)
    {
        var raw = new RawCapture(random.Next(2) == 0);
        List<byte[]> frames = [], blocks = [raw.Section(), raw.Interface(1), raw.Interface(113), raw.Interface(276), raw.Interface(101), raw.Interface(0)];
        while (frames.Count < count)
        {
            // A first fragment can come before or after the others, and far from them.
            foreach (byte[] frame in random.Next(40) == 0 ? Fragmented() : [Next()])
                frames.Insert(Math.Max(0, frames.Count - random.Next(60)), frame);
        }

        foreach (byte[] frame in frames)
        {
            (int link, byte[] data) = random.Next(12) switch
            {
                0 => (1, [0, 0, 0, 1, 0, 6, .. new byte[8], .. frame[12..]]),
                1 => (2, [.. frame[12..14], .. new byte[6], 0, 1, 0, 6, .. new byte[8], .. frame[14..]]),
                2 when frame[12] is 0x08 or 0x86 && frame[13] != 6 => (3, frame[14..]),
                3 when frame[12..14] is [8, 0] => (4, [.. raw.U32(2), .. frame[14..]]),
                _ => (0, frame),
            };
            for (int changes = isHostile ? random.Next(-12, 4) : 0; changes > 0; changes--)
                data[random.Next(Math.Min(data.Length, 90))] = (byte)(random.Next(2) == 0 ? random.Next(256) : random.GetItems([0, 6, 8, 17, 0x41, 0x60, 0x81], 1)[0]);
            blocks.Add(raw.Enhanced(100L * blocks.Count, isHostile && random.Next(12) == 0 ? data[..random.Next(data.Length)] : data, link));
            if (random.Next(300) == 0)
                blocks.Add(raw.Process(blocks.Count));
        }

        return RandomCapture.Join(blocks);
    }

    public byte[] Next(int depth = 0)
    {
        byte[] frame = random.Next(16) switch
        {
            0 => [.. Ethernet(random.Next(4) == 0 ? 0x8035 : 0x0806), 0, 1, 8, 0, 6, 4, 0, 1, .. new byte[6], 10, 0, 0, Host(), .. new byte[6], 10, 0, 0, Host()],
            1 => InPppoe(Packet(depth)),
            2 => [.. Ethernet(0x8847), .. random.Next(2) == 0 ? Mpls(5, isLast: false) : [], .. Mpls(70, isLast: true), .. Packet(depth)],
            3 => [.. Ethernet(0x8847), .. Mpls(70, isLast: true), 0, 0, 0, 0, .. InEthernet(Packet(depth))],
            4 => random.Next(2) == 0 ? [.. Ethernet(38), 0x42, 0x42, 3, .. new byte[35]] : [.. Ethernet(0x88CC), .. new byte[30]],
            5 when Packet(depth) is var ip => [.. Ethernet(Math.Min(1500, 8 + ip.Length)), 0xAA, 0xAA, 3, 0, 0, 0, .. InEthernet(ip)[12..]],
            _ => InEthernet(Packet(depth)),
        };
        for (int tags = random.Next(30) == 0 ? 10 : random.Next(-3, 3); tags > 0; tags--)
            frame = [.. frame[..12], 0x81, 0, 0, 5, .. frame[12..]];
        return frame;
    }

    private byte[] Packet(int depth)
    {
        (byte protocol, byte[] payload) = Payload(depth);
        bool isIPv6 = random.Next(3) == 0;
        for (int extensions = isIPv6 ? random.Next(-6, 3) : 0; extensions > 0; extensions--)
            (protocol, payload) = (60, [.. Extension(protocol), .. payload]);
        return Between(IP(isIPv6, Host(), protocol, payload), Host());
    }

    private (byte Protocol, byte[] Payload) Payload(int depth) => random.Next(depth < 2 ? 16 : 10) switch
    {
        < 4 => (6, [.. Wire.U16(30_000 + random.Next(5000)), .. Tcp(Port())[2..]]),
        < 6 => (17, Udp(Port(), new byte[random.Next(30)])),
        6 => (132, [.. Wire.U16(Port()), .. Wire.U16(Port()), .. new byte[8]]),
        7 => ((byte)random.GetItems([1, 2, 50, 58], 1)[0], new byte[16]),
        < 10 => (51, [6, 2, .. new byte[14], .. Tcp(Port())]),
        < 12 => (17, Vxlan(Next(depth + 1), random.GetItems([4789, 4789, 8472, 9999, 2152], 1)[0])),
        12 => (17, Udp(6081, [1, 0, 0x65, 0x58, 0, 0, 7, 0, 0, 0, 0, 0, .. Next(depth + 1)])),
        13 => (17, Udp(6081, [0, 0, .. InEthernet(Packet(depth + 1)) is var frame ? frame[12..14] : [], 0, 0, 7, 0, .. frame[14..]])),
        14 => (47, [0, 0, 0x65, 0x58, .. Next(depth + 1)]),
        _ => Packet(depth + 1) is var inner && inner[0] >> 4 == 4 ? ((byte)4, inner) : ((byte)41, inner),
    };

    /// <summary>Few identifications, so that they are used again.</summary>
    private byte[][] Fragmented()
    {
        byte[] udp = random.Next(2) == 0 ? Udp(Port(), new byte[200]) : Vxlan(InEthernet(IP(false, Host(), 17, Udp(Port(), new byte[150]))));
        return Fragments(random.Next(2) == 0, udp, random.Next(6));
    }

    private static byte[] Between(byte[] ip, byte destination)
    {
        ip[ip[0] >> 4 == 4 ? 19 : 39] = destination;
        return ip;
    }

    private byte Host() => (byte)random.Next(256);

    private int Port() => random.Next(1, 400);
}
