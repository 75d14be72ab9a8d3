using Capstan.Analysis.Export;
using Capstan.Printing;

namespace Capstan.Analysis;

/// <summary>One column's values for the rows that wait to be written.</summary>
internal sealed class ColumnBuffer(PacketColumn column)
{
    public const long Absent = long.MinValue;

    private readonly TextBuffer _bytes = new();

    /// <summary>For each row, its number or time, or where its bytes end.</summary>
    public long[] Values { get; } = GC.AllocateUninitializedArray<long>(RowBuffer.Capacity);

    public int ByteCount => _bytes.Length;

    public ReadOnlyMemory<byte> Bytes => _bytes.Memory;

    /// <summary>The time in nanoseconds, if 64 bits hold it. Their extremes are left out, which query engines take for infinity.</summary>
    public static long TimeOf(in PacketView packet) =>
        packet.HasTimestamp && packet.Timestamp.UnixNanoseconds is var time && time > -long.MaxValue && time < long.MaxValue ? (long)time : Absent;

    public void Set(int index, in ExportRow row, long time)
    {
        switch (column.Type)
        {
            case PacketColumnType.Text:
                column.AppendText!(row, _bytes);
                Values[index] = _bytes.Length;
                break;
            case PacketColumnType.Bytes:
                Values[index] = _bytes.Append(column.ReadBytes!(row)).Length;
                break;
            case PacketColumnType.Time:
                Values[index] = time;
                break;
            default:
                Values[index] = column.ReadNumber!(row) ?? Absent;
                break;
        }
    }

    public void Clear() => _bytes.Length = 0;
}
