using Capstan.Analysis;
using Capstan.Analysis.Export;

namespace Capstan;

/// <summary>Writes a row a packet as Parquet. One row group is compressed on another thread while the next is filled.</summary>
/// <remarks>The columns are <see cref="PacketColumn.Default"/> unless given.</remarks>
public sealed class ParquetExporter : PacketExporter
{
    private readonly ParquetFiles _files;
    private readonly bool _isPartitioned, _usesTime;
    private readonly string? _captureName;
    private (string? Path, string? Name) _lastFile;
    private RowBuffer _filling, _spare;
    private Task _writing = Task.CompletedTask;

    private ParquetExporter(IEnumerable<PacketColumn>? columns, string? folder = null, string? captureName = null)
        : base(columns)
    {
        (_files, _isPartitioned, _captureName) = (new ParquetFiles(Columns, folder), folder is not null, captureName);
        (_filling, _spare) = (new RowBuffer(Columns), new RowBuffer(Columns));
        _usesTime = _isPartitioned || Array.Exists(Columns, static column => column.Type == PacketColumnType.Time);
    }

    /// <summary>How many times were written as null because they are outside the years 1677 to 2262, which Parquet's nanoseconds span.</summary>
    public long TimesOutOfRange { get; private set; }

    /// <summary>Starts a file.</summary>
    public static ParquetExporter Create(string path, IEnumerable<PacketColumn>? columns = null)
    {
        ArgumentException.ThrowIfNullOrEmpty(path);
        var exporter = new ParquetExporter(columns);
        return exporter.Start(exporter._files.Stage(path));
    }

    /// <summary>Starts a table in a stream, which is left open and need not seek.</summary>
    public static ParquetExporter Create(Stream stream, IEnumerable<PacketColumn>? columns = null)
    {
        ArgumentNullException.ThrowIfNull(stream);
        return new ParquetExporter(columns).Start(stream);
    }

    /// <summary>Adds files to a folder in the Hive layout, as <c>capture=NAME/hour=2024-05-01T12/part-….parquet</c>. None is replaced.</summary>
    /// <param name="folder">The root, which is made if it is missing.</param>
    /// <param name="columns">The columns.</param>
    /// <param name="captureName">The name for all packets. Otherwise each has its interface's name, or failing that its file's.</param>
    public static ParquetExporter CreatePartitioned(string folder, IEnumerable<PacketColumn>? columns = null, string? captureName = null)
    {
        ArgumentException.ThrowIfNullOrEmpty(folder);
        if (File.Exists(folder))
            throw new IOException("it is a file, and partitions need a folder");
        return new(columns, Directory.CreateDirectory(folder).FullName, captureName);
    }

    /// <inheritdoc/>
    public override void Abort() => _files.Discard();

    private protected override void Add(in ExportRow row)
    {
        long time = ColumnBuffer.TimeOf(row.Packet);
        if (time == ColumnBuffer.Absent && row.Packet.HasTimestamp && _usesTime)
            TimesOutOfRange++;
        _filling.Add(row, time, _isPartitioned ? Partition.Of(_captureName ?? SourceOf(row), time) : default);
        if (_filling.IsFull)
            PassOn();
    }

    private protected override void Finish()
    {
        PassOn();
        Continue(_files.CommitAsync);
        _writing.GetAwaiter().GetResult();
    }

    private protected override void Close()
    {
        _writing.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing).GetAwaiter().GetResult();
        _files.Close();
    }

    private ParquetExporter Start(Stream stream)
    {
        Continue(() => _files.StartAsync(default, stream));
        return this;
    }

    private string? SourceOf(in ExportRow row)
    {
        if (row.File != _lastFile.Path)
            _lastFile = (row.File, Path.GetFileName(row.File));
        return string.IsNullOrEmpty(row.InterfaceName) ? _lastFile.Name : row.InterfaceName;
    }

    private void PassOn()
    {
        RowBuffer full = _filling;
        Continue(() => _files.WriteAsync(full));
        (_filling, _spare) = (_spare, full);
    }

    /// <summary>Waits for the step before, which throws if it failed, and starts the next.</summary>
    private void Continue(Func<Task> step)
    {
        _writing.GetAwaiter().GetResult();
        _writing = Task.Run(step);
    }
}
