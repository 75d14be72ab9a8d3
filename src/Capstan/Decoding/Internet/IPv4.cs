using System.Buffers.Binary;
using System.Net.Sockets;
using System.Runtime.CompilerServices;

namespace Capstan.Decoding;

/// <summary>An IPv4 header, borrowed from its packet.</summary>
public readonly ref struct IPv4Header
{
    internal const int FixedLength = 20;

    private readonly ReadOnlySpan<byte> _bytes;

    internal IPv4Header(ReadOnlySpan<byte> bytes) => _bytes = bytes;

    /// <summary>Its length in bytes, with options.</summary>
    public int HeaderLength => 4 * (_bytes[0] & 0x0F);

    /// <summary>The differentiated services code point.</summary>
    public byte Dscp => (byte)(_bytes[1] >> 2);

    /// <summary>The two bits of explicit congestion notification.</summary>
    public byte Ecn => (byte)(_bytes[1] & 3);

    /// <summary>The length of header and payload. Segmentation offload can leave it 0.</summary>
    public ushort TotalLength => BinaryPrimitives.ReadUInt16BigEndian(_bytes[2..]);

    /// <summary>The number that the fragments of one packet share.</summary>
    public ushort Identification => BinaryPrimitives.ReadUInt16BigEndian(_bytes[4..]);

    /// <summary>Whether routers must not split it.</summary>
    public bool DontFragment => (_bytes[6] & 0x40) != 0;

    /// <summary>Whether another fragment follows.</summary>
    public bool MoreFragments => (_bytes[6] & 0x20) != 0;

    /// <summary>This fragment's place in the whole payload, in bytes.</summary>
    public int FragmentOffset => 8 * (BinaryPrimitives.ReadUInt16BigEndian(_bytes[6..]) & 0x1FFF);

    /// <summary>How many more routers may forward it.</summary>
    public byte TimeToLive => _bytes[8];

    /// <summary>The protocol of the next header.</summary>
    public ProtocolType Protocol => (ProtocolType)_bytes[9];

    /// <summary>The header checksum as stored.</summary>
    public ushort Checksum => BinaryPrimitives.ReadUInt16BigEndian(_bytes[10..]);

    /// <summary>The four bytes of the source address.</summary>
    public ReadOnlySpan<byte> Source => _bytes[12..16];

    /// <summary>The four bytes of the destination address.</summary>
    public ReadOnlySpan<byte> Destination => _bytes[16..20];

    /// <summary>The options, as far as they were captured.</summary>
    public ReadOnlySpan<byte> Options => _bytes[FixedLength..Math.Min(HeaderLength, _bytes.Length)];
}

internal static class IPv4
{
    public static Decoder? DecodeEitherVersion(ref Dissector packet) => packet.Peek() >> 4 == 6 ? IPv6.Decode(ref packet) : Decode(ref packet);

    public static Decoder? Decode(ref Dissector packet)
    {
        int start = packet.Position, version = packet.Peek() >> 4;
        if (version == 6)
            return IPv6.Decode;

        packet.Begin("ipv4");
        if (version is >= 0 and not 4)
            return packet.Malformed("the version is not 4");

        var header = new IPv4Header(packet.Take(IPv4Header.FixedLength));
        if (!packet.IsOk)
            return null;
        if (packet.WantsFields)
            Describe(ref packet, header);
        if (header.HeaderLength < IPv4Header.FixedLength)
            return packet.Malformed("the header length is below 20");

        // A broken header does not replace that of a tunnel around it.
        bool isTooShort = header.TotalLength != 0 && header.TotalLength < header.HeaderLength;
        if (!isTooShort || packet.Found.IP < 0)
            IPProtocols.Enter(ref packet, start, header.TotalLength, (byte)header.Protocol);
        if (isTooShort)
            return packet.Malformed("the total length is below the header length");

        (packet.Found.IsFragment, packet.Found.Upper) = header.FragmentOffset == 0 ? (header.MoreFragments, start + header.HeaderLength) : (true, -1);
        if (header.HeaderLength > IPv4Header.FixedLength)
            packet.Bytes("options", header.HeaderLength - IPv4Header.FixedLength);
        return header.FragmentOffset != 0 ? null : IPProtocols.Next(ref packet, (uint)header.Protocol);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Describe(ref Dissector packet, IPv4Header header)
    {
        packet.Note("headerLength", (uint)header.HeaderLength);
        packet.Note("dscp", header.Dscp);
        packet.Note("ecn", header.Ecn);
        packet.Note("totalLength", header.TotalLength);
        packet.NoteHex("identification", header.Identification, 4);
        packet.NoteFlag("dontFragment", header.DontFragment);
        packet.NoteFlag("moreFragments", header.MoreFragments);
        packet.Note("fragmentOffset", (uint)header.FragmentOffset);
        packet.Note("ttl", header.TimeToLive);
        packet.Note("protocol", (uint)header.Protocol, IPProtocols.Names);
        packet.NoteHex("checksum", header.Checksum, 4);
        packet.NoteAddress("source", header.Source);
        packet.NoteAddress("destination", header.Destination);
    }
}
