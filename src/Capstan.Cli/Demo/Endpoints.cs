using Capstan.Decoding;

namespace Capstan.Cli.Demo;

/// <summary>One direction of a conversation. Addresses of 16 bytes make it IPv6.</summary>
internal readonly record struct Endpoints(byte[] Source, byte[] Destination, ushort SourcePort, ushort DestinationPort, bool IsTcp, ushort Vlan = 0)
{
    public int HeaderLength => 14 + (Vlan == 0 ? 0 : 4) + (Source.Length == 4 ? 20 : 40) + (IsTcp ? 20 : 8);

    public Endpoints Reverse() => new(Destination, Source, DestinationPort, SourcePort, IsTcp, Vlan);

    /// <summary>Fills in the headers of an Ethernet frame whose payload is already in place.</summary>
    public void WriteHeaders(Span<byte> frame, TcpControlBits flags = TcpControlBits.Ack, uint sequence = 0, uint acknowledged = 0)
    {
        var builder = new PacketBuilder(frame);
        builder.Ethernet([2, 0, 0, 0, 0, Source[^1]], [2, 0, 0, 0, 0, Destination[^1]]);
        if (Vlan != 0)
            builder.Vlan(Vlan);
        if (Source.Length == 4)
            builder.IPv4(Source, Destination).Identification((ushort)sequence);
        else
            builder.IPv6(Source, Destination);
        if (IsTcp)
            builder.Tcp(SourcePort, DestinationPort, flags, sequence, acknowledged, window: 64_000);
        else
            builder.Udp(SourcePort, DestinationPort);
        builder.BuildInPlace(builder.PayloadSpace.Length);
    }
}
