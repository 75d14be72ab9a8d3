using System.Buffers.Binary;

namespace Capstan.Printing;

/// <summary>Writes addresses without allocating.</summary>
internal static class AddressText
{
    /// <summary>For each byte: up to three digits and a dot in the low bytes, and their count above them.</summary>
    private static readonly ulong[] Octets = ListOctets();

    private static ReadOnlySpan<byte> HexDigits => "0123456789abcdef"u8;

    public static TextBuffer AppendIP(this TextBuffer text, ReadOnlySpan<byte> address) => address.Length == 4 ? AppendIPv4(text, address) : AppendIPv6(text, address);

    public static TextBuffer AppendMac(this TextBuffer text, ReadOnlySpan<byte> address)
    {
        Span<byte> target = text.Reserve(3 * address.Length);
        for (int i = 0; i < address.Length; i++)
        {
            Span<byte> part = target.Slice(3 * i, 3);
            (part[0], part[1], part[2]) = (HexDigits[address[i] >> 4], HexDigits[address[i] & 15], (byte)':');
        }

        text.Length += Math.Max(0, (3 * address.Length) - 1);
        return text;
    }

    private static TextBuffer AppendIPv4(TextBuffer text, ReadOnlySpan<byte> address)
    {
        Span<byte> target = text.Reserve(20);
        ulong[] octets = Octets;
        int length = 0;
        foreach (byte part in address)
        {
            ulong octet = octets[part];
            BinaryPrimitives.WriteUInt32LittleEndian(target.Slice(length, 4), (uint)octet);
            length += (int)(octet >> 32);
        }

        text.Length += length - 1;
        return text;
    }

    /// <summary>The form of RFC 5952: the first longest run of two or more zero groups is left out.</summary>
    private static TextBuffer AppendIPv6(TextBuffer text, ReadOnlySpan<byte> address)
    {
        if (address is [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xFF, 0xFF, .. var mapped])
            return AppendIPv4(text.Append("::ffff:"u8), mapped);

        (int gap, int gapLength) = (-1, 1);
        for (int group = 0, run = 0; group < 8; group++)
        {
            run = ByteOrder.BigEndian.ReadUInt16(address, 2 * group) == 0 ? run + 1 : 0;
            if (run > gapLength)
                (gap, gapLength) = (group + 1 - run, run);
        }

        for (int group = 0; group < 8; group++)
        {
            if (group == gap)
            {
                text.Append("::"u8);
                group += gapLength - 1;
                continue;
            }

            if (group > 0 && (gap < 0 || group != gap + gapLength))
                text.Append(':');
            text.AppendHex(ByteOrder.BigEndian.ReadUInt16(address, 2 * group), 1);
        }

        return text;
    }

    // A plain loop, so that a native build works the table out when it is compiled.
    private static ulong[] ListOctets()
    {
        ulong[] octets = new ulong[256];
        for (int value = 0; value < octets.Length; value++)
            octets[value] = Octet(value);
        return octets;
    }

    private static ulong Octet(int value)
    {
        (ulong bytes, ulong count) = ('.', 1);
        do
        {
            (bytes, count) = ((bytes << 8) | (uint)('0' + (value % 10)), count + 1);
        }
        while ((value /= 10) > 0);
        return (count << 32) | bytes;
    }
}
