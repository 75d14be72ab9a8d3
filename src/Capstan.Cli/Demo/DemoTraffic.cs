namespace Capstan.Cli.Demo;

/// <summary>A moment of traffic on an office network and on three serial lines. All addresses are those set aside for documentation.</summary>
internal static class DemoTraffic
{
    private const int Millisecond = 1_000_000;

    /// <summary>The values of SITA's header: its protocols, its modem signals, and its two error bytes as one number.</summary>
    private const byte LapbProtocol = 0x01, PppProtocol = 0x07, FrameRelayProtocol = 0x12, AllSignals = 0x1F, Cts = 0x04, Dcd = 0x10;
    private const ushort CtsLost = 0x0200, CarrierLost = 0x0004, CrcError = 0x0040;

    private static readonly CaptureInterface Ethernet = new(LinkType.Ethernet, resolution: TimestampResolution.Microseconds);
    private static readonly CaptureInterface Serial = new(LinkType.Sita, resolution: TimestampResolution.Microseconds);

    /// <summary>A visit to a web server, beside a stream of large datagrams.</summary>
    public static List<Packet> Lan(Timestamp start, byte host)
    {
        var stream = new Endpoints([192, 0, 2, host], [203, 0, 113, 9], 50_004, 9, IsTcp: false);
        start = start.AddNanoseconds(host * Millisecond);
        return
        [
            .. WebVisit.Create(Ethernet, start, $"192.0.2.{host}", "192.0.2.53", "198.51.100.80", vlan: 0)
                .Concat(Enumerable.Range(1, 20).Select(index => new Packet(Ethernet, start.AddNanoseconds(index * 7 * Millisecond), Datagram(stream, new byte[1316]))))
                .OrderBy(static packet => packet.Timestamp),
        ];
    }

    /// <summary>An X.25 call on which a frame is damaged, rejected and sent again.</summary>
    public static List<Packet> Lapb(Timestamp start)
    {
        byte[] answer = [0x03, 0x42, 0x10, 0x01, 0x20, .. "SEAT 14C CONFIRMED"u8];
        return Line(start, LapbProtocol,
        [
            Sent(0x01, 0x3F), // SABM
            Received(0x01, 0x73), // UA
            Sent(0x01, 0x00, 0x10, 0x01, 0x0B, 0x44, 0x12, 0x34, 0x56, 0x78, 0x00), // Call request
            Received(0x03, 0x20, 0x10, 0x01, 0x0F), // Call accepted
            Sent([0x01, 0x22, 0x10, 0x01, 0x00, .. "REQUEST SEAT 14C"u8]),
            Received(answer) with { Errors = CrcError },
            Sent(0x03, 0x29), // REJ
            Received(answer),
            Sent(0x03, 0x41), // RR
        ]);
    }

    /// <summary>A link that comes up, carries a time query, and loses its carrier.</summary>
    public static List<Packet> Ppp(Timestamp start)
    {
        static byte[] Lcp(byte code, byte id, params byte[] data) => [0xFF, 0x03, 0xC0, 0x21, code, id, 0, (byte)(4 + data.Length), .. data];

        byte[] largestFrame = [1, 4, 0x05, 0xDC];
        return Line(start.AddNanoseconds(4 * Millisecond), PppProtocol,
        [
            Sent(Lcp(code: 1, id: 1, largestFrame)),
            Received(Lcp(code: 2, id: 1, largestFrame)),
            Sent([0xFF, 0x03, 0x00, 0x21, .. TimeQuery(host: 1)]),
            Sent(Lcp(code: 9, id: 2, 0, 0, 0, 0)),
            Received(Lcp(code: 10, id: 2, 0, 0, 0, 0)) with { Signals = AllSignals & ~Dcd, Errors = CarrierLost },
        ]);
    }

    /// <summary>IP on circuit 100. The modem holds up a frame, and then the network reports congestion.</summary>
    public static List<Packet> FrameRelay(Timestamp start) => Line(start.AddNanoseconds(9 * Millisecond), FrameRelayProtocol,
    [
        Sent([0x18, 0x41, 0x03, 0xCC, .. TimeQuery(host: 5)]) with { Signals = AllSignals & ~Cts, Errors = CtsLost },
        Sent([0x18, 0x41, 0x03, 0xCC, .. TimeQuery(host: 5)]),
        Received([0x18, 0x45, 0x03, 0xCC, .. TimeQuery(host: 6)]),
    ]);

    private static byte[] Datagram(Endpoints flow, byte[] payload)
    {
        byte[] frame = [.. new byte[flow.HeaderLength], .. payload];
        flow.WriteHeaders(frame);
        return frame;
    }

    /// <summary>An NTP request, from its IP header on.</summary>
    private static byte[] TimeQuery(byte host) => Datagram(new Endpoints([203, 0, 113, host], [198, 51, 100, 123], 50_123, 123, IsTcp: false), [0x23, .. new byte[47]])[14..];

    private static SerialFrame Sent(params byte[] data) => new(IsReceived: false, data);

    private static SerialFrame Received(params byte[] data) => new(IsReceived: true, data);

    private static List<Packet> Line(Timestamp start, byte protocol, SerialFrame[] frames) =>
    [
        .. frames.Select((frame, index) => new Packet(
            Serial,
            start.AddNanoseconds(index * 13 * Millisecond),
            (byte[])[frame.IsReceived ? (byte)1 : (byte)0, frame.Signals, (byte)(frame.Errors >> 8), (byte)frame.Errors, protocol, .. frame.Data])),
    ];

    private sealed record SerialFrame(bool IsReceived, byte[] Data, byte Signals = AllSignals, ushort Errors = 0);
}
