using System.Text;
using Capstan.Cli.Demo;
using Capstan.Decoding;
using static Capstan.Decoding.TcpControlBits;

namespace Capstan.Benchmarks;

/// <summary>Seeded traffic of whole connections: 4,000 open at a time, with heavy-tailed lengths, from 200,000 possible clients.</summary>
internal sealed class Sessions
{
    private const int OpenAtOnce = 4000, Clients = 200_000, Servers = 3000, MostSegments = 5000;
    private const int FrameLength = 1514;

    // The handshake, the request and the close.
    private const int FixedTcpPackets = 7;

    private readonly Random _random = new(2);
    private readonly byte[] _text;
    private long _unplanned;

    private Sessions(long count)
    {
        _unplanned = count;
        _text = MakeText();
    }

    /// <summary>Writes exactly <paramref name="count"/> packets. Every connection that opens also closes.</summary>
    public static void Write(string path, long count) => new Sessions(count).WriteTo(path);

    private void WriteTo(string path)
    {
        var source = new CaptureInterface(LinkType.Ethernet, snapLength: 262_144, resolution: TimestampResolution.Microseconds);
        var time = Timestamp.FromUnixTime(1_700_000_000);
        byte[] buffer = new byte[FrameLength];
        List<IEnumerator<Segment>> open = [];
        using var writer = CaptureWriter.Create(path);
        while (_unplanned > 0 || open.Count > 0)
        {
            while (_unplanned > 0 && open.Count < OpenAtOnce)
                open.Add(Plan().GetEnumerator());

            int index = _random.Next(open.Count);
            if (!open[index].MoveNext())
            {
                open[index].Dispose();
                open[index] = open[^1];
                open.RemoveAt(open.Count - 1);
                continue;
            }

            Segment segment = open[index].Current;
            Span<byte> frame = buffer.AsSpan(0, segment.Flow.HeaderLength + segment.Length);
            FillPayload(frame[segment.Flow.HeaderLength..], segment.IsText);
            segment.Flow.WriteHeaders(frame, segment.Flags, segment.Sequence, segment.Acknowledged);
            time = time.AddNanoseconds(_random.Next(1, 80) * 1000);
            writer.Write(new PacketView(source, time, frame));
        }
    }

    private IEnumerable<Segment> Plan()
    {
        // A Pareto distribution with shape 1.2.
        int segments = (int)Math.Min(MostSegments, 3 / Math.Pow(1 - _random.NextDouble(), 1 / 1.2));
        int packets = FixedTcpPackets + segments + (segments / 2);
        bool isTcp = _random.Next(100) < 80 && packets <= _unplanned;
        if (!isTcp)
            packets = (int)Math.Min(2, _unplanned);
        _unplanned -= packets;

        int client = _random.Next(Clients);
        bool isIPv6 = client % 10 == 0;
        ushort[] ports = isTcp ? Traffic.TcpPorts : Traffic.UdpPorts;
        var flow = new Endpoints(
            Traffic.Address(0x10000 + client, isIPv6),
            Traffic.Address(1 + _random.Next(Servers), isIPv6),
            (ushort)_random.Next(32_768, 61_000),
            ports[_random.Next(ports.Length)],
            isTcp);
        bool isText = _random.Next(2) == 0;
        return isTcp ? Connection(flow, segments, isText) : Exchange(flow, isText).Take(packets);
    }

    private IEnumerable<Segment> Exchange(Endpoints flow, bool isText)
    {
        yield return new(flow, None, (uint)_random.Next(), 0, _random.Next(30, 80), isText);
        yield return new(flow.Reverse(), None, (uint)_random.Next(), 0, _random.Next(60, 300), isText);
    }

    private IEnumerable<Segment> Connection(Endpoints up, int segments, bool isText)
    {
        Endpoints down = up.Reverse();
        uint client = (uint)_random.NextInt64(1L << 32);
        uint server = (uint)_random.NextInt64(1L << 32);
        yield return new(up, Syn, client++, 0);
        yield return new(down, Syn | Ack, server++, client);
        yield return new(up, Ack, client, server);

        int request = _random.Next(100, 500);
        yield return new(up, Push | Ack, client, server, request, isText);
        client += (uint)request;

        int full = FrameLength - down.HeaderLength;
        for (int sent = 1; sent <= segments; sent++)
        {
            bool isLast = sent == segments;
            int length = isLast ? _random.Next(1, full) : full;
            yield return new(down, isLast ? Push | Ack : Ack, server, client, length, isText);
            server += (uint)length;
            if (sent % 2 == 0)
                yield return new(up, Ack, client, server);
        }

        yield return new(up, Fin | Ack, client++, server);
        yield return new(down, Fin | Ack, server++, client);
        yield return new(up, Ack, client, server);
    }

    private void FillPayload(Span<byte> payload, bool isText)
    {
        if (isText)
            _text.AsSpan(_random.Next(_text.Length - payload.Length), payload.Length).CopyTo(payload);
        else
            _random.NextBytes(payload);
    }

    /// <summary>Words of which a few are common. There is more of it than a compressor's window holds, so that it packs as prose does.</summary>
    private byte[] MakeText()
    {
        string[] words = [.. Enumerable.Range(0, 4096).Select(_ => _random.GetString("etaoinshrdlucmfw", _random.Next(2, 10)))];
        var text = new StringBuilder();
        while (text.Length < 32 << 20)
            text.Append(words[(int)Math.Pow(words.Length, _random.NextDouble())]).Append(' ');
        return Encoding.ASCII.GetBytes(text.ToString());
    }

    private readonly record struct Segment(Endpoints Flow, TcpControlBits Flags, uint Sequence, uint Acknowledged, int Length = 0, bool IsText = false);
}
