using Capstan.Cli.Terminal;

namespace Capstan.Cli.Reports;

/// <summary>Plain text, with the number that it sorts by. A share is also drawn as a bar, and a filter is shown only on the page.</summary>
internal sealed record Cell(string? Text, double? Value = null, bool IsShare = false, bool IsFilter = false, bool IsName = false)
{
    public static implicit operator Cell(string? text) => new(text);

    public static Cell Count(decimal? count, bool isLowerBound = false) => new(count is null ? null : $"{(isLowerBound ? "≥" : "")}{count:N0}", (double?)count);

    public static Cell Share(long part, long whole) => new($"{100.0 * part / Math.Max(1, whole):F1}%", 100.0 * part / Math.Max(1, whole), IsShare: true);

    /// <summary>It can be long and have no spaces, so the page breaks it anywhere.</summary>
    public static Cell Name(string? name) => new(name, IsName: true);

    public static Cell Filter(string filter) => new(filter, IsFilter: true);
}

/// <summary>A table for the terminal and for the page. Headings are as in <see cref="Tables.Columns"/>.</summary>
internal sealed record ReportTable(string Title, string[] Headings, IReadOnlyList<Cell[]> Rows, string? Note = null)
{
    /// <summary>Whether two such tables fit side by side on the page.</summary>
    public bool IsNarrow { get; init; }

    public void Print()
    {
        if (Rows.Count == 0)
            return;

        StandardStreams.Print($"\n{Title}\n");
        StandardStreams.Print(Tables.Columns(Headings, [.. Rows.Select(static row => row.Select(static cell => cell.IsFilter ? null : cell.Text).ToArray())]));
        if (Note is not null)
            StandardStreams.Print(Note + "\n");
    }
}
