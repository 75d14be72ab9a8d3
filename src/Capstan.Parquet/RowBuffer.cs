using Capstan.Analysis.Export;

namespace Capstan.Analysis;

/// <summary>Rows that wait to be written, by column. All partitions share it, so memory does not grow with their number.</summary>
internal sealed class RowBuffer(PacketColumn[] columns)
{
    public const int Capacity = 1 << 16;
    private const int MostBytes = 16 << 20;

    private (Partition Key, List<int>? Rows) _last;
    private int _count;

    public ColumnBuffer[] Columns { get; } = [.. columns.Select(static column => new ColumnBuffer(column))];

    /// <summary>The positions of each partition's rows.</summary>
    public Dictionary<Partition, List<int>> Partitions { get; } = [];

    public bool IsFull { get; private set; }

    public void Add(in ExportRow row, long time, Partition partition)
    {
        long bytes = 0;
        foreach (ColumnBuffer column in Columns)
        {
            column.Set(_count, row, time);
            bytes += column.ByteCount;
        }

        if (_last.Rows is null || _last.Key != partition)
            _last = (partition, Partitions.GetValueOrDefault(partition) ?? (Partitions[partition] = []));
        _last.Rows!.Add(_count++);
        IsFull = _count == Capacity || bytes >= MostBytes;
    }

    public void Clear()
    {
        (_last, _count, IsFull) = (default, 0, false);
        Partitions.Clear();
        foreach (ColumnBuffer column in Columns)
            column.Clear();
    }
}
