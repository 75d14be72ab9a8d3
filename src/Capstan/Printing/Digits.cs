using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.CompilerServices;

namespace Capstan.Printing;

/// <summary>Writes decimal numbers several digits at a time, with few branches on their count, which a processor cannot predict.</summary>
internal static class Digits
{
    /// <summary>The room that a target needs. Bytes past the number are overwritten.</summary>
    public const int Room = 48;

    private const uint ThreePlaces = 1000, EightPlaces = 100_000_000;
    private const ulong Zeros = 0x3030_3030_3030_3030;

    private static readonly uint[] Small = ListSmall();

    /// <summary>The digits of a number below 1000 in the low bytes, the first lowest, and their count in the highest.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Pack(int number) => Small[number];

    /// <summary>Returns the length.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Write(Span<byte> target, ulong number)
    {
        if (number >= ThreePlaces)
            return number < EightPlaces ? WriteShort(target, (uint)number) : WriteLong(target, number);

        uint digits = Pack((int)number);
        BinaryPrimitives.WriteUInt32LittleEndian(target, digits);
        return (int)(digits >> 24);
    }

    /// <inheritdoc cref="Write(Span{byte}, ulong)"/>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Write(Span<byte> target, long number) => number >= 0 ? Write(target, (ulong)number) : WriteNegative(target, number);

    /// <summary>Writes Unix seconds with nine decimals, and returns the length.</summary>
    public static int Write(Span<byte> target, Timestamp time)
    {
        if (time.UnixNanoseconds < 0 || time.UnixNanoseconds > ulong.MaxValue)
            return WriteDistant(target, time);

        ulong nanoseconds = (ulong)time.UnixNanoseconds, seconds = nanoseconds / Timestamp.NanosecondsPerSecond;
        int length = Write(target, seconds);
        target[length] = (byte)'.';
        WriteNine(target[(length + 1)..], (uint)(nanoseconds - (seconds * Timestamp.NanosecondsPerSecond)));
        return length + 10;
    }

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

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static int WriteNegative(Span<byte> target, long number)
    {
        target[0] = (byte)'-';
        return 1 + Write(target[1..], 0 - (ulong)number);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static int WriteDistant(Span<byte> target, Timestamp time)
    {
        time.TryFormat(target, out int length, default, null);
        return length;
    }

    // A plain loop, so that a native build works the table out when it is compiled.
    private static uint[] ListSmall()
    {
        uint[] table = new uint[ThreePlaces];
        for (int number = 0; number < table.Length; number++)
        {
            int digits = 0, count = 0;
            for (int rest = number; rest > 0 || count == 0; rest /= 10, count++)
                digits = (digits << 8) | ('0' + (rest % 10));
            table[number] = (uint)((count << 24) | digits);
        }

        return table;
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
