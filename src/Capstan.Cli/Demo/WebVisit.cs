using System.Net;
using Capstan.Decoding;
using Capstan.PcapNg;
using static Capstan.Decoding.TcpControlBits;

namespace Capstan.Cli.Demo;

/// <summary>The Ethernet frames of a name lookup and a web request.</summary>
internal static class WebVisit
{
    public static List<Packet> Create(CaptureInterface source, Timestamp time, string client, string resolver, string server, ushort vlan)
    {
        static byte[] Bytes(string address) => IPAddress.Parse(address).GetAddressBytes();

        List<Packet> packets = [];
        void Add(Endpoints flow, ReadOnlySpan<byte> payload, TcpControlBits flags = None, uint sequence = 0, uint acknowledged = 0, string? comment = null)
        {
            byte[] frame = [.. new byte[flow.HeaderLength], .. payload];
            flow.WriteHeaders(frame, flags, sequence, acknowledged);
            bool isSent = flow.SourcePort > flow.DestinationPort;
            time = time.AddNanoseconds(packets.Count == 0 ? 0 : isSent ? 85_125 : 11_240_750);
            PcapNgOption direction = PacketOptions.Flags.Create(new PacketStatus(isSent ? PacketDirection.Outbound : PacketDirection.Inbound));
            packets.Add(new Packet(source, time, frame, options: comment is null ? [direction] : [CommonOptions.Comment.Create(comment), direction]));
        }

        byte[] address = Bytes(server);
        byte recordType = address.Length == 4 ? (byte)1 : (byte)28;
        byte[] question = [3, .. "www"u8, 7, .. "example"u8, 3, .. "com"u8, 0, 0, recordType, 0, 1];
        var lookup = new Endpoints(Bytes(client), Bytes(resolver), 40_000, 53, IsTcp: false, vlan);
        Add(lookup, [0x12, 0x34, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0, .. question]);
        Add(lookup.Reverse(), [0x12, 0x34, 0x81, 0x80, 0, 1, 0, 1, 0, 0, 0, 0, .. question, 0xC0, 12, 0, recordType, 0, 1, 0, 0, 1, 44, 0, (byte)address.Length, .. address]);

        ReadOnlySpan<byte> request = "GET / HTTP/1.1\r\nHost: www.example.com\r\n\r\n"u8;
        ReadOnlySpan<byte> response = "HTTP/1.1 200 OK\r\nContent-Length: 6\r\n\r\nHello\n"u8;
        (uint sent, uint received) = (1001 + (uint)request.Length, 5001 + (uint)response.Length);
        var web = new Endpoints(Bytes(client), address, 50_000, 80, IsTcp: true, vlan);
        Add(web, [], Syn, 1000);
        Add(web.Reverse(), [], Syn | Ack, 5000, 1001);
        Add(web, [], Ack, 1001, 5001);
        Add(web, request, Push | Ack, 1001, 5001, "The request");
        Add(web.Reverse(), response, Push | Ack, 5001, sent);
        Add(web, [], Fin | Ack, sent, received);
        Add(web.Reverse(), [], Fin | Ack, received, sent + 1);
        Add(web, [], Ack, sent + 1, received + 1);
        return packets;
    }
}
