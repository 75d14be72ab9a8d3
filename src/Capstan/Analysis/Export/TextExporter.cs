using Capstan.Analysis.Export;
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

    private readonly TextRows _rows;
    private readonly bool _isJson;
    private readonly TextOutput _output;

    private TextExporter(string? path, Stream? stream, TextTableFormat format, IEnumerable<PacketColumn>? columns)
        : base(columns)
    {
        _isJson = format == TextTableFormat.JsonLines;
        _rows = new(Columns, _isJson);
        _output = new(path, stream);
        if (!_isJson)
            _rows.Text.Append(string.Join(',', Columns.AsEnumerable())).Append("\r\n"u8);
    }

    /// <summary>Starts a file, compressed if its name ends in .gz, .zst or .lz4. The columns are <see cref="PacketColumn.Default"/> unless given.</summary>
    public static TextExporter Create(string path, TextTableFormat format, IEnumerable<PacketColumn>? columns = null)
    {
        ArgumentException.ThrowIfNullOrEmpty(path);
        return new(path, null, format, columns);
    }

    /// <summary>Starts a table in a stream, which is left open. The columns are <see cref="PacketColumn.Default"/> unless given.</summary>
    public static TextExporter Create(Stream stream, TextTableFormat format, IEnumerable<PacketColumn>? columns = null)
    {
        ArgumentNullException.ThrowIfNull(stream);
        return new(null, stream, format, columns);
    }

    /// <summary>Passes on the rows so far.</summary>
    public void Flush()
    {
        Drain();
        _output.Flush();
    }

    /// <inheritdoc/>
    public override void Abort() => _output.Discard();

    private protected override TableRows CreateRows(TextBudget budget) => new TextRows(Columns, _isJson, budget);

    private protected override void Add(TableRows rows)
    {
        Drain();
        _output.Write(((TextRows)rows).Text.Written);
    }

    private protected override void Add(in ExportRow row)
    {
        _rows.Add(row);
        if (_rows.Text.Length >= DrainLength)
            Drain();
    }

    private protected override void PassOnLive() => Flush();

    private protected override void Finish()
    {
        Drain();
        _output.Commit();
    }

    private protected override void Close() => _output.Close();

    private void Drain()
    {
        ReadOnlySpan<byte> text = _rows.Text.Written;
        _rows.Clear();
        _output.Write(text);
    }
}
