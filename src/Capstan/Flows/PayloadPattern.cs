using System.Text;
using Capstan.Flows.Patterns;

namespace Capstan;

/// <summary>
/// Bytes or a regular expression to look for in payloads. The time of a search is linear in the bytes, whatever the pattern. Threads can share
/// it.
/// </summary>
/// <example><code>
/// var selector = new PacketSelector { Payload = PayloadPattern.Contains("Host: ").And(PayloadPattern.Matches("^(GET|POST) ")) };
/// long requests = selector.Count(reader);
/// </code></example>
public sealed class PayloadPattern
{
    /// <summary>The bytes of the longest text or expression, and how many of them can be joined.</summary>
    internal const int MaxLength = 1024, MaxTerms = 16;

    private readonly PatternTerm[] _terms;

    /// <summary>Plain bytes come first, as they are the quickest to rule a payload out.</summary>
    private PayloadPattern(params IEnumerable<PatternTerm> terms)
    {
        _terms = [.. terms.OrderBy(static term => term.IsExpression)];
        LongestTerm = _terms.Max(static term => term.Source.Length);
    }

    internal ReadOnlySpan<PatternTerm> Terms => _terms;

    internal bool HasExpression => _terms[^1].IsExpression;

    internal int LongestTerm { get; }

    /// <summary>Looks for a text, in UTF-8 and in the same case.</summary>
    /// <exception cref="FormatException">It is empty, or longer than 1,024 bytes.</exception>
    public static PayloadPattern Contains(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        return Contains(Encoding.UTF8.GetBytes(text));
    }

    /// <summary>Looks for bytes.</summary>
    /// <inheritdoc cref="Contains(string)" path="/exception"/>
    public static PayloadPattern Contains(ReadOnlySpan<byte> bytes) => new(new PatternTerm(bytes, isExpression: false));

    /// <summary>
    /// Looks for a regular expression in .NET's syntax. A dot is any byte, <c>\xNN</c> is that byte, and text beyond ASCII stands for its UTF-8.
    /// </summary>
    /// <exception cref="FormatException">
    /// It is wrong, empty or longer than 1,024 bytes, or it needs backtracking, as backreferences and lookaround do.
    /// </exception>
    public static PayloadPattern Matches(string expression)
    {
        ArgumentNullException.ThrowIfNull(expression);
        return new(new PatternTerm(Encoding.UTF8.GetBytes(expression), isExpression: true));
    }

    /// <summary>A pattern that needs both this and another, each at any place.</summary>
    /// <exception cref="FormatException">Together they have more than 16 texts and expressions.</exception>
    public PayloadPattern And(PayloadPattern other)
    {
        ArgumentNullException.ThrowIfNull(other);
        return _terms.Length + other._terms.Length <= MaxTerms
            ? new([.. _terms, .. other._terms])
            : throw new FormatException($"a search can have at most {MaxTerms} texts and expressions");
    }

    /// <summary>Whether a payload has it. An empty payload has no pattern.</summary>
    public bool IsMatch(ReadOnlySpan<byte> payload)
    {
        foreach (PatternTerm term in _terms)
        {
            if (payload.IsEmpty || !term.IsIn(payload))
                return false;
        }

        return true;
    }

    /// <summary>As in <c>contains 'Host' and matches '^GET'</c>.</summary>
    public override string ToString() => string.Join(" and ", _terms.Select(static term => term.ToString()));

    /// <summary>Removes the packets whose payload lacks it, on any thread.</summary>
    internal void Apply(PacketBatch batch, TunnelPorts? tunnels)
    {
        // A payload is a part of its packet, so a packet that lacks the bytes need not be decoded.
        ReadOnlySpan<byte> needed = _terms[0].IsExpression ? default : _terms[0].Source, buffer = batch.Buffer;
        int kept = 0;
        foreach (ref readonly PacketRecord record in batch.Records)
        {
            if (ByteSearch.Contains(buffer.Slice(record.DataStart, record.CapturedLength), needed) && IsMatch(batch.View(record).DecodeTo(tunnels).Payload))
                batch.RecordArray[kept++] = record;
        }

        batch.Count = kept;
    }
}
