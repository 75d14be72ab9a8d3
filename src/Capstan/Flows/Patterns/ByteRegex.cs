using System.Buffers;
using System.Collections.Concurrent;
using System.Text;
using System.Text.RegularExpressions;

namespace Capstan.Flows.Patterns;

/// <summary>A regular expression over bytes, each taken as the Latin-1 character of its value. It never backtracks.</summary>
internal sealed class ByteRegex
{
    /// <summary>The bytes after a match that settle it: <c>\b</c> looks at one, and <c>$</c> also holds before a last line feed.</summary>
    public const int Lookahead = 2;

    private readonly Engines _toEnd, _beforeEnd;

    /// <summary>The engine skips ahead to plain text only if its case is fixed, and is several times slower otherwise.</summary>
    private readonly SearchValues<string>? _caselessStart;

    /// <exception cref="FormatException">The expression is wrong, or cannot be run in linear time.</exception>
    public ByteRegex(string expression)
    {
        try
        {
            // Parsed as it was typed, so that a mistake is told at its own place.
            _ = new Regex(expression);
            string pattern = ByteSyntax.Translate(expression);
            _toEnd = new(pattern);
            if (ByteSyntax.CaselessStart(expression) is [_, _, ..] text)
                _caselessStart = SearchValues.Create([text.ToString()], StringComparison.OrdinalIgnoreCase);

            // The line feed ends a comment that the expression may end in, and (?x) keeps it from being matched.
            _beforeEnd = new($"(?:{pattern}(?x)\n).{{{Lookahead}}}");
        }
        catch (RegexParseException error)
        {
            string reason = error.Message.Split($"at offset {error.Offset}. ")[^1].TrimEnd('.');
            throw new FormatException($"the expression is wrong at offset {error.Offset}: {reason}", error);
        }
        catch (NotSupportedException error)
        {
            throw new FormatException(
                "the expression cannot be searched in linear time: leave out backreferences, lookaround, atomic groups, conditions and \\G, "
                + "and keep counts such as {1000} small",
                error);
        }
    }

    /// <param name="bytes">Where to look.</param>
    /// <param name="start">Where a match can begin. Earlier bytes are only what <c>^</c> and <c>\b</c> see.</param>
    /// <param name="goesOn">Whether more bytes may follow, so that a match counts only with <see cref="Lookahead"/> bytes after it.</param>
    public bool IsIn(ReadOnlySpan<byte> bytes, int start, bool goesOn)
    {
        char[] buffer = ArrayPool<char>.Shared.Rent(bytes.Length);
        ReadOnlySpan<char> text = buffer.AsSpan(0, Encoding.Latin1.GetChars(bytes, buffer));
        bool isFound = (_caselessStart is null || text.ContainsAny(_caselessStart)) && (goesOn ? _beforeEnd : _toEnd).IsMatch(text, start);
        ArrayPool<char>.Shared.Return(buffer);
        return isFound;
    }

    /// <summary>A <see cref="Regex"/> keeps working memory for one caller and allocates it anew for any other, so each thread borrows its own.</summary>
    private sealed class Engines(string pattern)
    {
        private readonly ConcurrentBag<Regex> _idle = [Create(pattern)];

        public bool IsMatch(ReadOnlySpan<char> text, int start)
        {
            Regex regex = _idle.TryTake(out Regex? idle) ? idle : Create(pattern);
            bool isFound = regex.IsMatch(text, start);
            _idle.Add(regex);
            return isFound;
        }

        private static Regex Create(string pattern) =>
            new(pattern, RegexOptions.NonBacktracking | RegexOptions.Singleline | RegexOptions.CultureInvariant, Regex.InfiniteMatchTimeout);
    }
}
