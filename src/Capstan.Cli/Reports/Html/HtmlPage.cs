using System.Net;
using System.Text;

namespace Capstan.Cli.Reports.Html;

/// <summary>One self-contained page. Every string that it is given is text, never markup.</summary>
internal sealed class HtmlPage
{
    private readonly StringBuilder _html = new();

    /// <summary>Marks our own style and script as the only ones that may run. A hash would need the system's OpenSSL.</summary>
    private readonly string _nonce = Guid.NewGuid().ToString("N");

    public HtmlPage(string title, string subject) => Add(
        $"""
        <!DOCTYPE html>
        <html lang="en">
        <head>
        <meta charset="utf-8">
        <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'nonce-{_nonce}'; script-src 'nonce-{_nonce}'; base-uri 'none'; form-action 'none'">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <title>{Escape(title)}: {Escape(subject)}</title>
        <style nonce="{_nonce}">
        {ReadResource("page.css")}</style>
        </head>
        <body>
        <header><h1>{Escape(title)} <span>{Escape(subject)}</span></h1><p>Capstan</p></header>
        <main>
        """);

    public static string Escape(string text) => WebUtility.HtmlEncode(SafeText.Escape(text));

    public void AddFigures(params (string Label, string Value)[] figures) =>
        Add($"<dl>{string.Concat(figures.Select(static figure => $"<div><dt>{Escape(figure.Label)}</dt><dd>{Escape(figure.Value)}</dd></div>"))}</dl>");

    public void AddNote(string? note)
    {
        if (note is not null)
            Add($"<p class=\"note\">{Escape(note)}</p>");
    }

    public void AddChart(string title, TimelineChart chart, string? note = null)
    {
        Add($"<section><h2>{Escape(title)} <span>{Escape(chart.Caption)}</span></h2>");
        Add(chart.ToSvg(title));
        AddNote(note);
        Add("</section>");
    }

    public void AddTable(ReportTable table)
    {
        if (table.Rows.Count == 0)
            return;

        string Align(int column) => table.Headings[column].StartsWith('>') ? " class=\"number\"" : "";
        Add($"<section{(table.IsNarrow ? " class=\"narrow\"" : "")}><h2>{Escape(table.Title)}</h2>");
        AddNote(table.Note);
        IEnumerable<string> headings = table.Headings.Select((heading, column) => $"<th{Align(column)}><button>{Escape(heading.TrimStart('>'))}</button></th>");
        Add($"<div class=\"scroll\"><table><thead><tr>{string.Concat(headings)}</tr></thead><tbody>");
        foreach (Cell[] row in table.Rows)
            Add($"<tr>{string.Concat(row.Select((cell, column) => $"<td{Align(column)}{Attributes(cell)}>{Content(cell)}</td>"))}</tr>");
        Add("</tbody></table></div></section>");
    }

    public string Finish()
    {
        Add($"</main>\n<script nonce=\"{_nonce}\">\n{ReadResource("page.js")}</script>\n</body>\n</html>");
        return _html.ToString();
    }

    private static string Attributes(Cell cell) => cell.IsName ? " class=\"name\"" : cell.Value is { } value ? $" data-value=\"{value}\"" : "";

    private static string Content(Cell cell) => (cell, Escape(cell.Text ?? "-")) switch
    {
        ({ IsFilter: true }, string text) => $"<span class=\"filter\"><input readonly aria-label=\"Filter\" value=\"{text}\"><button>Copy</button></span>",
        ({ IsShare: true }, string text) => $"{text}<progress max=\"100\" value=\"{cell.Value:F1}\"></progress>",
        (_, string text) => text,
    };

    private static string ReadResource(string name)
    {
        using var reader = new StreamReader(typeof(HtmlPage).Assembly.GetManifestResourceStream(name)!);
        return reader.ReadToEnd();
    }

    private void Add(string markup) => _html.Append(markup).Append('\n');
}
