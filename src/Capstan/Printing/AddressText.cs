using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.CompilerServices;

namespace Capstan.Printing;

/// <summary>Writes addresses without allocating. Each writer returns the length, and can overwrite bytes past it.</summary>
internal static class AddressText
{
    /// <summary>The room that a target needs for an IP or Ethernet address.</summary>
    public const int Room = 48;

    private static ReadOnlySpan<byte> HexDigits => "0123456789abcdef"u8;

    public static TextBuffer AppendIP(this TextBuffer text, ReadOnlySpan<byte> address) => text.Advance(WriteIP(text.Reserve(Room), address));

    public static TextBuffer AppendMac(this TextBuffer text, ReadOnlySpan<byte> address) => text.Advance(WriteMac(text.Reserve((3 * address.Length) + 1), address));

    public static int WriteIP(Span<byte> target, ReadOnlySpan<byte> address) => address.Length == 4 ? WriteIPv4(target, address) : WriteIPv6(target, address);

    public static int WriteMac(Span<byte> target, ReadOnlySpan<byte> address)
    {
        for (int i = 0; i < address.Length; i++)
        {
            int part = address[i];
            BinaryPrimitives.WriteInt32LittleEndian(target.Slice(3 * i, 4), HexDigits[part >> 4] | (HexDigits[part & 15] << 8) | (':' << 16));
        }

        return Math.Max(0, (3 * address.Length) - 1);
    }

    private static int WriteIPv4(Span<byte> target, ReadOnlySpan<byte> address)
    {
        // All four are looked up first, since a load can have to wait for the place of every store before it.
        (uint first, uint second, uint third, uint fourth) = (Digits.Pack(address[0]), Digits.Pack(address[1]), Digits.Pack(address[2]), Digits.Pack(address[3]));
        return WriteOctet(target, WriteOctet(target, WriteOctet(target, WriteOctet(target, 0, first), second), third), fourth) - 1;
    }

    /// <summary>Writes packed digits and a dot at a position, and returns the next.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int WriteOctet(Span<byte> target, int position, uint digits)
    {
        int count = (int)(digits >> 24);
        BinaryPrimitives.WriteUInt32LittleEndian(target.Slice(position, 4), (digits & 0xFF_FFFF) | ((uint)'.' << (8 * count)));
        return position + count + 1;
    }

    /// <summary>The form of RFC 5952: the first longest run of two or more zero groups is left out.</summary>
    private static int WriteIPv6(Span<byte> target, ReadOnlySpan<byte> address)
    {
        if (address is [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xFF, 0xFF, .. var mapped])
        {
            "::ffff:"u8.CopyTo(target);
            return 7 + WriteIPv4(target[7..], mapped);
        }

        (int gap, int gapLength) = (-1, 1);
        for (int group = 0, run = 0; group < 8; group++)
        {
            run = ByteOrder.BigEndian.ReadUInt16(address, 2 * group) == 0 ? run + 1 : 0;
            if (run > gapLength)
                (gap, gapLength) = (group + 1 - run, run);
        }

        int length = 0;
        for (int group = 0; group < 8; group++)
        {
            if (group == gap)
            {
                "::"u8.CopyTo(target[length..]);
                length += 2;
                group += gapLength - 1;
                continue;
            }

            if (group > 0 && (gap < 0 || group != gap + gapLength))
                target[length++] = (byte)':';
            length += WriteGroup(target[length..], ByteOrder.BigEndian.ReadUInt16(address, 2 * group));
        }

        return length;
    }

    private static int WriteGroup(Span<byte> target, ushort group)
    {
        int digits = HexDigits[group >> 12] | (HexDigits[(group >> 8) & 15] << 8) | (HexDigits[(group >> 4) & 15] << 16) | (HexDigits[group & 15] << 24);
        int count = (BitOperations.Log2(group) >> 2) + 1;
        BinaryPrimitives.WriteInt32LittleEndian(target, digits >> (8 * (4 - count)));
        return count;
    }
}
