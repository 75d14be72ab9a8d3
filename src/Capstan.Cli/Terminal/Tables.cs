namespace Capstan.Cli.Terminal;

/// <summary>The one look of our tables. Cells are escaped and never read as markup.</summary>
internal static class Tables
{
    /// <summary>Labelled lines. Those without a value are left out.</summary>
    public static TextTable Facts(IEnumerable<(string Label, string? Value)> facts) => new(
        [.. facts.Where(static fact => fact.Value is not null).Select(static fact => (string[])[fact.Label, SafeText.Escape(fact.Value!)])],
        [false, false],
        hasHeadings: false);

    /// <summary>Rows under headings. A heading that starts with &gt; aligns its column right, and a column with no values is left out.</summary>
    public static TextTable Columns(string[] headings, IReadOnlyList<string?[]> rows)
    {
        int[] shown = [.. Enumerable.Range(0, headings.Length).Where(column => rows.Any(row => row[column] is not null))];
        string[] Cells(string?[] row) => Array.ConvertAll(shown, column => SafeText.Escape(row[column] ?? "-"));
        return new(
            [Array.ConvertAll(shown, column => headings[column].TrimStart('>')), .. rows.Select(Cells)],
            Array.ConvertAll(shown, column => headings[column].StartsWith('>')),
            hasHeadings: true);
    }

    /// <summary>A byte count in decimal units, with the exact number where that is rounded.</summary>
    public static string Size(long bytes) => bytes switch
    {
        < 10_000 => $"{bytes:N0} bytes",
        < 1_000_000 => $"{bytes / 1e3:F1} kB ({bytes:N0} bytes)",
        < 1_000_000_000 => $"{bytes / 1e6:F1} MB ({bytes:N0} bytes)",
        _ => $"{bytes / 1e9:F2} GB ({bytes:N0} bytes)",
    };
}
