using System.Collections;

namespace Capstan.Files.Index;

/// <summary>Finds the parts of a capture that lack the keys which a filter needs.</summary>
internal sealed class KeySearch(IndexFile file, KeyDirectory directory)
{
    /// <summary>Jumps are made by one core. Where over a quarter of so many bytes is wanted, all cores read the whole sooner.</summary>
    private const int CrowdLength = 8 << 20, CrowdedFraction = 4;

    private int _landingSegment;
    private TableCursor? _landings;

    /// <param name="need">The keys.</param>
    /// <param name="readsOnAllCores">Whether to leave out the holes among many wanted granules.</param>
    /// <exception cref="InvalidDataException">A page is damaged.</exception>
    public Hole[] FindHoles(KeyNeed need, bool readsOnAllCores)
    {
        if (directory.Segments is not [.., Segment last])
            return [];

        bool[] wanted = new bool[last.FirstGranule + last.Granules];
        foreach (Segment segment in directory.Segments)
        {
            BitArray found = Find(segment, need);
            for (int granule = found.HasAnySet() ? 0 : found.Length; granule < found.Length; granule++)
                wanted[segment.FirstGranule + granule] |= found[granule];
        }

        if (readsOnAllCores && directory.KeyedLength >= CrowdLength)
            FillCrowds(wanted);
        return ToHoles(wanted);
    }

    private static int Next(bool[] wanted, int start, bool value) => wanted.AsSpan(start).IndexOf(value) is >= 0 and int found ? start + found : wanted.Length;

    private BitArray Find(Segment segment, KeyNeed need)
    {
        if (need is not JoinedNeeds joined)
            return FindAny(segment, ((AnyKey)need).Ranges);

        BitArray found = Find(segment, joined.First);
        foreach ((bool isAnd, KeyNeed next) in joined.Rest)
        {
            if (isAnd && found.HasAnySet())
                found.And(Find(segment, next));
            else if (!isAnd && !found.HasAllSet())
                found.Or(Find(segment, next));
        }

        return found;
    }

    private BitArray FindAny(Segment segment, KeyRange[] ranges)
    {
        var found = new BitArray(segment.Granules);

        // A wide net has most of a table's numbers, and the last few granules are not worth going through them all.
        int untilFull = segment.Granules - (segment.Granules / 32);
        (KeyKind Kind, TableCursor Cursor)? open = null;
        foreach ((KeyKind kind, UInt128 low, UInt128 high) in ranges)
        {
            NumberTable table = segment.Tables[(int)kind];
            if (open?.Kind != kind)
                open = (kind, new TableCursor(file, table));

            TableCursor cursor = open.Value.Cursor;
            int placeBits = Segment.PlaceBits(segment.Granules, table.PlaceShift);
            uint placeMask = (1u << placeBits) - 1;
            UInt128 most = ((high >> table.KeyShift) << placeBits) | placeMask;
            for (bool has = cursor.Reach((low >> table.KeyShift) << placeBits); has && cursor.Current <= most; has = cursor.MoveNext())
            {
                int first = (int)((uint)cursor.Current & placeMask) << table.PlaceShift;
                for (int granule = first; granule < Math.Min(found.Length, first + (1 << table.PlaceShift)); granule++)
                    (untilFull, found[granule]) = (untilFull - (found[granule] ? 0 : 1), true);
                if (untilFull <= 0)
                    return new BitArray(segment.Granules, defaultValue: true);
            }
        }

        return found;
    }

    private void FillCrowds(bool[] wanted)
    {
        int length = Math.Max(1, CrowdLength >> directory.GranuleShift);
        for (int start = 0; start < wanted.Length; start += length)
        {
            Span<bool> part = wanted.AsSpan(start, Math.Min(length, wanted.Length - start));
            if (part.Count(true) * CrowdedFraction > length)
                part.Fill(true);
        }
    }

    private Hole[] ToHoles(bool[] wanted)
    {
        List<Hole> holes = [];
        for (int first = Next(wanted, 0, false), after; first < wanted.Length; first = Next(wanted, after, false))
        {
            after = Next(wanted, first, true);
            long start = first == 0 ? 0 : FindLanding(first)?.Offset ?? directory.KeyedLength;
            Landing? next = FindLanding(after);
            long end = next?.Offset ?? directory.KeyedLength;
            if (start < end)
                holes.Add(new Hole(start, end, next));
        }

        return [.. holes];
    }

    /// <summary>The first packet record in a granule or after it. Granules are asked for in order.</summary>
    private Landing? FindLanding(int granule)
    {
        UInt128 least = new Landing((long)granule << directory.GranuleShift, 0, 0).Number;
        for (; _landingSegment < directory.Segments.Count; (_landingSegment, _landings) = (_landingSegment + 1, null))
        {
            Segment segment = directory.Segments[_landingSegment];
            if (granule >= segment.FirstGranule + segment.Granules)
                continue;
            _landings ??= new TableCursor(file, segment.Landings);
            if (_landings.Reach(least))
                return Landing.Of(_landings.Current);
        }

        return null;
    }
}
