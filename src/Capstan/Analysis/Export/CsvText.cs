using System.Buffers;
using System.Globalization;
using System.Text;
using Capstan.Printing;

namespace Capstan.Analysis.Export;

/// <summary>Makes text into a cell of RFC 4180 that neither a spreadsheet nor a terminal runs.</summary>
internal static class CsvText
{
    /// <summary>With their full-width forms, which some spreadsheets take as the same.</summary>
    private const string FormulaStarts = "=+-@\uFF1D\uFF0B\uFF0D\uFF20";

    private static readonly SearchValues<byte> Plain = SearchValues.Create("-./0123456789:ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz"u8);

    /// <summary>Whether text that is not empty can be a cell, or the inside of a JSON string, as it is.</summary>
    public static bool IsPlain(ReadOnlySpan<byte> text) => text[0] != '-' && !text.ContainsAnyExcept(Plain);

    public static void AppendQuoted(TextBuffer output, ReadOnlySpan<char> text)
    {
        output.Append(CouldRun(text) ? "\"'"u8 : "\""u8);
        foreach (Rune rune in text.EnumerateRunes())
        {
            if (rune.Value == '"')
                output.Append("\"\""u8);
            else if (Rune.IsControl(rune) && rune.Value is not ('\t' or '\r' or '\n'))
                output.Append(@"\x"u8).AppendHex((ulong)rune.Value, 2);
            else
                output.Length += rune.EncodeToUtf8(output.Reserve(4));
        }

        output.Append('"');
    }

    private static bool CouldRun(ReadOnlySpan<char> text)
    {
        if (text[0] is '\t' or '\r' or '\n')
            return true;
        foreach (char letter in text)
        {
            if (!char.IsWhiteSpace(letter) && char.GetUnicodeCategory(letter) != UnicodeCategory.Format)
                return FormulaStarts.Contains(letter);
        }

        return false;
    }
}
