using System.Text;

namespace Capstan.Flows.Patterns;

/// <summary>One text or expression of a <see cref="PayloadPattern"/>.</summary>
internal sealed class PatternTerm
{
    private readonly ByteRegex? _expression;

    public PatternTerm(ReadOnlySpan<byte> source, bool isExpression)
    {
        if (source.IsEmpty)
            throw new FormatException("the pattern is empty");
        if (source.Length > PayloadPattern.MaxLength)
            throw new FormatException($"the pattern has {source.Length} bytes, and the most is {PayloadPattern.MaxLength}");
        Source = source.ToArray();
        _expression = isExpression ? new(Encoding.UTF8.GetString(source)) : null;
    }

    /// <summary>The bytes to find, or the expression in UTF-8.</summary>
    public byte[] Source { get; }

    public bool IsExpression => _expression is not null;

    /// <inheritdoc cref="ByteRegex.IsIn"/>
    public bool IsIn(ReadOnlySpan<byte> bytes, int start = 0, bool goesOn = false) =>
        _expression?.IsIn(bytes, start, goesOn) ?? ByteSearch.Contains(bytes[start..], Source);

    public override string ToString() => $"{(IsExpression ? "matches" : "contains")} '{Encoding.UTF8.GetString(Source)}'";
}
