using System.Runtime.InteropServices;
using Capstan.Analysis.Export;
using Capstan.Printing;

namespace Capstan.Analysis;

/// <summary>Neighbouring rows of one partition.</summary>
internal record struct RowRun(Partition Partition, int Start, int Count);

/// <summary>Rows that wait to be written, by column. All partitions share it, so memory does not grow with their number.</summary>
/// <param name="columns">The columns.</param>
/// <param name="capacity">The most rows.</param>
/// <param name="isPartitioned">Whether rows are told apart by capture and hour.</param>
/// <param name="captureName">The capture of all rows, if it is given.</param>
/// <param name="budget">What the growth of its text is charged to, if anything.</param>
internal sealed class RowBuffer(PacketColumn[] columns, int capacity, bool isPartitioned, string? captureName, TextBudget? budget = null) : TableRows
{
    /// <summary>A row group ends at whichever comes first.</summary>
    public const int GroupRows = 1 << 16, GroupBytes = 16 << 20;

    private readonly bool _usesTime = isPartitioned || Array.Exists(columns, static column => column.Type == PacketColumnType.Time);
    private (string? Path, string? Name) _lastFile;
    private long _bytes;

    public ColumnBuffer[] Columns { get; } = [.. columns.Select(column => new ColumnBuffer(column, capacity, budget))];

    public List<RowRun> Runs { get; } = [];

    /// <summary>Of the rows that were added singly, those whose time became null.</summary>
    public int TimesOutOfRange { get; private set; }

    public bool IsFull => Count == capacity || _bytes >= GroupBytes;

    // Any column could be the one that grows.
    public override int Room => 0;

    public override void Add(in ExportRow row)
    {
        long time = ColumnBuffer.TimeOf(row.Packet), bytes = 0;
        if (time == ColumnBuffer.Absent && row.Packet.HasTimestamp && _usesTime)
            TimesOutOfRange++;

        int index = Count;
        foreach (ColumnBuffer column in Columns)
            bytes += column.Set(index, row, time);
        _bytes += bytes;
        Extend(isPartitioned ? Partition.Of(captureName ?? SourceOf(row), time) : default, 1);
    }

    /// <summary>Adds the first rows of another buffer's run, never past the one that fills this, and returns how many.</summary>
    public int Add(RowBuffer source, RowRun run)
    {
        int count = _bytes + source._bytes >= GroupBytes ? 1 : Math.Min(run.Count, capacity - Count);
        for (int index = 0; index < Columns.Length; index++)
            _bytes += Columns[index].Copy(source.Columns[index], run.Start, count, Count);
        Extend(run.Partition, count);
        return count;
    }

    public override void Clear()
    {
        (Count, _bytes, TimesOutOfRange) = (0, 0, 0);
        Runs.Clear();
        foreach (ColumnBuffer column in Columns)
            column.Clear();
    }

    private void Extend(Partition partition, int count)
    {
        if (Runs.Count == 0 || (isPartitioned && Runs[^1].Partition != partition))
            Runs.Add(new(partition, Count, 0));
        CollectionsMarshal.AsSpan(Runs)[^1].Count += count;
        Count += count;
    }

    private string? SourceOf(in ExportRow row)
    {
        if (row.File != _lastFile.Path)
            _lastFile = (row.File, Path.GetFileName(row.File));
        return string.IsNullOrEmpty(row.InterfaceName) ? _lastFile.Name : row.InterfaceName;
    }
}
