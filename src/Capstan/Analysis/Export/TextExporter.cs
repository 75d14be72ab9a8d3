using System.Text;
using Capstan.Analysis.Export;
using Capstan.Files;
using Capstan.Files.Compression;
using Capstan.Printing;

namespace Capstan;

/// <summary>The formats of a <see cref="TextExporter"/>.</summary>
public enum TextTableFormat
{
    /// <summary>RFC 4180, with a header. Text that a spreadsheet could run gets an apostrophe before it.</summary>
    Csv,

    /// <summary>One JSON object a line.</summary>
    JsonLines,
}

/// <summary>Writes a row a packet as CSV or JSON Lines, in UTF-8.</summary>
public sealed class TextExporter : PacketExporter
{
    private const int DrainLength = 32 << 10;

    private readonly TextBuffer _text = new();
    private readonly bool _isJson;
    private readonly byte[][] _keys;

    /// <summary>Each column's last text that needed escaping, since a file's or an interface's name comes again in every row.</summary>
    private readonly (byte[] Raw, byte[] Cell)[] _escaped;
    private readonly OutputFile? _file;
    private readonly OutputBuffer _output;

    private TextExporter(string? path, Stream? stream, TextTableFormat format, IEnumerable<PacketColumn>? columns, CaptureCompression compression)
        : base(columns)
    {
        _isJson = format == TextTableFormat.JsonLines;
        _keys = [.. Columns.Select(static (column, index) => Encoding.UTF8.GetBytes($"{(index == 0 ? '{' : ',')}\"{column}\":"))];
        _escaped = new (byte[], byte[])[Columns.Length];
        _file = path is null ? null : OutputFile.Open(path, inPlace: false, appends: false);
        _output = new OutputBuffer(stream ?? _file!.Stream, compression) { KeepsOneMember = true };
        if (!_isJson)
            _text.Append(string.Join(',', Columns.AsEnumerable())).Append("\r\n"u8);
    }

    // A row of one empty cell would be an empty line, which readers skip.
    private ReadOnlySpan<byte> Absent => _isJson ? "null"u8 : Columns.Length == 1 ? "\"\""u8 : default;

    private ReadOnlySpan<byte> Quote => _isJson ? "\""u8 : default;

    /// <summary>Starts a file, compressed if its name ends in .gz, .zst or .lz4. The columns are <see cref="PacketColumn.Default"/> unless given.</summary>
    public static TextExporter Create(string path, TextTableFormat format, IEnumerable<PacketColumn>? columns = null)
    {
        ArgumentException.ThrowIfNullOrEmpty(path);
        return new(path, null, format, columns, Compressors.FromExtension(path));
    }

    /// <summary>Starts a table in a stream, which is left open. The columns are <see cref="PacketColumn.Default"/> unless given.</summary>
    public static TextExporter Create(Stream stream, TextTableFormat format, IEnumerable<PacketColumn>? columns = null)
    {
        ArgumentNullException.ThrowIfNull(stream);
        return new(null, stream, format, columns, CaptureCompression.None);
    }

    /// <summary>Passes on the rows so far.</summary>
    public void Flush()
    {
        Drain();
        _output.Flush();
    }

    /// <inheritdoc/>
    public override void Abort() => _file?.Discard();

    private protected override void Add(in ExportRow row)
    {
        for (int index = 0; index < Columns.Length; index++)
        {
            if (_isJson)
                _text.Append(_keys[index]);
            else if (index > 0)
                _text.Append(',');

            int start = _text.Length;
            if (TryAppend(index, row))
                continue;
            _text.Length = start;
            _text.Append(Absent);
        }

        _text.Append(_isJson ? "}\n"u8 : "\r\n"u8);
        if (_text.Length >= DrainLength)
            Drain();
    }

    private protected override void Finish()
    {
        Drain();
        _output.Flush(isFinal: true);
        _file?.Commit();
    }

    private protected override void Close() => _file?.Stream.Dispose();

    private bool TryAppend(int index, in ExportRow row)
    {
        PacketColumn column = Columns[index];
        switch (column.Type)
        {
            case PacketColumnType.Text:
                return TryAppendText(index, row);
            case PacketColumnType.Time:
                _text.Append(Quote).Append(row.Packet.Timestamp).Append(Quote);
                return row.Packet.HasTimestamp;
            case PacketColumnType.Bytes:
                ReadOnlySpan<byte> bytes = column.ReadBytes!(row);
                _text.Append(Quote).AppendHex(bytes).Append(Quote);
                return !bytes.IsEmpty;
            default:
                if (column.ReadNumber!(row) is not { } number)
                    return false;
                _text.Append(number);
                return true;
        }
    }

    private bool TryAppendText(int index, in ExportRow row)
    {
        int start = _text.Length, inside = _text.Append(Quote).Length;
        Columns[index].AppendText!(row, _text);
        ReadOnlySpan<byte> raw = _text.Written[inside..];
        if (raw.IsEmpty)
            return false;
        if (CsvText.IsPlain(raw))
        {
            _text.Append(Quote);
            return true;
        }

        _text.Length = start;
        if (raw.SequenceEqual(_escaped[index].Raw))
        {
            _text.Append(_escaped[index].Cell);
            return true;
        }

        byte[] kept = raw.ToArray();
        if (_isJson)
            _text.AppendJson(Encoding.UTF8.GetString(kept));
        else
            CsvText.AppendQuoted(_text, Encoding.UTF8.GetString(kept));
        _escaped[index] = (kept, _text.Written[start..].ToArray());
        return true;
    }

    private void Drain()
    {
        _output.Write(_text.Written);
        _text.Length = 0;
        if (_output.IsFull)
            _output.Drain();
    }
}
