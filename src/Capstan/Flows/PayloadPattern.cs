using System.Text;
using System.Text.RegularExpressions;

namespace Capstan;

/// <summary>Bytes or a regular expression to look for in payloads. The time of a search is linear in the bytes, whatever the pattern.</summary>
public sealed class PayloadPattern
{
    /// <summary>The longest pattern.</summary>
    internal const int MaxLength = 1024;

    private readonly byte[]? _bytes;
    private readonly Regex? _expression;

    private PayloadPattern(byte[]? bytes, Regex? expression) => (_bytes, _expression) = (bytes, expression);

    /// <summary>Looks for a text, in UTF-8.</summary>
    public static PayloadPattern Contains(string text) => new(Encoding.UTF8.GetBytes(text), null);

    /// <summary>Whether a payload has it.</summary>
    public bool IsMatch(ReadOnlySpan<byte> payload) => _expression is null && payload.IndexOf(_bytes) >= 0;
}
