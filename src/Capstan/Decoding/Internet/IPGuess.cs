namespace Capstan.Decoding;

/// <summary>Whether bytes that nothing vouches for are an IP packet. Each test is given how many bytes there were before the capture cut them.</summary>
internal static class IPGuess
{
    private const int CheckSequenceLength = 4, LongestPadding = 32, JumboFrame = 9216;

    /// <summary>The decoder for the bytes at the cursor, if they pass <see cref="IsSound"/>.</summary>
    public static Decoder? Find(in Dissector packet) => IsSound(packet.Rest, packet.RemainingOnWire) ? IPv4.DecodeEitherVersion : null;

    /// <summary>The header passes all its own checks. An IPv4 checksum of 0 was left to the hardware, so the length must fit instead.</summary>
    public static bool IsSound(ReadOnlySpan<byte> bytes, int wireLength)
    {
        if (!HasVersion4Shape(bytes))
            return IsVersion6(bytes, wireLength);

        var header = new IPv4Header(bytes);
        if (header.Checksum == 0)
            return header.TotalLength != 0 && header.TotalLength <= wireLength;
        return header.HeaderLength <= bytes.Length ? HasRightChecksum(bytes[..header.HeaderLength]) : Fills(header.TotalLength, wireLength, LongestPadding);
    }

    /// <summary>Enough behind a tunnel's header. A mirror can shorten a packet and an anonymizer can spoil its checksum, so either may be wrong.</summary>
    public static bool IsLikely(ReadOnlySpan<byte> bytes, int wireLength) => IsSound(bytes, wireLength)
        || (HasVersion4Shape(bytes) && new IPv4Header(bytes) is var header && (header.Checksum == 0 || Fills(header.TotalLength, wireLength, LongestPadding)));

    /// <summary>Whether the protocol is a common one, and both addresses are from blocks in use.</summary>
    public static bool IsUsual(IPv6Header header)
    {
        return (int)header.NextHeader is 0 or 4 or 6 or 17 or 41 or 43 or 44 or 47 or 50 or 51 or 58 or 59 or 60 or 89 or 132
            && IsInUse(header.Source[0]) && IsInUse(header.Destination[0]);

        static bool IsInUse(byte first) => first is 0x20 or 0x24 or 0x26 or 0x28 or 0x2A or 0x2C or 0x3F or >= 0xFC;
    }

    private static bool HasVersion4Shape(ReadOnlySpan<byte> bytes) => bytes.Length >= IPv4Header.FixedLength && bytes[0] is >= 0x45 and <= 0x4F
        && new IPv4Header(bytes) is var header && (header.TotalLength == 0 || header.TotalLength >= header.HeaderLength);

    /// <summary>IPv6 has no checksum. Either its length is right, or all else in it is usual.</summary>
    private static bool IsVersion6(ReadOnlySpan<byte> bytes, int wireLength) => bytes.Length >= IPv6Header.Length && bytes[0] >> 4 == 6
        && new IPv6Header(bytes) is { Source: not [0xFF, ..] } header
        && (Fills(IPv6Header.Length + header.PayloadLength, wireLength, CheckSequenceLength) || (header.PayloadLength <= JumboFrame && IsUsual(header)));

    private static bool Fills(int length, int wireLength, int slack) => (uint)(wireLength - length) <= slack;

    private static bool HasRightChecksum(ReadOnlySpan<byte> header)
    {
        uint sum = 0;
        for (int offset = 0; offset < header.Length; offset += 2)
            sum += ByteOrder.BigEndian.ReadUInt16(header, offset);
        return sum % 0xFFFF == 0;
    }
}
