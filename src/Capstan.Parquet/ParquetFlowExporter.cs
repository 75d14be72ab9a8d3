using System.IO.Compression;
using Capstan.Analysis;
using Capstan.Analysis.Flows;
using Capstan.Files;
using Parquet;
using Parquet.Schema;

namespace Capstan;

/// <summary>Writes a row a flow as Parquet. A row group is compressed on another thread while the flows of the next are found.</summary>
public sealed class ParquetFlowExporter : FlowExporter
{
    private const int GroupRows = 1 << 15;

    private readonly List<FlowColumnBuffer> _columns = [];
    private readonly ParquetOptions _options = new() { CompressionMethod = CompressionMethod.Zstd, CompressionLevel = CompressionLevel.Fastest };
    private readonly OutputFile? _file;
    private readonly JoinedFile _joined;
    private TimeUnit _unit;
    private int _encodedLength;
    private Task _writing = Task.CompletedTask;

    private ParquetFlowExporter(string? path, Stream? stream)
        : base(GroupRows)
    {
        AddRow(FlowColumns.Blank);
        foreach (string rising in (ReadOnlySpan<string>)["number", "firstTime", "lastTime"])
            _options.ColumnEncodingHints[rising] = EncodingHint.DeltaBinaryPacked;

        _file = path is null ? null : OutputFile.Open(path, inPlace: false, appends: false);
        _joined = new JoinedFile(stream ?? _file!.Stream);
    }

    /// <inheritdoc cref="ParquetExporter.Resolution"/>
    public TimestampResolution Resolution
    {
        get => _unit.Resolution;
        set
        {
            _unit = HasRows ? throw new InvalidOperationException("The table already has rows.") : TimeUnit.Of(value);

            // The first row declares the columns.
            _columns.Clear();
            AddRow(FlowColumns.Blank);
        }
    }

    /// <summary>Starts a file.</summary>
    /// <inheritdoc cref="Flow.CommunityId" path="/exception"/>
    public static ParquetFlowExporter Create(string path)
    {
        ArgumentException.ThrowIfNullOrEmpty(path);
        return new(path, null);
    }

    /// <summary>Starts a table in a stream, which is left open and need not seek.</summary>
    /// <inheritdoc cref="Flow.CommunityId" path="/exception"/>
    public static ParquetFlowExporter Create(Stream stream)
    {
        ArgumentNullException.ThrowIfNull(stream);
        return new(null, stream);
    }

    /// <inheritdoc/>
    public override void Abort() => _file?.Discard();

    private protected override void Add(List<Flow> flows)
    {
        _writing.GetAwaiter().GetResult();
        _columns.ForEach(static column => column.Clear());
        flows.ForEach(AddRow);
        int rows = flows.Count;
        _writing = Task.Run(async () => await _joined.AddAsync(await EncodeAsync(hasRows: true).ConfigureAwait(false), rows).ConfigureAwait(false));
    }

    private protected override void Finish()
    {
        _writing.GetAwaiter().GetResult();
        _writing = Task.Run(async () => await _joined.EndAsync(await EncodeAsync(hasRows: false).ConfigureAwait(false)).ConfigureAwait(false));
        _writing.GetAwaiter().GetResult();
        _file?.Commit();
    }

    private protected override void Close()
    {
        _writing.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing).GetAwaiter().GetResult();
        _file?.Stream.Dispose();
    }

    private void AddRow(Flow flow)
    {
        var cells = new FlowColumnBuffer.Cells(_columns, _unit);
        FlowColumns.Write(flow, ref cells);
    }

    /// <summary>A whole file with the buffered rows as its one group, or with no group.</summary>
    private async Task<ReadOnlyMemory<byte>> EncodeAsync(bool hasRows)
    {
        using var file = new MemoryStream(_encodedLength);
        var declared = new ParquetSchema(_columns.Select(static column => column.Declared));
        ParquetWriter writer = await ParquetWriter.CreateAsync(declared, file, _options).ConfigureAwait(false);
        if (hasRows)
        {
            DataField[] stored = new ParquetSchema(_columns.Select(static column => column.Stored)).DataFields;
            using ParquetRowGroupWriter group = writer.CreateRowGroup();
            for (int index = 0; index < _columns.Count; index++)
                await _columns[index].WriteAsync(group, stored[index]).ConfigureAwait(false);
        }

        await writer.DisposeAsync().ConfigureAwait(false);
        _encodedLength = (int)(file.Length + (file.Length / 8));
        return file.GetBuffer().AsMemory(0, (int)file.Length);
    }
}
