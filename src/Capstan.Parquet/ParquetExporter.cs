using Capstan.Analysis;
using Capstan.Analysis.Export;
using Capstan.Printing;

namespace Capstan;

/// <summary>Writes a row a packet as Parquet. Row groups are compressed on other threads while the next is filled.</summary>
/// <remarks>The columns are <see cref="PacketColumn.Default"/> unless given.</remarks>
public sealed class ParquetExporter : PacketExporter
{
    /// <summary>Each holds a row group in memory.</summary>
    private const int MostEncoders = 3;

    private readonly ParquetFiles _files;
    private readonly bool _isPartitioned;
    private readonly string? _captureName;
    private readonly int _encoders = Math.Min(Environment.ProcessorCount, MostEncoders);

    /// <summary>The groups that were passed on, oldest first.</summary>
    private readonly Queue<(RowBuffer Rows, RowGroupEncoder Encoder, Task Writing)> _passed = [];
    private RowBuffer _filling;
    private TimeUnit _unit;
    private Task _writing = Task.CompletedTask;

    private ParquetExporter(IEnumerable<PacketColumn>? columns, string? folder = null, string? captureName = null)
        : base(columns)
    {
        (_files, _isPartitioned, _captureName) = (new ParquetFiles(folder), folder is not null, captureName);
        _filling = CreateGroup();
    }

    /// <summary>The unit of times: nanoseconds unless set, or microseconds, which Spark needs. Those are rounded down, and marked as UTC.</summary>
    /// <exception cref="ArgumentOutOfRangeException">It is set to another unit.</exception>
    /// <exception cref="InvalidOperationException">It is set after the first row.</exception>
    public TimestampResolution Resolution
    {
        get => _unit.Resolution;
        set => _unit = _filling.Count == 0 && _passed.Count == 0 ? TimeUnit.Of(value) : throw new InvalidOperationException("The table already has rows.");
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

    private protected override TableRows CreateRows(TextBudget budget) => new RowBuffer(Columns, PacketBatch.Capacity, _isPartitioned, _captureName, budget);

    private protected override void Add(TableRows rows)
    {
        var source = (RowBuffer)rows;
        TimesOutOfRange += source.TimesOutOfRange;
        foreach ((Partition partition, int start, int count) in source.Runs)
        {
            for (int done = 0; done < count;)
            {
                done += _filling.Add(source, new(partition, start + done, count - done));
                if (_filling.IsFull)
                    PassOn();
            }
        }
    }

    private protected override void Add(in ExportRow row)
    {
        int before = _filling.TimesOutOfRange;
        _filling.Add(row);
        TimesOutOfRange += _filling.TimesOutOfRange - before;
        if (_filling.IsFull)
            PassOn();
    }

    private protected override void Finish()
    {
        PassOn();
        _writing.GetAwaiter().GetResult();
        _writing = Task.Run(_files.CommitAsync);
        _writing.GetAwaiter().GetResult();
    }

    private protected override void Close()
    {
        foreach ((_, RowGroupEncoder encoder, Task writing) in _passed)
        {
            writing.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing).GetAwaiter().GetResult();
            encoder.Dispose();
        }

        _files.Close();
    }

    private ParquetExporter Start(Stream stream)
    {
        _files.Start(default, stream);
        return this;
    }

    private RowBuffer CreateGroup() => new(Columns, RowBuffer.GroupRows, _isPartitioned, _captureName);

    private void PassOn()
    {
        (RowBuffer empty, RowGroupEncoder encoder) = TakeIdle();
        (RowBuffer full, Task before) = (_filling, _writing);
        _writing = Task.Run(() => _files.WriteAsync(full, encoder, before));
        _passed.Enqueue((full, encoder, _writing));
        _filling = empty;
    }

    /// <summary>Once every encoder is in use, this waits for the oldest, which throws if it or one before it failed.</summary>
    private (RowBuffer, RowGroupEncoder) TakeIdle()
    {
        if (_passed.Count < _encoders)
            return (CreateGroup(), new RowGroupEncoder(Columns, _unit));

        _passed.Peek().Writing.GetAwaiter().GetResult();
        (RowBuffer rows, RowGroupEncoder encoder, _) = _passed.Dequeue();
        return (rows, encoder);
    }
}
