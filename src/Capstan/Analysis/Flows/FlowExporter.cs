using Capstan.Analysis.Export;
using Capstan.Analysis.Flows;
using Capstan.Flows;

namespace Capstan;

/// <summary>Writes a table with a row a flow. A file takes its name only at <see cref="Complete"/>; disposing before that removes it.</summary>
/// <example><code>
/// using var exporter = FlowExporter.Create("flows.csv", TextTableFormat.Csv);
/// foreach (Flow flow in reader.ReadFlows())
///     exporter.Write(flow);
/// exporter.Complete();
/// </code></example>
public abstract class FlowExporter : IDisposable
{
    private const int MostNameBytes = 8 << 20;

    private readonly List<Flow> _waiting = [];
    private readonly int _batchRows;
    private long _nameBytes;
    private bool _hasEnded;

    private protected FlowExporter(int batchRows) => _batchRows = batchRows;

    private protected bool HasRows { get; private set; }

    /// <summary>Starts a file, compressed if its name ends in .gz, .zst or .lz4.</summary>
    /// <inheritdoc cref="Flow.CommunityId" path="/exception"/>
    public static FlowExporter Create(string path, TextTableFormat format)
    {
        ArgumentException.ThrowIfNullOrEmpty(path);
        return new TextFlowExporter(RowsFor(format), new TextOutput(path, null));
    }

    /// <summary>Starts a table in a stream, which is left open.</summary>
    /// <inheritdoc cref="Flow.CommunityId" path="/exception"/>
    public static FlowExporter Create(Stream stream, TextTableFormat format)
    {
        ArgumentNullException.ThrowIfNull(stream);
        return new TextFlowExporter(RowsFor(format), new TextOutput(null, stream));
    }

    /// <summary>Starts a table for people, with the main columns and local times, in a stream that is left open.</summary>
    internal static FlowExporter CreateAligned(Stream stream)
    {
        ArgumentNullException.ThrowIfNull(stream);
        return new TextFlowExporter(new AlignedFlowRows(), new TextOutput(null, stream));
    }

    /// <summary>Adds a row for a flow that has ended.</summary>
    public void Write(Flow flow)
    {
        ArgumentNullException.ThrowIfNull(flow);
        ObjectDisposedException.ThrowIf(_hasEnded, this);
        HasRows = true;
        _waiting.Add(flow);
        _nameBytes += flow.Found?.Size ?? 0;
        if (_waiting.Count == _batchRows || _nameBytes > MostNameBytes)
            WriteWaiting();
    }

    /// <summary>Passes on the rows so far, if the format is text.</summary>
    public virtual void Flush()
    {
    }

    /// <summary>Writes what is buffered, and ends the table.</summary>
    public void Complete()
    {
        ObjectDisposedException.ThrowIf(_hasEnded, this);
        _hasEnded = true;
        WriteWaiting();
        Finish();
    }

    /// <summary>Removes the file unless it is complete. Any thread may call this, such as a signal handler's.</summary>
    public abstract void Abort();

    /// <summary>Closes the file, and removes it unless it is complete.</summary>
    public void Dispose()
    {
        _hasEnded = true;
        Close();
        Abort();
        GC.SuppressFinalize(this);
    }

    private protected void WriteWaiting()
    {
        if (_waiting.Count > 0)
            Add(_waiting);
        _waiting.Clear();
        _nameBytes = 0;
    }

    private protected abstract void Add(List<Flow> flows);

    private protected abstract void Finish();

    private protected abstract void Close();

    private static FlowRows RowsFor(TextTableFormat format)
    {
        // A system that cannot hash fails here, before a long capture is read.
        CommunityId.Of(default);
        return format == TextTableFormat.Csv ? new CsvFlowRows() : new JsonFlowRows();
    }
}
