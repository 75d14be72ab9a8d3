using Microsoft.Win32.SafeHandles;

namespace Capstan.Live.Store.Folder;

/// <summary>One of a store's files.</summary>
/// <param name="Name">Its name.</param>
/// <param name="Entry">What it holds.</param>
/// <param name="IsClosed">Whether it will get no more.</param>
internal sealed record StoredFile(FileName Name, FileEntry Entry, bool IsClosed);

/// <summary>A store's files at one moment, in the order of their recording.</summary>
internal sealed class StoreSnapshot
{
    /// <summary>With more, reading the catalog beside the listing is worth a thread.</summary>
    private const int ManyFiles = 1000;

    private StoreSnapshot(string name) => Name = name;

    public string Name { get; }

    public List<StoredFile> Files { get; } = [];

    /// <summary>Captures in the folder that are not the store's.</summary>
    public List<string> Others { get; } = [];

    /// <summary>How many closed files had to be read because the catalog lacks them.</summary>
    public int Uncatalogued { get; private set; }

    /// <param name="folder">The store.</param>
    /// <param name="after">Files up to this number are left out.</param>
    /// <exception cref="IOException">The folder cannot be read, or is no store.</exception>
    public static StoreSnapshot Take(StoreFolder folder, long after = -1)
    {
        if (!Directory.Exists(folder.Path))
            throw File.Exists(folder.Path) ? new IOException("it is a file, and a store is a folder") : new DirectoryNotFoundException("there is no such folder");

        // The head comes first: then the folder has its file, and the catalog all the files before that one.
        StoreIdentity? identity = folder.ReadIdentity();
        FileEntry? head = folder.ReadHead();
        Task<Dictionary<long, FileEntry>> reading = head?.Number > ManyFiles
            ? Task.Factory.StartNew(folder.ReadCatalog, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default)
            : Task.FromResult(folder.ReadCatalog());
        var snapshot = new StoreSnapshot(identity?.Name ?? Path.GetFileName(Path.TrimEndingDirectorySeparator(folder.Path)));
        List<FileName> names = folder.List(snapshot.Others.Add);
        Dictionary<long, FileEntry> catalog = reading.GetAwaiter().GetResult();
        snapshot.Files.Capacity = names.Count;
        if (identity is null && names.Count == 0)
            throw new IOException("it is not a store; 'capstan record' makes one, also of existing files");

        foreach (FileName name in names)
        {
            if (identity?.Includes(name) == false)
                snapshot.Others.Add(name.Text);
            else if (name.Number > after)
                snapshot.Add(folder, name, catalog.GetValueOrDefault(name.Number), head, isLast: name.Number == names[^1].Number);
        }

        return snapshot;
    }

    private void Add(StoreFolder folder, FileName name, FileEntry? listed, FileEntry? head, bool isLast)
    {
        uint checksum = FileEntry.ChecksumOf(name.Text);
        if (listed?.NameChecksum == checksum)
            Files.Add(new(name, listed, IsClosed: true));
        else if (head?.Number == name.Number && head.NameChecksum == checksum && isLast)
            Files.Add(new(name, head, IsClosed: false));
        else
            AddByReading(folder, name, isLast, isRecent: name.Number >= head?.Number);
    }

    private void AddByReading(StoreFolder folder, FileName name, bool isLast, bool isRecent)
    {
        try
        {
            using SafeFileHandle file = File.OpenHandle(folder.PathOf(name), share: FileShare.ReadWrite | FileShare.Delete);
            FileScan scan = FileScan.Run(file, name, indexes: false);
            if (scan.Tally.Label is not null)
                Files.Add(new(name, scan.Tally.ToEntry(RandomAccess.GetLength(file)), IsClosed: !isLast));
            else if (scan.Tally.ContentLength > 0 || !isRecent)
                Others.Add(name.Text);
            Uncatalogued += scan.Tally.Label is null || isRecent ? 0 : 1;
        }
        catch (IOException error) when (StoreFolder.IsMissing(error))
        {
            // Retention took it meanwhile, so the store no longer reaches there.
        }
    }
}
