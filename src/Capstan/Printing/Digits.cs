using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.CompilerServices;

namespace Capstan.Printing;

/// <summary>Writes decimal numbers eight digits at a time, with no branch on their count, which a processor cannot predict.</summary>
internal static class Digits
{
    /// <summary>The room that a target needs. Bytes past the number are overwritten.</summary>
    public const int Room = 24;

    private const uint EightPlaces = 100_000_000;
    private const ulong Zeros = 0x3030_3030_3030_3030;

    /// <summary>Returns the count of digits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Write(Span<byte> target, ulong number) => number < EightPlaces ? WriteShort(target, (uint)number) : WriteLong(target, number);

    /// <summary>Writes a number below a billion as nine digits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void WriteNine(Span<byte> target, uint number)
    {
        uint first = number / EightPlaces;
        target[0] = (byte)('0' + first);
        BinaryPrimitives.WriteUInt64LittleEndian(target[1..], Spread(number - (first * EightPlaces)) | Zeros);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int WriteShort(Span<byte> target, uint number)
    {
        ulong digits = Spread(number);
        int leadingZeros = BitOperations.TrailingZeroCount(digits | (1UL << 56)) >> 3;
        BinaryPrimitives.WriteUInt64LittleEndian(target, (digits | Zeros) >> (8 * leadingZeros));
        return 8 - leadingZeros;
    }

    private static int WriteLong(Span<byte> target, ulong number)
    {
        ulong high = number / EightPlaces;
        int length = Write(target, high);
        BinaryPrimitives.WriteUInt64LittleEndian(target[length..], Spread((uint)(number - (high * EightPlaces))) | Zeros);
        return length + 8;
    }

    /// <summary>A byte for each of eight digits, the first lowest. Each step halves every lane, and divides by multiplying.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Spread(uint number)
    {
        uint high = number / 10_000;
        ulong fours = high | ((ulong)(number - (high * 10_000)) << 32);
        ulong hundreds = ((fours * 10_486) >> 20) & 0x0000_007F_0000_007F;
        ulong twos = hundreds | ((fours - (hundreds * 100)) << 16);
        ulong tens = ((twos * 103) >> 10) & 0x000F_000F_000F_000F;
        return tens | ((twos - (tens * 10)) << 8);
    }
}
