namespace Capstan.Files.Index;

/// <summary>The keys of some consecutive packets. Two segments can share a granule.</summary>
/// <param name="FirstGranule">The granule in which its first record starts.</param>
/// <param name="Granules">How many it touches.</param>
/// <param name="Tables">One for each <see cref="KeyKind"/>, and then that of its landings.</param>
internal sealed record Segment(int FirstGranule, int Granules, NumberTable[] Tables)
{
    /// <summary>The bits of a granule's number.</summary>
    public const int GranuleBits = 24;

    public NumberTable Landings => Tables[Keys.Kinds];

    /// <summary>The bits below the key in a table's numbers, which say where the key occurs.</summary>
    public static int PlaceBits(int granules, int placeShift) => 32 - int.LeadingZeroCount((granules - 1) >> placeShift);
}

/// <summary>Where a sorted set of numbers lies among the pages of an index.</summary>
/// <param name="Offset">The offset of its list of pages.</param>
/// <param name="Pages">How many it has.</param>
/// <param name="Checksum">The checksum of that list.</param>
/// <param name="KeyShift">How many low bits its keys have lost, to make it smaller.</param>
/// <param name="PlaceShift">How many low bits the numbers of its granules have lost.</param>
internal readonly record struct NumberTable(int Offset, int Pages, uint Checksum, byte KeyShift, byte PlaceShift)
{
    /// <summary>A page's first number, offset, length and checksum.</summary>
    public const int PageEntryLength = 28;

    /// <summary>A page ends with the number that takes it to this length.</summary>
    public const int PageLength = 2048, LongestNumber = 19;
}

/// <summary>All that is needed to find a key's pages.</summary>
/// <param name="GranuleShift">A record is in the granule whose number is its offset, shifted right by this.</param>
/// <param name="KeyedLength">The records that start before this offset are in the segments.</param>
/// <param name="Segments">In file order.</param>
internal sealed record KeyDirectory(int GranuleShift, long KeyedLength, IReadOnlyList<Segment> Segments);
