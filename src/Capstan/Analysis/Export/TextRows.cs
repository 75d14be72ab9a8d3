using System.Text;
using Capstan.Printing;

namespace Capstan.Analysis.Export;

/// <summary>Rows of CSV or JSON Lines.</summary>
internal sealed class TextRows(PacketColumn[] columns, bool isJson, TextBudget? budget = null) : TableRows
{
    private readonly Cell[] _cells = [.. columns.Select((column, index) => new Cell(column, isJson ? KeyOf(column, index) : []))];

    // A row of one empty cell would be an empty line, which readers skip.
    private readonly byte[] _absent = isJson ? [.. "null"u8] : columns.Length == 1 ? [.. "\"\""u8] : [];

    public TextBuffer Text { get; } = new(budget);

    public override int Room => Text.Room;

    public override void Clear() => (Text.Length, Count) = (0, 0);

    public override void Add(in ExportRow row)
    {
        if (isJson)
            AddJson(row);
        else
            AddCsv(row);
        Count++;
    }

    private static byte[] KeyOf(PacketColumn column, int index) => Encoding.UTF8.GetBytes($"{(index == 0 ? '{' : ',')}\"{column}\":");

    private void AddCsv(in ExportRow row)
    {
        TextBuffer text = Text;
        int start = text.Length;
        foreach (Cell cell in _cells)
        {
            if (cell.ReadNumber is not { } read)
                AppendText(cell, row);
            else if (read(row) is { } number)
                text.Append(number);
            text.Append(',');
        }

        if (--text.Length == start)
            text.Append(_absent);
        text.Append("\r\n"u8);
    }

    private void AddJson(in ExportRow row)
    {
        TextBuffer text = Text;
        foreach (Cell cell in _cells)
        {
            int start = text.Append(cell.Key).Length;
            if (cell.ReadNumber is { } read)
            {
                _ = read(row) is { } number ? text.Append(number) : text.Append("null"u8);
                continue;
            }

            text.Append('"');
            AppendText(cell, row);
            if (text.Length > start + 1)
            {
                text.Append('"');
                continue;
            }

            text.Length = start;
            text.Append(_absent);
        }

        text.Append("}\n"u8);
    }

    /// <summary>Appends a cell of CSV or the inside of a JSON string, or nothing if the value is absent.</summary>
    private void AppendText(Cell cell, in ExportRow row)
    {
        PacketColumn column = cell.Column;
        if (column.AppendText is { } append)
        {
            append(row, Text);
        }
        else if (column.ReadString is { } read)
        {
            if (read(row) is { Length: > 0 } value)
                Text.Append(ReferenceEquals(value, cell.LastValue) ? cell.LastText!.Written : Escape(cell, value));
        }
        else if (column.ReadBytes is { } readBytes)
        {
            Text.AppendHex(readBytes(row));
        }
        else if (row.Packet.HasTimestamp)
        {
            Text.Append(row.Packet.Timestamp);
        }
    }

    private ReadOnlySpan<byte> Escape(Cell cell, string value)
    {
        TextBuffer text = cell.LastText ??= new(budget);
        (cell.LastValue, text.Length) = (value, 0);
        if (CsvText.IsPlain(text.Append(value).Written))
            return text.Written;

        // The way through UTF-8 replaces half a surrogate pair, which a file's name can have.
        string whole = Encoding.UTF8.GetString(text.Written);
        text.Length = 0;
        if (isJson)
            text.AppendInsideJson(whole);
        else
            CsvText.AppendQuoted(text, whole);
        return text.Written;
    }

    /// <summary>A column with its last text, since a file's or an interface's name comes again in every row.</summary>
    private sealed class Cell(PacketColumn column, byte[] key)
    {
        public PacketColumn Column { get; } = column;

        public PacketColumn.NumberReader? ReadNumber { get; } = column.ReadNumber;

        public byte[] Key { get; } = key;

        public string? LastValue { get; set; }

        public TextBuffer? LastText { get; set; }
    }
}
