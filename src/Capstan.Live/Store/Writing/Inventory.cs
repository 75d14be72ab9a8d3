using Capstan.Files.Index;
using Capstan.Live.Store.Folder;
using Microsoft.Win32.SafeHandles;

namespace Capstan.Live.Store.Writing;

/// <summary>A closed file, as the recorder keeps track of it.</summary>
internal sealed class HeldFile(FileName name)
{
    public FileName Name => name;

    /// <summary>Null until it is known, if the catalog lacks it.</summary>
    public FileEntry? Entry { get; set; }

    /// <summary>What it and its index take of the disk.</summary>
    public long Room { get; set; }

    /// <summary>The time that its age counts from.</summary>
    public long AgedFrom { get; set; }

    public bool IsInherited { get; init; }

    /// <summary>Whether it was deleted, or turned out not to be the store's.</summary>
    public bool IsGone { get; set; }
}

/// <summary>The store's own closed files, oldest first, and the catalog that lists them. Any thread may use it.</summary>
internal sealed class Inventory
{
    /// <summary>The catalog is written anew once it has this many entries of deleted files, and as many as of others.</summary>
    private const int FewestStaleEntries = 32;

    /// <summary>The hidden folder and its small files.</summary>
    private const int StateRoom = 16 << 10;

    private readonly Lock _gate = new();
    private readonly LinkedList<HeldFile> _files = [];

    /// <summary>The files that were there before the store. They are in the catalog, and do not count towards the limits.</summary>
    private readonly List<HeldFile> _inherited = [];
    private readonly StoreFolder _folder;
    private long _room, _catalogued;
    private bool _isCatalogBehind;

    public Inventory(StoreFolder folder, StoreIdentity identity, List<FileName> names)
    {
        _folder = folder;
        Dictionary<long, FileEntry> catalog = folder.ReadCatalog();
        _catalogued = LengthOf(folder.CatalogPath) / FileEntry.Length;
        foreach (FileName name in names)
        {
            FileEntry? entry = catalog.GetValueOrDefault(name.Number) is { } listed && listed.NameChecksum == FileEntry.ChecksumOf(name.Text) ? listed : null;
            if (name.StoreId == identity.Id)
                Add(new HeldFile(name) { Entry = entry, AgedFrom = AgedFrom(name, entry) });
            else if (identity.Includes(name))
                _inherited.Add(new HeldFile(name) { Entry = entry, IsInherited = true });
        }
    }

    /// <summary>What the store takes of the disk, but for the file being written.</summary>
    public long Room => Volatile.Read(ref _room) + StateRoom + (Volatile.Read(ref _catalogued) * FileEntry.Length);

    public int Count => _files.Count;

    public IReadOnlyList<HeldFile> Inherited => _inherited;

    public HeldFile? Oldest => _files.First?.Value;

    public HeldFile[] ToArray()
    {
        lock (_gate)
            return [.. _files];
    }

    public void Add(HeldFile file)
    {
        lock (_gate)
            _files.AddLast(file);
        Measure(file);
    }

    /// <summary>Looks again at the length of a file and its index.</summary>
    public void Measure(HeldFile file)
    {
        string path = _folder.PathOf(file.Name);
        long room = Disk.RoomOf(LengthOf(path)) + Disk.RoomOf(LengthOf(IndexFormat.PathFor(path)));
        lock (_gate)
        {
            if (file is { IsGone: false, IsInherited: false })
                (_room, file.Room) = (_room + room - file.Room, room);
        }
    }

    /// <summary>False if another thread was first.</summary>
    public bool Remove(HeldFile file)
    {
        lock (_gate)
        {
            if (!_files.Remove(file))
                return false;
            (_room, file.IsGone) = (_room - file.Room, true);
            return true;
        }
    }

    /// <summary>For a folder that was emptied or replaced.</summary>
    public void ForgetMissing()
    {
        foreach (HeldFile file in ToArray().Where(file => !File.Exists(_folder.PathOf(file.Name))))
            Remove(file);
        lock (_gate)
            _isCatalogBehind = true;
    }

    /// <summary>Moves the times that ages count from, after the clock was set. None is left in the future.</summary>
    public void ShiftAges(long step, long now)
    {
        foreach (HeldFile file in ToArray())
            file.AgedFrom = Math.Min(now, Period.Minus(file.AgedFrom, -step));
    }

    /// <summary>Gives a file its entry, and adds that to the catalog. If the disk refuses, <see cref="TidyCatalog"/> makes up for it.</summary>
    public void Catalogue(HeldFile file, FileEntry entry, Disk disk)
    {
        lock (_gate)
        {
            file.Entry = entry;
            try
            {
                using SafeFileHandle catalog = disk.Create(_folder.CatalogPath, FileMode.OpenOrCreate);
                _catalogued = RandomAccess.GetLength(catalog) / FileEntry.Length;
                disk.Write(catalog, entry.Encode(), _catalogued * FileEntry.Length);
                _catalogued++;
            }
            catch (Exception error) when (CaptureWriter.IsRefusal(error))
            {
                _isCatalogBehind = true;
            }
        }
    }

    /// <summary>Writes the catalog anew, if it lacks entries or is mostly of deleted files.</summary>
    public void TidyCatalog(Disk disk)
    {
        lock (_gate)
        {
            if (!_isCatalogBehind && _catalogued <= FewestStaleEntries + (2 * (_files.Count + _inherited.Count)))
                return;
            FileEntry[] entries = [.. _inherited.Concat(_files).Select(static file => file.Entry).OfType<FileEntry>()];
            byte[] bytes = new byte[entries.Length * FileEntry.Length];
            for (int index = 0; index < entries.Length; index++)
                entries[index].Encode().CopyTo(bytes, index * FileEntry.Length);
            disk.Replace(_folder.CatalogPath, bytes);
            (_catalogued, _isCatalogBehind) = (entries.Length, false);
        }
    }

    public long AgedFrom(FileName name, FileEntry? entry) => entry is null || (!entry.Has(FileTraits.Live) && entry.Recorded.IsEmpty)
        ? Period.Of(new DateTimeOffset(File.GetLastWriteTimeUtc(_folder.PathOf(name))))
        : Math.Max(entry.Recorded.From, entry.Recorded.To);

    private static long LengthOf(string path) => new FileInfo(path) is { Exists: true } file ? file.Length : 0;
}
