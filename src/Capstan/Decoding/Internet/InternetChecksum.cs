using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Capstan.Decoding;

/// <summary>The arithmetic of RFC 1071. Sums can be added as ordinary numbers, and folded at the end.</summary>
internal static class InternetChecksum
{
    /// <summary>No lane of 32 bits overflows within so many bytes.</summary>
    private const int LongestRun = 256 << 10;

    /// <summary>The folded sum of big-endian words. An odd last byte is followed by a zero.</summary>
    public static ushort Sum(ReadOnlySpan<byte> bytes)
    {
        // The sum does not depend on the byte order, so it is made in the machine's and turned once.
        ulong sum = 0;
        while (bytes.Length >= 2 * Vector128<byte>.Count)
        {
            int length = Math.Min(bytes.Length, LongestRun) & -Vector128<byte>.Count;
            (Vector128<uint> low, Vector128<uint> high) = (default, default);
            foreach (Vector128<uint> words in MemoryMarshal.Cast<byte, Vector128<uint>>(bytes[..length]))
                (low, high) = (low + (words & Vector128.Create(0xFFFFu)), high + (words >>> 16));
            (Vector128<ulong> first, Vector128<ulong> second) = Vector128.Widen(low + high);
            sum += Vector128.Sum(first + second);
            bytes = bytes[length..];
        }

        foreach (uint words in MemoryMarshal.Cast<byte, uint>(bytes))
            sum += words;
        if ((bytes.Length & 2) != 0)
            sum += MemoryMarshal.Read<ushort>(bytes[(bytes.Length & ~3)..]);
        if ((bytes.Length & 1) != 0)
            sum += (ulong)bytes[^1] << (BitConverter.IsLittleEndian ? 0 : 8);
        return BitConverter.IsLittleEndian ? BinaryPrimitives.ReverseEndianness(Fold(sum)) : Fold(sum);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ushort Fold(ulong sum)
    {
        sum = (sum >> 32) + (uint)sum;
        sum = (sum >> 16) + (ushort)sum;
        sum = (sum >> 16) + (ushort)sum;
        return (ushort)((sum >> 16) + sum);
    }

    /// <summary>The checksum after the sum of what it covers has changed (RFC 1624).</summary>
    public static ushort Adjust(ushort checksum, ulong before, ulong after) => (ushort)~Fold((ushort)~checksum + (ulong)(ushort)~Fold(before) + after);

    public static void SetOfIPv4Header(Span<byte> header)
    {
        header[10..12].Clear();
        BinaryPrimitives.WriteUInt16BigEndian(header[10..], (ushort)~Sum(header));
    }
}
