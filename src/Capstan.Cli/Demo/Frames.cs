using System.Buffers.Binary;

namespace Capstan.Cli.Demo;

/// <summary>One direction of a conversation. Addresses of 16 bytes make it IPv6.</summary>
internal readonly record struct Endpoints(byte[] Source, byte[] Destination, ushort SourcePort, ushort DestinationPort, bool IsTcp, ushort Vlan = 0)
{
    public int HeaderLength => 14 + (Vlan == 0 ? 0 : 4) + (Source.Length == 4 ? 20 : 40) + (IsTcp ? 20 : 8);

    public Endpoints Reverse() => new(Destination, Source, DestinationPort, SourcePort, IsTcp, Vlan);
}

/// <summary>Builds Ethernet frames with correct lengths and checksums.</summary>
internal static class Frames
{
    public const byte Fin = 0x01, Syn = 0x02, Push = 0x08, Ack = 0x10;

    /// <summary>Fills in the headers of a frame whose payload is already in place.</summary>
    public static void WriteHeaders(Span<byte> frame, Endpoints flow, byte tcpFlags = Ack, uint sequence = 0, uint acknowledged = 0)
    {
        bool isIPv4 = flow.Source.Length == 4;
        byte protocol = flow.IsTcp ? (byte)6 : (byte)17;
        frame[..flow.HeaderLength].Clear();
        (frame[0], frame[5], frame[6], frame[11]) = (2, flow.Destination[^1], 2, flow.Source[^1]);
        if (flow.Vlan != 0)
            BinaryPrimitives.WriteInt32BigEndian(frame[12..], (0x8100 << 16) | flow.Vlan);

        Span<byte> ip = frame[(flow.Vlan == 0 ? 14 : 18)..];
        Write(frame, frame.Length - ip.Length - 2, isIPv4 ? 0x0800 : 0x86DD);
        Span<byte> transport = ip[(isIPv4 ? 20 : 40)..];
        Span<byte> addresses = isIPv4 ? ip[12..20] : ip[8..40];
        flow.Source.CopyTo(addresses);
        flow.Destination.CopyTo(addresses[flow.Source.Length..]);
        if (isIPv4)
        {
            (ip[0], ip[6], ip[8], ip[9]) = (0x45, 0x40, 64, protocol);
            Write(ip, 2, ip.Length);
            Write(ip, 4, (int)sequence);
            Write(ip, 10, ~Sum(ip[..20], 0));
        }
        else
        {
            (ip[0], ip[6], ip[7]) = (0x60, protocol, 64);
            Write(ip, 4, transport.Length);
        }

        Write(transport, 0, flow.SourcePort);
        Write(transport, 2, flow.DestinationPort);
        if (flow.IsTcp)
        {
            BinaryPrimitives.WriteUInt32BigEndian(transport[4..], sequence);
            BinaryPrimitives.WriteUInt32BigEndian(transport[8..], acknowledged);
            (transport[12], transport[13], transport[14]) = (0x50, tcpFlags, 0xFA);
        }
        else
        {
            Write(transport, 4, transport.Length);
        }

        Write(transport, flow.IsTcp ? 16 : 6, ~Sum(transport, Sum(addresses, protocol + transport.Length)));
    }

    private static void Write(Span<byte> bytes, int offset, int value) => BinaryPrimitives.WriteUInt16BigEndian(bytes[offset..], (ushort)value);

    private static int Sum(ReadOnlySpan<byte> bytes, int sum)
    {
        for (int index = 0; index < bytes.Length; index++)
            sum += bytes[index] << (index % 2 == 0 ? 8 : 0);
        sum = (sum & 0xFFFF) + (sum >> 16);
        return (sum & 0xFFFF) + (sum >> 16);
    }
}
