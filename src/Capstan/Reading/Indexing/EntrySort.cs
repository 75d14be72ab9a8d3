using System.Numerics;

namespace Capstan.Reading.Indexing;

/// <summary>A radix sort of the entries of a <see cref="KeyList"/>. It is stable, so each key's granules stay in order.</summary>
internal static class EntrySort
{
    private const int MostDigitBits = 11;

    /// <summary>Sorts by way of two spans as long as the entries, of which the second can be the entries themselves.</summary>
    public static ReadOnlySpan<ulong> ByKey(ReadOnlySpan<ulong> entries, Span<ulong> first, Span<ulong> second)
    {
        ulong differing = 0;
        foreach (ulong entry in entries)
            differing |= entry ^ entries[0];

        int bits = 64 - BitOperations.LeadingZeroCount(differing >> KeyList.KeyShift);
        int passes = (bits + MostDigitBits - 1) / MostDigitBits, digitBits = passes == 0 ? 0 : (bits + passes - 1) / passes;
        Span<int> ends = stackalloc int[1 << digitBits];
        for (int pass = 0; pass < passes; pass++)
        {
            Span<ulong> target = pass % 2 == 0 ? first : second;
            ByDigit(entries, target, KeyList.KeyShift + (pass * digitBits), ends);
            entries = target;
        }

        return entries;
    }

    private static void ByDigit(ReadOnlySpan<ulong> entries, Span<ulong> sorted, int shift, Span<int> ends)
    {
        int mask = ends.Length - 1;
        ends.Clear();
        foreach (ulong entry in entries)
            ends[(int)(entry >> shift) & mask]++;

        int start = 0;
        foreach (ref int end in ends)
            (end, start) = (start, start + end);
        foreach (ulong entry in entries)
            sorted[ends[(int)(entry >> shift) & mask]++] = entry;
    }
}
