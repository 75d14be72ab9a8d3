using System.Text;

namespace Capstan.Flows.Patterns;

/// <summary>Rewrites a valid expression for bytes, and refuses what would silently mean something else there.</summary>
internal static class ByteSyntax
{
    public static string Translate(ReadOnlySpan<char> rest)
    {
        var pattern = new StringBuilder();
        for (int classDepth = 0, length; !rest.IsEmpty; rest = rest[length..])
        {
            int backslash = rest is ['\\', > '\x7F', ..] ? 1 : 0;
            if (!char.IsAscii(rest[backslash]))
            {
                Rune.DecodeFromUtf16(rest[backslash..], out Rune rune, out length);
                if (classDepth > 0)
                    throw new FormatException("[...] holds single bytes; for text beyond ASCII write (a|b) instead");
                pattern.Append(BytesOf(rune));
                length += backslash;
                continue;
            }

            RefuseMisleading(rest);
            (length, classDepth) = rest switch
            {
                ['\\', 'c', _, ..] => (3, classDepth),
                ['\\', _, ..] => (2, classDepth),
                ['(', '?', '#', ..] when classDepth == 0 => (Math.Max(1, rest.IndexOf(')')), 0),
                ['[', ..] when classDepth == 0 => (OpeningLength(rest), 1),
                ['-', '[', ..] when classDepth > 0 => (1 + OpeningLength(rest[1..]), classDepth + 1),
                [']', ..] when classDepth > 0 => (1, classDepth - 1),
                _ => (1, classDepth),
            };
            pattern.Append(rest[..length]);
        }

        return pattern.ToString();
    }

    /// <summary>Plain text that every match of an expression such as <c>(?i)host: \w+</c> starts with, in some case; empty if that is not obvious.</summary>
    public static ReadOnlySpan<char> CaselessStart(ReadOnlySpan<char> expression)
    {
        if (!expression.StartsWith("(?i)") || expression.Contains('|'))
            return default;

        // A count may follow, which can make the last character optional.
        ReadOnlySpan<char> rest = expression["(?i)".Length..];
        int end = 0;
        while (end < rest.Length && (char.IsAsciiLetterOrDigit(rest[end]) || " -_:/=@".Contains(rest[end], StringComparison.Ordinal)))
            end++;
        return end == rest.Length ? rest : rest[..Math.Max(0, end - 1)];
    }

    /// <summary>A bracket that comes first in a class does not close it.</summary>
    private static int OpeningLength(ReadOnlySpan<char> rest) => rest is ['[', '^', ']', ..] ? 3 : rest is ['[', '^' or ']', ..] ? 2 : 1;

    /// <summary>As a group, so that a count repeats the whole character, and in which no byte is taken for a letter of another case.</summary>
    private static string BytesOf(Rune rune) => $"(?-i:{string.Concat(Encoding.UTF8.GetBytes(rune.ToString()).Select(static part => $"\\x{part:X2}"))})";

    private static void RefuseMisleading(ReadOnlySpan<char> rest)
    {
        if (rest is ['\\', 'p' or 'P', ..] or (['\\', 'u', ..] and not [_, _, '0', '0', <= '7', ..]))
            throw new FormatException($"\\{rest[1]} is for Unicode, and a payload is bytes; write the text itself, or bytes as \\xNN");
        if (rest is ['[', ':', .. var name] && name.IndexOfAnyExceptInRange('a', 'z') is > 0 and int end && name[end..].StartsWith(":]"))
            throw new FormatException("classes such as [[:digit:]] are not known; write \\d, \\s, \\w or a range such as [a-z]");
    }
}
