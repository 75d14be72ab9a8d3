using System.Buffers.Binary;

namespace Capstan.Decoding;

/// <summary>An ICMP message, borrowed from its packet. A field that its type lacks, or that was not captured, is null or empty.</summary>
public readonly ref struct IcmpHeader
{
    internal const int FixedLength = 4;

    private readonly ReadOnlySpan<byte> _bytes;

    internal IcmpHeader(ReadOnlySpan<byte> bytes) => _bytes = bytes;

    /// <summary>The kind of message, such as 8 for an echo request.</summary>
    public byte Type => _bytes[0];

    /// <summary>The variety of that kind.</summary>
    public byte Code => _bytes[1];

    /// <summary>The checksum as stored.</summary>
    public ushort Checksum => BinaryPrimitives.ReadUInt16BigEndian(_bytes[2..]);

    /// <summary>Whether it reports a fault in another packet, which it quotes.</summary>
    public bool IsError => Type is 3 or 4 or 5 or 11 or 12;

    /// <summary>The number that an echo or another query shares with its reply.</summary>
    public ushort? Identifier => IsQuery ? Read(4) : null;

    /// <summary>The count of an echo or another query.</summary>
    public ushort? Sequence => IsQuery ? Read(6) : null;

    /// <summary>The longest packet that the next link takes, in "fragmentation needed".</summary>
    public ushort? Mtu => Type == 3 && Code == 4 ? Read(6) : null;

    /// <summary>The start of the packet that an error is about, from its IP header on.</summary>
    public ReadOnlySpan<byte> Quoted => IsError && _bytes.Length > 8 ? _bytes[8..] : default;

    /// <summary>All that was captured behind the checksum.</summary>
    public ReadOnlySpan<byte> Body => _bytes[FixedLength..];

    private bool IsQuery => Type is 0 or 8 or (>= 13 and <= 18);

    private ushort? Read(int offset) => offset + 2 <= _bytes.Length ? BinaryPrimitives.ReadUInt16BigEndian(_bytes[offset..]) : null;
}
