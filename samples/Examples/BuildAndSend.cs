using System.Net;
using Capstan;
using Capstan.Decoding;
using Capstan.Live;

namespace Examples;

/// <summary>Sends an ARP request, a ping, a datagram and the start of a TCP connection out of an Ethernet interface.</summary>
internal static class BuildAndSend
{
    public static void Run(string interfaceName, IPAddress from, IPAddress to)
    {
        ReadOnlySpan<byte> ours = [0x02, 0, 0, 0, 0, 0x01], everyone = [0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF], unknown = [0, 0, 0, 0, 0, 0];
        Span<byte> buffer = stackalloc byte[1514];
        using var sender = PacketSender.Open(interfaceName);

        sender.Send(new PacketBuilder(buffer).Ethernet(ours, everyone).Arp(ArpOperation.Request, ours, from, unknown, to).Build());
        sender.Send(new PacketBuilder(buffer).Ethernet(ours, everyone).IPv4(from, to).Echo(identifier: 1, sequence: 1).Build("ping"u8));
        sender.Send(new PacketBuilder(buffer).Ethernet(ours, everyone).IPv4(from, to).Udp(50_000, 9).Build("hello"u8));
        sender.Send(new PacketBuilder(buffer)
            .Ethernet(ours, everyone)
            .IPv4(from, to)
            .Tcp(50_000, 9, TcpControlBits.Syn, sequence: 1000).MaximumSegmentSize(1460).SackPermitted().WindowScale(7)
            .Build());
    }
}
