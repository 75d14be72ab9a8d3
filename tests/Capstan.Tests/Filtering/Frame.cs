using System.Net;

namespace Capstan.Tests.Filtering;

/// <summary>Builds frames from their headers. Each header takes the type of what follows it; lengths and checksums that no filter reads are zero.</summary>
internal static class Frame
{
    private static readonly RawCapture Wire = RawCapture.Big;

    public static byte[] Web(int port = 80, string source = "10.0.0.1") => [.. Ethernet(0x0800), .. IPv4(6, source), .. Tcp(port)];

    public static byte[] Ethernet(int type) => [2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1, .. Wire.U16(type)];

    public static byte[] Vlan(int id, int type) => [.. Wire.U16(id), .. Wire.U16(type)];

    public static byte[] Mpls(int label, bool isLast) => Wire.U32((label << 12) | (isLast ? 0x140 : 0x40));

    public static byte[] IPv4(byte protocol, string source = "10.0.0.1") => [0x45, 0, 0, 40, 0, 0, 0, 0, 64, protocol, 0, 0, .. Address(source), .. Address("192.0.2.9")];

    public static byte[] IPv6(byte next) => [0x60, 0, 0, 0, 0, 0, next, 64, .. Address("2001:db8::1"), .. Address("2001:db8::2")];

    public static byte[] Extension(byte next, int length = 8) => [next, (byte)((length / 8) - 1), .. new byte[length - 2]];

    public static byte[] Fragment(byte next, int offset) => [next, 0, .. Wire.U16(offset), 0, 0, 0, 1];

    /// <summary>A SYN from port 40000. Its ports are also those of a UDP header.</summary>
    public static byte[] Tcp(int port) => [.. Wire.U16(40_000), .. Wire.U16(port), .. new byte[8], 0x50, 0x02, .. new byte[6]];

    private static byte[] Address(string text) => IPAddress.Parse(text).GetAddressBytes();
}
