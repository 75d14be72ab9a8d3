using System.Buffers.Binary;
using System.Runtime.CompilerServices;

namespace Capstan.Decoding;

/// <summary>A UDP header, borrowed from its packet.</summary>
public readonly ref struct UdpHeader
{
    internal const int FixedLength = 8;

    private readonly ReadOnlySpan<byte> _bytes;

    internal UdpHeader(ReadOnlySpan<byte> bytes) => _bytes = bytes;

    /// <summary>The sender's port.</summary>
    public ushort SourcePort => BinaryPrimitives.ReadUInt16BigEndian(_bytes);

    /// <summary>The receiver's port.</summary>
    public ushort DestinationPort => BinaryPrimitives.ReadUInt16BigEndian(_bytes[2..]);

    /// <summary>The length of header and payload. It is 0 in a jumbogram.</summary>
    public ushort Length => BinaryPrimitives.ReadUInt16BigEndian(_bytes[4..]);

    /// <summary>The checksum as stored.</summary>
    public ushort Checksum => BinaryPrimitives.ReadUInt16BigEndian(_bytes[6..]);
}

internal static class Udp
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Decoder? Decode(ref Dissector packet)
    {
        packet.Begin("udp");
        IPProtocols.PeekPorts(ref packet);
        int start = packet.Position;
        var header = new UdpHeader(packet.Take(UdpHeader.FixedLength));
        if (!packet.IsOk)
            return null;

        packet.Found.Transport = start;
        packet.Note("length", header.Length);
        packet.NoteHex("checksum", header.Checksum, 4);
        if (header.Length is > 0 and < UdpHeader.FixedLength)
            return packet.Malformed("the length is below 8");
        if (header.Length != 0)
            packet.Limit(header.Length - UdpHeader.FixedLength);
        if (packet.Tunnels is not { } tunnels || !tunnels.HasEither(header.SourcePort, header.DestinationPort))
            return null;
        return UdpTunnels.Find(ref packet, tunnels, header.Length == 0 ? packet.Found.IPEnd - packet.Position : header.Length - UdpHeader.FixedLength);
    }
}
