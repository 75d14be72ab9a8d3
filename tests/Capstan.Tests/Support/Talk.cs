using System.Text;

namespace Capstan.Tests.Support;

/// <summary>Ethernet frames that carry given payloads, between a client that is known by a number and one server.</summary>
internal static class Talk
{
    public const int Fin = 1, Syn = 2, Rst = 4, Ack = 16;

    private static readonly RawCapture Wire = RawCapture.Big;

    public static byte[] Bytes(string text) => Encoding.Latin1.GetBytes(text);

    public static byte[] Tcp(
        int client, int sequence, int flags, byte[]? payload = null, bool isReply = false, int window = 60_000, int acknowledged = 0) => IPv4(
        6, client, isReply, [.. Ports(80, isReply), .. Wire.U32(sequence), .. Wire.U32(acknowledged), 0x50, (byte)flags,
        .. Wire.U16(window), 0, 0, 0, 0, .. payload ?? []]);

    public static byte[] Udp(int client, byte[] payload, int port = 9) =>
        IPv4(17, client, false, [.. Ports(port, false), .. Wire.U16(8 + payload.Length), 0, 0, .. payload]);

    public static byte[] Vxlan(byte[] frame, int port = 4789) => Udp(0, [8, 0, 0, 0, 0, 0, 1, 0, .. frame], port);

    public static byte[] Question(int client, string name) =>
        Udp(client, [0, 1, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0,
            .. name.Split('.').SelectMany(static label => Bytes((char)label.Length + label)), 0, 0, 1, 0, 1], port: 53);

    /// <summary>A pcapng file of frames that are a millisecond apart.</summary>
    public static byte[] FileOf(IEnumerable<byte[]> frames) =>
        Store.Traffic.FileOf(frames.Select(static (frame, index) => (Store.Traffic.At(index / 1000.0), frame)));

    private static byte[] Ports(int port, bool isReply) => [.. Wire.U16(isReply ? port : 40_000), .. Wire.U16(isReply ? 40_000 : port)];

    private static byte[] IPv4(byte protocol, int client, bool isReply, byte[] rest)
    {
        byte[] near = Wire.U32((10 << 24) + client), far = [192, 0, 2, 9];
        return [2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1, 8, 0, 0x45, 0, .. Wire.U16(20 + rest.Length), 0, 0, 0, 0, 64, protocol, 0, 0,
            .. isReply ? far : near, .. isReply ? near : far, .. rest];
    }
}
