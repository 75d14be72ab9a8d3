using Capstan.Files.Index;

namespace Capstan.Reading.Indexing;

/// <summary>
/// Writes one kind of a segment's keys within a number of bytes. If they do not fit, it drops low bits: of the granules' numbers where the keys
/// are few, and else of the keys, so that neighbours share a list. Either way a search finds more granules, and never fewer.
/// </summary>
/// <param name="pages">Where the tables go.</param>
/// <param name="firstGranule">The segment's first granule.</param>
/// <param name="granules">How many it has.</param>
/// <param name="spare">Two arrays with room for the entries.</param>
internal sealed class TableFitter(PageWriter pages, int firstGranule, int granules, (ulong[] First, ulong[] Second) spare)
{
    /// <summary>With fewer bytes than this for each key, hardly anything would be left to say where it is.</summary>
    private const int LeastBytesPerKey = 4;

    /// <summary>The bits that one byte of a number holds.</summary>
    private const int ByteBits = 7;

    /// <param name="entries">In file order.</param>
    /// <param name="longKeys">For IPv6, the sorted keys that the entries give the positions of.</param>
    /// <param name="budget">It takes more only for a single number.</param>
    /// <param name="earlier">The same table of the segment before. A flood lasts, so what suited that is tried first.</param>
    public NumberTable Write(ReadOnlySpan<ulong> entries, UInt128[]? longKeys, int budget, NumberTable earlier)
    {
        if (earlier is not { KeyShift: 0, PlaceShift: 0 } && 2 * entries.Length > budget
            && TryWrite(Sort(entries, longKeys, earlier.KeyShift), longKeys, earlier.KeyShift, earlier.PlaceShift, budget))
        {
            if (pages.TableLength > 0.7 * budget)
                return pages.FinishTable(earlier.KeyShift, earlier.PlaceShift);
            pages.DiscardTable();
        }

        for (int keyShift = 0; ;)
        {
            ReadOnlySpan<ulong> sorted = Sort(entries, longKeys, keyShift);
            if (TryWrite(sorted, longKeys, keyShift, placeShift: 0, budget))
                return pages.FinishTable(keyShift);

            int[] keysLeft = CountKeysByShift(sorted, longKeys, keyShift);
            int keys = keysLeft[0], harmless = Array.FindIndex(keysLeft, left => left < keys - (keys / 64)) - 1;
            if (harmless >= ByteBits)
            {
                keyShift += harmless;
                continue;
            }

            int placeBits = Segment.PlaceBits(granules, 0);
            for (int placeShift = 1; placeShift <= placeBits && (keys <= 1 || keys <= budget / LeastBytesPerKey); placeShift++)
            {
                if (TryWrite(sorted, longKeys, keyShift, placeShift, budget))
                    return pages.FinishTable(keyShift, placeShift);
            }

            if (keys <= 1)
            {
                TryWrite(sorted, longKeys, keyShift, placeBits, int.MaxValue);
                return pages.FinishTable(keyShift, placeBits);
            }

            keyShift += Array.FindIndex(keysLeft, left => left <= Math.Max(1, Math.Min(budget, keys * 3 / 4)));
        }
    }

    private static UInt128 KeyOf(ulong entry, UInt128[]? longKeys, int keyShift) =>
        longKeys is null ? entry >> KeyList.KeyShift : longKeys[entry >> KeyList.KeyShift] >> keyShift;

    /// <summary>How many keys would be left by each further shift, from 0 on.</summary>
    private static int[] CountKeysByShift(ReadOnlySpan<ulong> sorted, UInt128[]? longKeys, int keyShift)
    {
        int[] left = new int[129];
        for (int index = 1; index < sorted.Length; index++)
        {
            if ((sorted[index] ^ sorted[index - 1]) >> KeyList.KeyShift != 0)
                left[(int)UInt128.Log2(KeyOf(sorted[index], longKeys, keyShift) ^ KeyOf(sorted[index - 1], longKeys, keyShift))]++;
        }

        left[^1] = 1;
        for (int shift = left.Length - 2; shift >= 0; shift--)
            left[shift] += left[shift + 1];
        return left;
    }

    /// <summary>Long keys that the shift makes equal get the position of the first of them.</summary>
    private ReadOnlySpan<ulong> Sort(ReadOnlySpan<ulong> entries, UInt128[]? longKeys, int keyShift)
    {
        Span<ulong> first = spare.First.AsSpan(0, entries.Length), second = spare.Second.AsSpan(0, entries.Length);
        if (keyShift == 0)
            return EntrySort.ByKey(entries, first, second);

        uint[] leaders = new uint[longKeys?.Length ?? 0];
        for (uint position = 1; position < leaders.Length; position++)
            leaders[position] = longKeys![position] >> keyShift == longKeys[position - 1] >> keyShift ? leaders[position - 1] : position;
        for (int index = 0; index < entries.Length; index++)
        {
            ulong key = entries[index] >> KeyList.KeyShift;
            second[index] = ((longKeys is null ? key >> keyShift : leaders[key]) << KeyList.KeyShift) | (uint)entries[index];
        }

        return EntrySort.ByKey(second, first, second);
    }

    private bool TryWrite(ReadOnlySpan<ulong> sorted, UInt128[]? longKeys, int keyShift, int placeShift, int budget)
    {
        const int BetweenChecks = 1024;
        int placeBits = Segment.PlaceBits(granules, placeShift);
        ulong last = ulong.MaxValue, placeMask = (1ul << placeBits) - 1;
        Span<ulong> numbers = stackalloc ulong[BetweenChecks];
        for (int start = 0; start < sorted.Length; start += BetweenChecks)
        {
            int count = 0;
            foreach (ulong entry in sorted.Slice(start, Math.Min(BetweenChecks, sorted.Length - start)))
            {
                uint place = (((uint)entry & KeyList.GranuleMask) - (uint)firstGranule) >> placeShift;
                ulong number = numbers[count] = ((entry >> KeyList.KeyShift) << placeBits) | place;
                count += number == last ? 0 : 1;
                last = number;
            }

            if (longKeys is null)
                pages.Add(numbers[..count]);
            for (int index = 0; longKeys is not null && index < count; index++)
                pages.Add(((longKeys[numbers[index] >> placeBits] >> keyShift) << placeBits) | (numbers[index] & placeMask));
            if (pages.TableLength > budget)
            {
                pages.DiscardTable();
                return false;
            }
        }

        return true;
    }
}
