using Capstan.Analysis.Export;

namespace Capstan;

/// <summary>Writes a table with a row a packet. A file takes its name only at <see cref="Complete"/>; disposing before that removes it.</summary>
/// <example><code>
/// using var exporter = TextExporter.Create("out.csv.zst", TextTableFormat.Csv);
/// while (reader.ReadBatch() is { } batch)
///     exporter.Write(batch);
/// exporter.Complete();
/// </code></example>
public abstract class PacketExporter : IDisposable
{
    private const int MostNames = 4096;

    private readonly Dictionary<CaptureInterface, string?> _names = [];
    private (CaptureInterface? Interface, string? Name) _last;
    private bool _hasEnded;

    private protected PacketExporter(IEnumerable<PacketColumn>? columns)
    {
        Columns = [.. columns ?? PacketColumn.Default];
        if (Columns.Length == 0 || Columns.Distinct().Count() < Columns.Length)
            throw new ArgumentException("A table needs at least one column, and none twice.", nameof(columns));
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
        foreach (PacketView packet in batch)
            Add(new ExportRow(packet, file, NameOf(packet.Interface), Inner ? TunnelPorts : null));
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

    private protected abstract void Add(in ExportRow row);

    private protected abstract void Finish();

    private protected abstract void Close();

    /// <summary>Remembers names, since <see cref="CaptureInterface.Name"/> makes a new string each time.</summary>
    private string? NameOf(CaptureInterface source)
    {
        if (source == _last.Interface)
            return _last.Name;
        if (_names.Count == MostNames)
            _names.Clear();
        if (!_names.TryGetValue(source, out string? name))
            _names[source] = name = source.Name;
        _last = (source, name);
        return name;
    }
}
