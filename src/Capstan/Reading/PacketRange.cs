using System.Globalization;

namespace Capstan;

/// <summary>A range of packet numbers, which count from 1.</summary>
/// <param name="First">The first number in it.</param>
/// <param name="Last">The last number in it.</param>
public readonly record struct PacketRange(long First, long Last)
{
    /// <summary>Parses a list such as <c>1-100,250,900-</c>.</summary>
    /// <exception cref="FormatException">The text is not such a list.</exception>
    public static IReadOnlyList<PacketRange> ParseList(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        return [.. text.Split(',', StringSplitOptions.TrimEntries).Select(Parse)];
    }

    private static PacketRange Parse(string text)
    {
        // Word processors turn the hyphen into an en dash.
        string[] ends = text.Split(['-', '\u2013'], StringSplitOptions.TrimEntries);
        long first = 0, last = long.MaxValue;
        if (ends.Length > 2 || !TryParse(ends[0], out first) || (ends[^1].Length > 0 && !TryParse(ends[^1], out last)))
            throw new FormatException($"'{text}' is not a packet number or range; write them as in 1-100,250,900-");
        if (first == 0)
            throw new FormatException("packets are numbered from 1");
        return first <= last ? new PacketRange(first, last) : throw new FormatException($"the range '{text}' runs backwards");
    }

    private static bool TryParse(string text, out long number) => long.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out number);
}
