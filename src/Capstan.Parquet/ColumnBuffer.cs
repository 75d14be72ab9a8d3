using System.Runtime.CompilerServices;
using Capstan.Analysis.Export;
using Capstan.Printing;

namespace Capstan.Analysis;

/// <summary>One column's values for the rows that wait to be written.</summary>
internal sealed class ColumnBuffer(PacketColumn column, int capacity, TextBudget? budget)
{
    public const long Absent = long.MinValue;

    private readonly PacketColumnType _type = column.Type;
    private readonly PacketColumn.NumberReader? _readNumber = column.ReadNumber;
    private readonly TextBuffer _bytes = new(budget);

    /// <summary>The last string and where its bytes start and end, since a file's or an interface's name comes again in every row.</summary>
    private (string? Value, int Start, int End) _last;

    /// <summary>For each row of a column of 32 bits, its number, or else the least value; for text and bytes, where they end.</summary>
    public int[] Values { get; } = IsLarge(column) ? [] : GC.AllocateUninitializedArray<int>(capacity);

    /// <summary>For each row of a column of 64 bits, its number or time, or else the least value.</summary>
    public long[] LargeValues { get; } = IsLarge(column) ? GC.AllocateUninitializedArray<long>(capacity) : [];

    public ReadOnlyMemory<byte> Bytes => _bytes.Memory;

    /// <summary>The time in nanoseconds, if 64 bits hold it. Their extremes are left out, which query engines take for infinity.</summary>
    public static long TimeOf(in PacketView packet) =>
        packet.HasTimestamp && packet.Timestamp.UnixNanoseconds is var time && time > -long.MaxValue && time < long.MaxValue ? (long)time : Absent;

    /// <summary>Sets the next row's value, and returns the bytes of text that this added.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Set(int index, in ExportRow row, long time)
    {
        if (_type == PacketColumnType.Number)
            Values[index] = (int)(_readNumber!(row) ?? int.MinValue);
        else if (_type == PacketColumnType.LargeNumber)
            LargeValues[index] = _readNumber!(row) ?? Absent;
        else if (_type == PacketColumnType.Time)
            LargeValues[index] = time;
        else
            return SetBytes(index, row);
        return 0;
    }

    /// <summary>Copies another buffer's rows to be the next, and returns the bytes of text that this added.</summary>
    public int Copy(ColumnBuffer source, int start, int count, int index)
    {
        if (IsLarge(column))
            source.LargeValues.AsSpan(start, count).CopyTo(LargeValues.AsSpan(index));
        else
            source.Values.AsSpan(start, count).CopyTo(Values.AsSpan(index));
        if (_type is not (PacketColumnType.Text or PacketColumnType.Bytes))
            return 0;

        (int first, int end) = (source.StartOf(start), source.StartOf(start + count));
        int shift = _bytes.Length - first;
        foreach (ref int value in Values.AsSpan(index, count))
            value += shift;
        _bytes.Append(source._bytes.Written[first..end]);
        return end - first;
    }

    /// <summary>Where a row's text or bytes start.</summary>
    public int StartOf(int row) => row == 0 ? 0 : Values[row - 1];

    public void Clear() => (_bytes.Length, _last) = (0, default);

    private static bool IsLarge(PacketColumn column) => column.Type is PacketColumnType.LargeNumber or PacketColumnType.Time;

    private int SetBytes(int index, in ExportRow row)
    {
        int start = _bytes.Length;
        if (column.WriteText is { } write)
            _bytes.Advance(write(row, _bytes.Reserve(PacketColumn.TextRoom)));
        else if (column.ReadBytes is { } read)
            _bytes.Append(read(row));
        else if (column.ReadString!(row) is { Length: > 0 } value)
            Append(value);
        Values[index] = _bytes.Length;
        return _bytes.Length - start;
    }

    private void Append(string value)
    {
        if (ReferenceEquals(value, _last.Value))
            _bytes.Append(_bytes.Written[_last.Start.._last.End]);
        else
            _last = (value, _bytes.Length, _bytes.Append(value).Length);
    }
}
