using System.Numerics;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Capstan.Flows.Patterns;

/// <summary>Finds a word in bytes. The base library tests two of its bytes first, which in text are too often both there; this tests three.</summary>
internal static class ByteSearch
{
    public static bool Contains(ReadOnlySpan<byte> bytes, ReadOnlySpan<byte> word)
    {
        int size = Vector128<byte>.Count, starts = bytes.Length - word.Length + 1;
        if (word.Length < 3 || starts < size)
            return bytes.IndexOf(word) >= 0;

        (int middle, int last, int whole) = (word.Length / 2, word.Length - 1, starts & -size);
        (Vector128<byte> first, Vector128<byte> second, Vector128<byte> third) = (Vector128.Create(word[0]), Vector128.Create(word[middle]), Vector128.Create(word[last]));
        ReadOnlySpan<Vector128<byte>> firsts = Vectors(bytes, 0, whole), seconds = Vectors(bytes, middle, whole)[..firsts.Length], thirds = Vectors(bytes, last, whole)[..firsts.Length];
        for (int index = 0; index < firsts.Length; index++)
        {
            Vector128<byte> hits = Vector128.Equals(firsts[index], first) & Vector128.Equals(seconds[index], second) & Vector128.Equals(thirds[index], third);
            if (hits.ExtractMostSignificantBits() is not 0 and uint places && StartsAtAny(bytes[(index * size)..], places, word))
                return true;
        }

        return bytes[(starts - size)..].IndexOf(word) >= 0;
    }

    private static ReadOnlySpan<Vector128<byte>> Vectors(ReadOnlySpan<byte> bytes, int start, int length) => MemoryMarshal.Cast<byte, Vector128<byte>>(bytes.Slice(start, length));

    private static bool StartsAtAny(ReadOnlySpan<byte> bytes, uint places, ReadOnlySpan<byte> word)
    {
        while (places != 0 && !bytes[BitOperations.TrailingZeroCount(places)..].StartsWith(word))
            places &= places - 1;
        return places != 0;
    }
}
