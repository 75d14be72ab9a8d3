using System.Runtime.Intrinsics;
using System.Text;
using Capstan.Printing;

namespace Capstan.Analysis.Export;

/// <summary>Rows of CSV or JSON Lines.</summary>
internal sealed class TextRows(PacketColumn[] columns, bool isJson, TextBudget? budget = null) : TableRows
{
    /// <summary>The longest key with its punctuation fits two vectors.</summary>
    private const int KeyRoom = 32;

    private readonly Cell[] _cells = [.. columns.Select(static (column, index) => new Cell(column, $"{(index == 0 ? '{' : ',')}\"{column}\":"))];

    /// <summary>Room for a whole row, so that its position can stay in a register. Longer values make room anew.</summary>
    private readonly int _rowRoom = (columns.Length + 1) * (KeyRoom + PacketColumn.TextRoom + 2);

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

    private void AddCsv(in ExportRow row)
    {
        Span<byte> target = Text.Reserve(_rowRoom);
        (int start, int at) = (Text.Length, 0);
        foreach (Cell cell in _cells)
        {
            if (cell.ReadNumber is { } read)
            {
                if (read(row) is { } number)
                    at += Digits.Write(target[at..], number);
            }
            else if (cell.WriteText is { } write)
            {
                at += write(row, target[at..]);
            }
            else if (TextOf(cell, row) is { IsEmpty: false } text)
            {
                target = Text.Advance(at).Append(text).Reserve(_rowRoom);
                at = 0;
            }

            target[at++] = (byte)',';
        }

        // A row of one empty cell would be an empty line, which readers skip.
        if (Text.Advance(at - 1).Length == start)
            Text.Append("\"\""u8);
        Text.Append("\r\n"u8);
    }

    private void AddJson(in ExportRow row)
    {
        Span<byte> target = Text.Reserve(_rowRoom);
        int at = 0;
        foreach (Cell cell in _cells)
        {
            cell.KeyStart.CopyTo(target[at..]);
            cell.KeyEnd.CopyTo(target[(at + (KeyRoom / 2))..]);
            at += cell.KeyLength;
            if (cell.ReadNumber is { } read)
            {
                at += read(row) is { } number ? Digits.Write(target[at..], number) : WriteNull(target[at..]);
            }
            else if (cell.WriteText is { } write)
            {
                int length = write(row, target[(at + 1)..]);
                target[at] = target[at + 1 + length] = (byte)'"';
                at += length > 0 ? length + 2 : WriteNull(target[at..]);
            }
            else if (TextOf(cell, row) is { IsEmpty: false } text)
            {
                target = Text.Advance(at).Append('"').Append(text).Append('"').Reserve(_rowRoom);
                at = 0;
            }
            else
            {
                at += WriteNull(target[at..]);
            }
        }

        Text.Advance(at).Append("}\n"u8);
    }

    private static int WriteNull(Span<byte> target)
    {
        "null"u8.CopyTo(target);
        return 4;
    }

    /// <summary>A value of any length, as a cell of CSV or the inside of a JSON string; empty if it is absent.</summary>
    private ReadOnlySpan<byte> TextOf(Cell cell, in ExportRow row)
    {
        if (cell.Column.ReadString is { } read)
            return read(row) is not { Length: > 0 } value ? default : ReferenceEquals(value, cell.LastValue) ? cell.LastText!.Written : Escape(cell, value);

        TextBuffer hex = cell.LastText ??= new(budget);
        hex.Length = 0;
        return hex.AppendHex(cell.Column.ReadBytes!(row)).Written;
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
    private sealed class Cell
    {
        public Cell(PacketColumn column, string jsonKey)
        {
            (Column, ReadNumber, WriteText) = (column, column.ReadNumber, column.WriteText);
            Span<byte> key = stackalloc byte[KeyRoom];
            KeyLength = Encoding.UTF8.GetBytes(jsonKey, key);
            (KeyStart, KeyEnd) = (Vector128.Create<byte>(key), Vector128.Create<byte>(key[(KeyRoom / 2)..]));
        }

        public PacketColumn Column { get; }

        public PacketColumn.NumberReader? ReadNumber { get; }

        public PacketColumn.TextWriter? WriteText { get; }

        public Vector128<byte> KeyStart { get; }

        public Vector128<byte> KeyEnd { get; }

        public int KeyLength { get; }

        public string? LastValue { get; set; }

        public TextBuffer? LastText { get; set; }
    }
}
