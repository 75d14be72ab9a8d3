using Capstan.Decoding;

namespace Capstan.Tests.Flows;

/// <summary>Makes the raw IP packets of one TCP connection, by offsets into each side's stream. Side 0 is the client.</summary>
internal sealed record Dialogue(uint ClientInitial = 1000, uint ServerInitial = 5000, int ClientPort = 40_000, int Client = 1)
{
    public const TcpControlBits Syn = TcpControlBits.Syn, Ack = TcpControlBits.Ack, Fin = TcpControlBits.Fin, Reset = TcpControlBits.Reset;

    private static RawCapture Wire => RawCapture.Big;

    public byte[][] Handshake => [Send(0, -1, flags: Syn), Send(1, -1, flags: Syn | Ack), Send(0, 0)];

    public static byte[] IPv4(int from, int to, byte protocol, byte[] payload, int identification = 0, int place = 0) =>
        [0x45, 0, .. Wire.U16(20 + payload.Length), .. Wire.U16(identification), .. Wire.U16(place), 64, protocol, 0, 0, .. Address(from), .. Address(to), .. payload];

    public static byte[] Udp(int from, int to, byte[] payload) => [.. Wire.U16(from), .. Wire.U16(to), .. Wire.U16(8 + payload.Length), 0, 0, .. payload];

    /// <summary>A pcap file in which a packet's length on the wire is what its IPv4 header says.</summary>
    public static byte[] FileOf(IEnumerable<byte[]> packets, double secondsApart = 0.0001) => Captures.Write(
        writer =>
        {
            var source = new CaptureInterface(LinkType.Raw);
            foreach ((int index, byte[] packet) in packets.Index())
            {
                int length = Math.Max(packet.Length, packet[0] == 0x45 ? (packet[2] << 8) | packet[3] : 0);
                writer.Write(new PacketView(source, Timestamp.FromUnixTime(1_700_000_000, (long)Math.Round(index * secondsApart * 1e9)), packet, (uint)length));
            }
        },
        Captures.AsPcap);

    public byte[] Send(int side, long offset, ReadOnlySpan<byte> data = default, long acknowledged = 0, TcpControlBits flags = Ack, int window = 1000)
    {
        (uint own, uint other) = side == 0 ? (ClientInitial, ServerInitial) : (ServerInitial, ClientInitial);
        byte[] ports = side == 0 ? [.. Wire.U16(ClientPort), 0, 80] : [0, 80, .. Wire.U16(ClientPort)];
        byte[] numbers = [.. Wire.U32((uint)(own + 1 + offset)), .. Wire.U32(flags.HasFlag(Ack) ? (uint)(other + 1 + acknowledged) : 0)];
        return IPv4(side == 0 ? Client : 0, side == 0 ? 0 : Client, 6, [.. ports, .. numbers, 0x50, (byte)flags, .. Wire.U16(window), 0, 0, 0, 0, .. data]);
    }

    public byte[][] Close(long clientLength, long serverLength) =>
        [Send(0, clientLength, acknowledged: serverLength, flags: Fin | Ack), Send(1, serverLength, acknowledged: clientLength + 1, flags: Fin | Ack)];

    private static byte[] Address(int host) => Wire.U32(0x0A00_0000 + host);
}
