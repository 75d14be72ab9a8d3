using Capstan.Analysis.Export;
using Capstan.Printing;

namespace Capstan;

/// <summary>Writes a table with a row a packet. A file takes its name only at <see cref="Complete"/>; disposing before that removes it.</summary>
/// <example><code>
/// using var exporter = TextExporter.Create("out.csv.zst", TextTableFormat.Csv);
/// exporter.WriteAll(reader);
/// exporter.Complete();
/// </code></example>
public abstract class PacketExporter : IDisposable
{
    private readonly InterfaceNames _names = new();

    /// <summary>Null unless a column has names. They can span packets, so such rows are made in order.</summary>
    private readonly PacketNames? _packetNames;
    private bool _hasEnded;

    private protected PacketExporter(IEnumerable<PacketColumn>? columns)
    {
        Columns = [.. columns ?? PacketColumn.Default];
        if (Columns.Length == 0 || Columns.Distinct().Count() < Columns.Length)
            throw new ArgumentException("A table needs at least one column, and none twice.", nameof(columns));
        _packetNames = Array.Exists(Columns, static column => column.HasNames) ? new() : null;
    }

    /// <summary>Whether addresses, ports and payload are those of the innermost IP packet, through tunnels. Set it before the first row.</summary>
    public bool Inner { get; set; }

    /// <inheritdoc cref="PacketFilterOptions.TunnelPorts"/>
    public TunnelPorts TunnelPorts { get; set => field = value ?? throw new ArgumentNullException(nameof(value)); } = TunnelPorts.Default;

    private protected PacketColumn[] Columns { get; }

    /// <summary>Adds a row for each packet.</summary>
    /// <param name="batch">The packets.</param>
    /// <param name="file">The value of the <c>file</c> column.</param>
    public void Write(PacketBatch batch, string? file = null)
    {
        ArgumentNullException.ThrowIfNull(batch);
        ObjectDisposedException.ThrowIf(_hasEnded, this);
        WriteFrom(batch, 0, file);
    }

    /// <summary>Adds a row for each packet in the rest of a capture. A large file is read on all cores, with the same result.</summary>
    /// <remarks>Rows of text from a pipe are passed on as they come. If damage ends the reading, the table has the rows before it.</remarks>
    /// <param name="reader">The capture.</param>
    /// <param name="selector">The packets to add; null for all.</param>
    /// <param name="file">The value of the <c>file</c> column.</param>
    public void WriteAll(CaptureReader reader, PacketSelector? selector = null, string? file = null)
    {
        ArgumentNullException.ThrowIfNull(reader);
        WriteAll(reader, new PacketPipeline(selector), file, new TextBudget());
    }

    /// <summary>Writes what is buffered, and ends the table.</summary>
    public void Complete()
    {
        ObjectDisposedException.ThrowIf(_hasEnded, this);
        _hasEnded = true;
        Finish();
    }

    /// <summary>Removes the files that are not complete. Any thread may call this, such as a signal handler's.</summary>
    public abstract void Abort();

    /// <summary>Closes the files, and removes those that are not complete.</summary>
    public void Dispose()
    {
        _hasEnded = true;
        Close();
        Abort();
        GC.SuppressFinalize(this);
    }

    internal void WriteAll(CaptureReader reader, PacketPipeline pipeline, string? file, TextBudget budget)
    {
        ObjectDisposedException.ThrowIf(_hasEnded, this);
        bool isLive = reader.Length is null;
        foreach ((PacketBatch batch, TableRows rows) in pipeline.Map(reader, () => CreateRows(budget), (batch, rows) => Fill(rows, batch, file, budget)))
        {
            Add(rows);
            WriteFrom(batch, rows.Count, file);
            if (isLive)
                PassOnLive();
        }
    }

    /// <summary>Makes room for the rows of one batch, on any thread.</summary>
    private protected abstract TableRows CreateRows(TextBudget budget);

    /// <summary>Adds what <see cref="CreateRows"/> made.</summary>
    private protected abstract void Add(TableRows rows);

    private protected abstract void Add(in ExportRow row);

    /// <summary>Passes on the rows so far, if the format allows, because the next may be long in coming.</summary>
    private protected virtual void PassOnLive()
    {
    }

    private protected abstract void Finish();

    private protected abstract void Close();

    private void WriteFrom(PacketBatch batch, int start, string? file)
    {
        (CaptureInterface?, string?) last = default;
        for (int index = start; index < batch.Count; index++)
        {
            PacketView packet = batch[index];
            Add(new ExportRow(packet, file, NameOf(packet.Interface, ref last), Inner ? TunnelPorts : null, _packetNames));
        }
    }

    /// <summary>Takes the batch's packets up to the first that the budget does not admit.</summary>
    private void Fill(TableRows rows, PacketBatch batch, string? file, TextBudget budget)
    {
        rows.Clear();
        if (_packetNames is not null)
            return;

        (CaptureInterface?, string?) last = default;
        TunnelPorts? tunnels = Inner ? TunnelPorts : null;
        foreach (PacketView packet in batch)
        {
            if (!budget.Admits(packet.Stored.Length, rows.Room))
                break;
            rows.Add(new ExportRow(packet, file, NameOf(packet.Interface, ref last), tunnels));
        }
    }

    private string? NameOf(CaptureInterface source, ref (CaptureInterface? Interface, string? Name) last)
    {
        if (source != last.Interface)
            last = (source, _names.Find(source));
        return last.Name;
    }
}
