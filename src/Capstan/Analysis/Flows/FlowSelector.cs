using System.IO.Enumeration;

namespace Capstan.Analysis.Flows;

/// <summary>Selects flows. A flow must meet every condition that is set.</summary>
internal sealed record FlowSelector
{
    /// <summary>The one <see cref="Flow.Number"/> to select.</summary>
    public long? Number { get; init; }

    /// <summary>One of these must fit one of its names, in any letter case: a glob with <c>*</c> or <c>?</c>, or a domain, which includes its subdomains.</summary>
    public IReadOnlyList<string>? Names { get; init; }

    /// <summary>It must be in one of these states.</summary>
    public IReadOnlyList<FlowState>? States { get; init; }

    /// <summary>Whether a flow is selected. Its names and state are final once it has ended.</summary>
    public bool Matches(Flow flow)
    {
        ArgumentNullException.ThrowIfNull(flow);
        return (Number is null || Number == flow.Number) && (States is null || States.Contains(flow.State)) && (Names is null || HasName(flow.Names, Names));
    }

    private static bool HasName(IReadOnlyList<string> names, IReadOnlyList<string> patterns)
    {
        for (int name = 0; name < names.Count; name++)
        {
            for (int pattern = 0; pattern < patterns.Count; pattern++)
            {
                if (Fits(WithoutRoot(names[name]), WithoutRoot(patterns[pattern])))
                    return true;
            }
        }

        return false;
    }

    private static ReadOnlySpan<char> WithoutRoot(ReadOnlySpan<char> name) => name is [_, .., '.'] ? name[..^1] : name;

    private static bool Fits(ReadOnlySpan<char> name, ReadOnlySpan<char> pattern) => pattern.ContainsAny('*', '?')
        ? FileSystemName.MatchesSimpleExpression(pattern, name, ignoreCase: true)
        : name.EndsWith(pattern, StringComparison.OrdinalIgnoreCase)
            && (name.Length == pattern.Length || pattern.StartsWith('.') || name[^(pattern.Length + 1)] == '.');
}
