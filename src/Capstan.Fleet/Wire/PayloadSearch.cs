using System.Text;

namespace Capstan.Fleet.Wire;

/// <summary>A payload pattern as it travels.</summary>
/// <param name="Terms">The bytes to find, and the expressions in UTF-8.</param>
/// <param name="Tunnels">The ports beside the usual ones if the innermost payload is meant, else null.</param>
internal sealed record PayloadSearch(IReadOnlyList<(bool IsExpression, byte[] Source)> Terms, IReadOnlyList<(TunnelKind Kind, int Port)>? Tunnels)
{
    public static PayloadSearch Read(FieldReader fields) => new(
        fields.List(PayloadPattern.MaxTerms, () => (fields.Flag(), fields.Bytes(PayloadPattern.MaxLength).ToArray())) is [_, ..] terms
            ? terms
            : throw new InvalidDataException(),
        fields.Flag() ? TunnelList.Read(fields) : null);

    /// <exception cref="FormatException">A term is empty or wrong.</exception>
    public PayloadPattern Parse() => Terms
        .Select(static term => term.IsExpression ? PayloadPattern.Matches(Encoding.UTF8.GetString(term.Source)) : PayloadPattern.Contains(term.Source))
        .Aggregate(static (all, next) => all.And(next));

    public void Write(FieldWriter fields)
    {
        fields.List(Terms, term => fields.Flag(term.IsExpression).Bytes(term.Source)).Flag(Tunnels is not null);
        if (Tunnels is not null)
            fields.Tunnels(Tunnels);
    }
}
