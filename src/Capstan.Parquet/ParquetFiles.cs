using Capstan.Files;

namespace Capstan.Analysis;

/// <summary>The files of one export. Few are open at once, and all keep temporary names until the last is complete.</summary>
/// <param name="folder">The root of the partitions; null if there is one file.</param>
internal sealed class ParquetFiles(string? folder)
{
    private const int MostOpen = 32;

    private readonly Lock _gate = new();
    private readonly List<OutputFile> _staged = [];

    /// <summary>The one that was written longest ago is first.</summary>
    private readonly List<OpenFile> _open = [];

    /// <summary>Keeps these files' names apart from those of any other export, on any host.</summary>
    private readonly Guid _export = Guid.NewGuid();

    /// <summary>A file with the schema and no rows. Threads that race to set it make the same.</summary>
    private byte[]? _emptyFile;
    private bool _isDiscarded;

    public Stream Stage(string path)
    {
        lock (_gate)
        {
            if (_isDiscarded)
                throw new IOException("the export was aborted");
            if (folder is not null)
                Directory.CreateDirectory(Path.GetDirectoryName(path)!);
            _staged.Add(OutputFile.Open(path, inPlace: false, appends: false));
            return _staged[^1].Stream;
        }
    }

    public void Start(Partition partition, Stream stream) => _open.Add(new OpenFile(partition, new JoinedFile(new BufferedStream(stream, 1 << 16))));

    /// <summary>Encodes a buffer's rows beside the steps before it, and writes them once those are done.</summary>
    public async Task WriteAsync(RowBuffer buffer, RowGroupEncoder encoder, Task before)
    {
        // The groups of further partitions wait for their turn, since a buffer can have thousands.
        RowRun[][] groups = [.. buffer.Runs.GroupBy(static run => run.Partition, static (_, runs) => runs.ToArray())];
        _emptyFile ??= (await encoder.EncodeAsync(buffer, []).ConfigureAwait(false)).ToArray();
        ReadOnlyMemory<byte> encoded = groups is [var only] ? await encoder.EncodeAsync(buffer, only).ConfigureAwait(false) : default;
        await before.ConfigureAwait(false);

        // Open files go first, so that none is closed just before its turn.
        foreach (RowRun[] runs in groups.OrderBy(runs => IndexOf(runs[0].Partition) < 0))
        {
            JoinedFile file = await OpenAsync(runs[0].Partition).ConfigureAwait(false);
            if (groups.Length > 1)
                encoded = await encoder.EncodeAsync(buffer, runs).ConfigureAwait(false);
            await file.AddAsync(encoded, runs.Sum(static run => run.Count)).ConfigureAwait(false);
        }

        buffer.Clear();
    }

    public async Task CommitAsync()
    {
        while (_open.Count > 0)
            await EndOldestAsync().ConfigureAwait(false);
        lock (_gate)
            _staged.ForEach(static file => file.Commit());
    }

    public void Close() => _staged.ForEach(static file => file.Stream.Dispose());

    public void Discard()
    {
        lock (_gate)
        {
            _isDiscarded = true;
            _staged.ForEach(static file => file.Discard());
        }
    }

    private int IndexOf(Partition partition) => _open.FindIndex(file => file.Partition == partition);

    private async Task<JoinedFile> OpenAsync(Partition partition)
    {
        if (IndexOf(partition) < 0)
        {
            if (_open.Count == MostOpen)
                await EndOldestAsync().ConfigureAwait(false);
            Start(partition, Stage(Path.Join(folder, partition.Folder, $"part-{_export:N}-{_staged.Count:D5}.parquet")));
        }

        OpenFile file = _open[IndexOf(partition)];
        _open.Remove(file);
        _open.Add(file);
        return file.Content;
    }

    private async Task EndOldestAsync()
    {
        OpenFile file = _open[0];
        _open.RemoveAt(0);
        await file.Content.EndAsync(_emptyFile).ConfigureAwait(false);
        if (folder is not null)
            await file.Content.Stream.DisposeAsync().ConfigureAwait(false);
    }

    private sealed record OpenFile(Partition Partition, JoinedFile Content);
}
