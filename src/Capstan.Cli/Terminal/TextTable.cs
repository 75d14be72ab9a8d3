using System.Text.RegularExpressions;
using Spectre.Console;
using Spectre.Console.Rendering;

namespace Capstan.Cli.Terminal;

/// <summary>
/// Lays out cells for a width without breaking a word, so that an address, a number or a time can be read and copied whole.
/// Cells wrap at spaces. If that is not enough, the columns are shared out over several tables, whose rows are numbered.
/// </summary>
/// <param name="rows">The cells, escaped already.</param>
/// <param name="alignsRight">For each column, whether it is aligned right.</param>
/// <param name="hasHeadings">Whether the first row is the headings. Otherwise the first column is labels.</param>
internal sealed partial class TextTable(string[][] rows, bool[] alignsRight, bool hasHeadings) : Renderable
{
    private const int Gap = 2, Indent = 2;

    private static readonly Style Label = new(decoration: Decoration.Bold);

    protected override IEnumerable<Segment> Render(RenderOptions options, int maxWidth)
    {
        if (rows.Length == 0 || alignsRight.Length == 0)
            return [];
        if (!hasHeadings)
            return RenderFacts(maxWidth);

        Band[] bands = [.. Fold(maxWidth)];
        return bands is [Band only] ? rows.SelectMany((row, index) => RenderRow(row, only, isHeading: index == 0)) : RenderInParts(maxWidth);
    }

    private static int WidthOf(string text) => new Segment(text).CellCount();

    private static string[] WordsOf(string cell) => cell is ['|', .., '|'] ? [cell] : Break().Split(cell);

    private static int LeastWidthOf(string cell) => WordsOf(cell).Max(WidthOf);

    private static List<string> Wrap(string cell, int width)
    {
        if (WidthOf(cell) <= width)
            return [cell];

        List<string> lines = [];
        foreach (string word in WordsOf(cell))
        {
            if (lines.Count > 0 && WidthOf(lines[^1]) + 1 + WidthOf(word) <= width)
                lines[^1] += " " + word;
            else
                lines.Add(word);
        }

        return lines;
    }

    private IEnumerable<Segment> RenderInParts(int width)
    {
        int digits = $"{rows.Length - 1}".Length;
        foreach (Band band in Fold(width - digits - Gap))
        {
            if (band.FirstColumn > 0)
                yield return Segment.LineBreak;
            for (int index = 0; index < rows.Length; index++)
            {
                string number = (index == 0 ? "#" : $"{index}").PadLeft(digits);
                foreach (Segment segment in RenderRow(rows[index], band with { Indent = digits + Gap }, isHeading: index == 0, number))
                    yield return segment;
            }
        }
    }

    /// <summary>A value that does not fit beside its label goes below it.</summary>
    private IEnumerable<Segment> RenderFacts(int width)
    {
        int labels = rows.Max(static row => WidthOf(row[0])), values = width - labels - Gap;
        return rows.SelectMany(row => LeastWidthOf(row[1]) <= values
            ? RenderRow(row, new(0, 0, [labels, values]))
            : RenderRow(row, new(0, 0, [labels])).Where(_ => row[0].Length > 0)
                .Concat(RenderRow(row, new(1, LeastWidthOf(row[1]) + Indent <= width ? Indent : 0, [width - Indent]))));
    }

    private IEnumerable<Band> Fold(int width)
    {
        int[] Widths(int firstRow, Func<string, int> measure) =>
            [.. alignsRight.Select((_, column) => rows.Skip(firstRow).Select(row => measure(row[column])).DefaultIfEmpty().Max())];
        int[] least = Widths(0, LeastWidthOf), values = Widths(1, WidthOf), whole = Widths(0, WidthOf);
        for (int start = 0, end; start < least.Length; start = end)
        {
            int spare = width - least[start];
            for (end = start + 1; end < least.Length && least[end] + Gap <= spare; end++)
                spare -= least[end] + Gap;

            // Spare room goes to the values first, as a heading is wrapped only once.
            int[] widths = least[start..end];
            spare = Widen(widths, values[start..end], spare);
            Widen(widths, whole[start..end], spare);
            yield return new(start, 0, Array.ConvertAll(widths, column => Math.Min(column, width)));
        }
    }

    /// <summary>Serves the columns that lack least first, and returns the room that is left.</summary>
    private static int Widen(int[] widths, int[] wanted, int spare)
    {
        foreach (int column in Enumerable.Range(0, widths.Length).OrderBy(column => wanted[column] - widths[column]))
        {
            int added = Math.Max(0, Math.Min(wanted[column] - widths[column], spare));
            widths[column] += added;
            spare -= added;
        }

        return spare;
    }

    private IEnumerable<Segment> RenderRow(string[] row, Band band, bool isHeading = false, string number = "")
    {
        List<string>[] cells = [.. band.Widths.Select((width, index) => Wrap(row[band.FirstColumn + index], width))];
        for (int line = 0, lines = cells.Max(static cell => cell.Count); line < lines; line++)
        {
            string margin = line == 0 ? number : "";
            yield return new Segment(margin);
            int blanks = band.Indent - margin.Length;
            for (int index = 0; index < cells.Length; index++)
            {
                int column = band.FirstColumn + index;
                string text = cells[index].ElementAtOrDefault(line) ?? "";
                int padding = Math.Max(0, band.Widths[index] - WidthOf(text));
                yield return Segment.Padding(blanks + (alignsRight[column] ? padding : 0));
                yield return isHeading || (!hasHeadings && column == 0) ? new Segment(text, Label) : new Segment(text);
                blanks = Gap + (alignsRight[column] ? 0 : padding);
            }

            yield return Segment.LineBreak;
        }
    }

    /// <summary>A space, but none between a date, its time and its zone, or between a number and its unit.</summary>
    [GeneratedRegex(@" (?!(?<=[0-9] )([0-9]{2}:[0-9]{2}:[0-9]{2}(?!:)|[+-][0-9]{2}:[0-9]{2}|(UTC|[nµum]?s|[kMGT]?B|[kMGT]?bit/s|bytes|ppm)\b))", RegexOptions.ExplicitCapture)]
    private static partial Regex Break();

    /// <summary>The columns that share a line.</summary>
    private sealed record Band(int FirstColumn, int Indent, int[] Widths);
}
