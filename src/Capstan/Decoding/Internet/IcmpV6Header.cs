using System.Buffers.Binary;

namespace Capstan.Decoding;

/// <summary>An ICMPv6 message, borrowed from its packet. A field that its type lacks, or that was not captured, is null or empty.</summary>
public readonly ref struct IcmpV6Header
{
    private readonly ReadOnlySpan<byte> _bytes;

    internal IcmpV6Header(ReadOnlySpan<byte> bytes) => _bytes = bytes;

    /// <summary>The kind of message, such as 128 for an echo request.</summary>
    public byte Type => _bytes[0];

    /// <summary>The variety of that kind.</summary>
    public byte Code => _bytes[1];

    /// <summary>The checksum as stored.</summary>
    public ushort Checksum => BinaryPrimitives.ReadUInt16BigEndian(_bytes[2..]);

    /// <summary>Whether it reports a fault in another packet, which it quotes.</summary>
    public bool IsError => Type < 128;

    /// <summary>The number that an echo shares with its reply.</summary>
    public ushort? Identifier => Type is 128 or 129 ? Read(4) : null;

    /// <summary>The count of an echo.</summary>
    public ushort? Sequence => Type is 128 or 129 ? Read(6) : null;

    /// <summary>The longest packet that the next link takes, in "packet too big".</summary>
    public uint? Mtu => Type == 2 && _bytes.Length >= 8 ? BinaryPrimitives.ReadUInt32BigEndian(_bytes[4..]) : null;

    /// <summary>The 16 bytes of the address that a neighbour solicitation, a neighbour advertisement or a redirect is about.</summary>
    public ReadOnlySpan<byte> Target => Type is 135 or 136 or 137 && _bytes.Length >= 24 ? _bytes[8..24] : default;

    /// <summary>The start of the packet that an error is about, from its IP header on.</summary>
    public ReadOnlySpan<byte> Quoted => IsError && _bytes.Length > 8 ? _bytes[8..] : default;

    /// <summary>All that was captured behind the checksum.</summary>
    public ReadOnlySpan<byte> Body => _bytes[IcmpHeader.FixedLength..];

    private ushort? Read(int offset) => offset + 2 <= _bytes.Length ? BinaryPrimitives.ReadUInt16BigEndian(_bytes[offset..]) : null;
}
