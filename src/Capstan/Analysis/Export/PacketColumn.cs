using Capstan.Analysis.Export;

namespace Capstan;

/// <summary>The type of a column's values. Any value can be absent.</summary>
public enum PacketColumnType
{
    /// <summary>A whole number that fits 32 bits with a sign.</summary>
    Number,

    /// <summary>A whole number that needs 64 bits.</summary>
    LargeNumber,

    /// <summary>An instant, to the nanosecond.</summary>
    Time,

    /// <summary>Unicode text.</summary>
    Text,

    /// <summary>Bytes, which text formats hold in hexadecimal.</summary>
    Bytes,
}

/// <summary>One column of the table that a <see cref="PacketExporter"/> writes.</summary>
public sealed class PacketColumn
{
    /// <summary>Enough for any number, time or address.</summary>
    internal const int TextRoom = 48;

    internal PacketColumn(string name, PacketColumnType type, string description) => (Name, Type, Description) = (name, type, description);

    internal delegate long? NumberReader(in ExportRow row);

    internal delegate ReadOnlySpan<byte> BytesReader(in ExportRow row);

    /// <summary>Gives text from outside, which can hold anything; null or empty if the value is absent.</summary>
    internal delegate string? StringReader(in ExportRow row);

    /// <summary>Writes ASCII that no format has to escape into <see cref="TextRoom"/> bytes, and returns its length: 0 if the value is absent.</summary>
    internal delegate int TextWriter(in ExportRow row, Span<byte> target);

    /// <summary>Every column.</summary>
    public static IReadOnlyList<PacketColumn> All { get; } = Array.AsReadOnly(ColumnTable.Create());

    /// <summary>Every column but those that hold a packet's bytes, or the names found in them.</summary>
    public static IReadOnlyList<PacketColumn> Default { get; } = [.. All.Where(static column => column.IsDefault)];

    /// <summary>Its name in every format.</summary>
    public string Name { get; }

    /// <summary>The type of its values.</summary>
    public PacketColumnType Type { get; }

    /// <summary>What it holds, as a phrase.</summary>
    public string Description { get; }

    internal bool IsDefault { get; init; } = true;

    /// <summary>Whether it reads <see cref="ExportRow.Names"/>.</summary>
    internal bool HasNames { get; init; }

    internal NumberReader? ReadNumber { get; init; }

    internal BytesReader? ReadBytes { get; init; }

    internal StringReader? ReadString { get; init; }

    internal TextWriter? WriteText { get; init; }

    /// <summary>Finds the columns in a list such as <c>time,source,destination</c>, whatever its letter case.</summary>
    /// <exception cref="FormatException">A name is unknown or repeated.</exception>
    public static IReadOnlyList<PacketColumn> ParseList(string names)
    {
        ArgumentNullException.ThrowIfNull(names);
        List<PacketColumn> columns = [];
        foreach (PacketColumn column in names.Split(',', StringSplitOptions.TrimEntries).Select(Find))
            columns.Add(columns.Contains(column) ? throw new FormatException($"the column '{column}' is named twice") : column);
        return columns;
    }

    /// <summary>Its name.</summary>
    public override string ToString() => Name;

    private static PacketColumn Find(string name)
    {
        if (All.FirstOrDefault(column => column.Name.Equals(name, StringComparison.OrdinalIgnoreCase)) is { } found)
            return found;
        throw new FormatException(Spelling.Nearest(name, All.Select(static column => column.Name)) is { } nearest
            ? $"'{name}' is not a column; did you mean '{nearest}'?"
            : $"'{name}' is not a column; the columns are {string.Join(", ", All)}");
    }
}
