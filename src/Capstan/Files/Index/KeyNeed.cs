namespace Capstan.Files.Index;

/// <summary>The keys that a packet must have to match a filter. Having them does not make it match.</summary>
internal abstract record KeyNeed;

/// <summary>Any key in some ranges, which are sorted by kind and then by their start.</summary>
internal sealed record AnyKey(KeyRange[] Ranges) : KeyNeed
{
    public static AnyKey Of(IEnumerable<KeyRange> ranges)
    {
        KeyRange[] sorted = [.. ranges];
        Array.Sort(sorted, static (left, right) => left.Kind != right.Kind ? left.Kind - right.Kind : left.Low.CompareTo(right.Low));
        return new(sorted);
    }
}

/// <summary>Needs joined from left to right, as the terms of a filter are.</summary>
internal sealed record JoinedNeeds(KeyNeed First, List<(bool IsAnd, KeyNeed Need)> Rest) : KeyNeed;

/// <summary>Both ends are included.</summary>
internal readonly record struct KeyRange(KeyKind Kind, UInt128 Low, UInt128 High);
