using static Capstan.Tests.Filtering.Frame;

namespace Capstan.Tests.Filtering;

/// <summary>Builds Ethernet frames with true lengths from random stacks of tags, tunnels and extension headers.</summary>
internal static class Stacks
{
    private static readonly RawCapture Wire = RawCapture.Big;

    /// <summary>A UDP datagram from port 40000.</summary>
    public static byte[] Udp(int port, byte[] payload) => [.. Wire.U16(40_000), .. Wire.U16(port), .. Wire.U16(8 + payload.Length), 0, 0, .. payload];

    /// <summary>An IP packet from the host with a number to host 9. A fragment is given as its offset plus 1 if more follow.</summary>
    public static byte[] IP(bool isIPv6, int host, byte protocol, byte[] payload, int? fragment = null, int identification = 0)
    {
        if (!isIPv6)
        {
            int place = fragment is { } given ? (given / 8) | ((given & 1) << 13) : 0;
            return [0x45, 0, .. Wire.U16(20 + payload.Length), .. Wire.U16(identification), .. Wire.U16(place), 64, protocol, 0, 0, 10, 0, 0, (byte)host, 10, 0, 0, 9, .. payload];
        }

        byte[] body = fragment is { } offset ? [protocol, 0, .. Wire.U16(offset), .. Wire.U32(identification), .. payload] : payload;
        byte[] prefix = [0x20, 0x01, 0x0D, 0xB8, .. new byte[11]];
        return [0x60, 0, 0, 0, .. Wire.U16(body.Length), fragment is null ? protocol : (byte)44, 64, .. prefix, (byte)host, .. prefix, 9, .. body];
    }

    public static byte[] InEthernet(byte[] ip) => [.. Ethernet(TypeOf(ip)), .. ip];

    public static byte[] InPppoe(byte[] ip) => [.. Ethernet(0x8864), 0x11, 0, 0, 7, .. Wire.U16(2 + ip.Length), 0, ip[0] >> 4 == 4 ? (byte)0x21 : (byte)0x57, .. ip];

    public static byte[] Vxlan(byte[] frame, int port = 4789) => Udp(port, [8, 0, 0, 0, 0, 0, 42, 0, .. frame]);

    /// <summary>The frames of one datagram, in pieces of 64 bytes.</summary>
    public static byte[][] Fragments(bool isIPv6, byte[] udp, int identification) =>
    [
        .. udp.Chunk(64).Select((piece, index) => InEthernet(IP(isIPv6, 1, 17, piece, (64 * index) + (64 * (index + 1) < udp.Length ? 1 : 0), identification))),
    ];

    public static byte[] Next(Random random, int depth = 0)
    {
        (byte protocol, byte[] payload) = random.Next(depth < 2 ? 8 : 5) switch
        {
            0 or 1 => ((byte)6, Tcp(80 + random.Next(2))),
            2 => ((byte)17, Udp(80 + random.Next(2), new byte[random.Next(30)])),
            3 => ((byte)50, new byte[16]),
            4 => ((byte)51, [6, 2, .. new byte[14], .. Tcp(80 + random.Next(2))]),
            5 => ((byte)17, Vxlan(Next(random, depth + 1))),
            6 => ((byte)47, [0, 0, 0x65, 0x58, .. Next(random, depth + 1)]),
            _ => ((byte)4, IP(false, 1 + random.Next(3), 6, Tcp(80))),
        };
        bool isIPv6 = random.Next(3) == 0;
        for (int extensions = isIPv6 ? random.Next(-20, 12) : 0; extensions > 0; extensions--)
            (protocol, payload) = (60, [.. Extension(protocol), .. payload]);

        byte[] ip = IP(isIPv6, 1 + random.Next(3), protocol, payload);
        byte[] frame = random.Next(6) switch
        {
            0 => InPppoe(ip),
            1 => [.. Ethernet(0x8847), .. Mpls(70, isLast: true), .. ip],
            2 => [.. Ethernet(0x8847), .. Mpls(70, isLast: true), 0, 0, 0, 0, .. InEthernet(ip)],
            _ => InEthernet(ip),
        };
        for (int tags = random.Next(4) == 0 ? random.Next(12) : random.Next(-1, 3); tags > 0; tags--)
            frame = [.. frame[..12], 0x81, 0, 0, 5, .. frame[12..]];
        return frame;
    }

    private static int TypeOf(byte[] ip) => ip[0] >> 4 == 4 ? 0x0800 : 0x86DD;
}
