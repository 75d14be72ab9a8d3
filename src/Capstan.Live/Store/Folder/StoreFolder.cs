using System.IO.Enumeration;
using System.Runtime.InteropServices;
using System.Text;
using Capstan.Files;

namespace Capstan.Live.Store.Folder;

/// <summary>
/// Reads a store's folder. Beside the captures is a hidden folder with the identity, the catalog, which has an entry for each closed file,
/// and the head, which is the entry of the file being written. Readers take no lock: the recorder only adds to what they rely on.
/// </summary>
internal sealed class StoreFolder(string path)
{
    private const int LongestIdentity = 4096, HeadAttempts = 3;

    public string Path { get; } = System.IO.Path.GetFullPath(path);

    public string StatePath => PathOf(".capstan");

    public string IdentityPath => StateFile("store");

    public string CatalogPath => StateFile("catalog");

    public string HeadPath => StateFile("head");

    public static bool IsMissing(Exception error) => error is FileNotFoundException or DirectoryNotFoundException;

    public string PathOf(string name) => System.IO.Path.Join(Path, name);

    public string PathOf(FileName file) => PathOf(file.Text);

    public string StateFile(string name) => System.IO.Path.Join(StatePath, name);

    /// <exception cref="NotSupportedException">A newer version made the store.</exception>
    public StoreIdentity? ReadIdentity() => StoreIdentity.Parse(Encoding.UTF8.GetString(Read(IdentityPath, LongestIdentity)));

    public FileEntry? ReadHead()
    {
        // It is written in place, so a read can meet a write.
        for (int attempt = 1; ; attempt++)
        {
            byte[] bytes = Read(HeadPath, FileEntry.Length);
            if (FileEntry.Decode(bytes) is { } head)
                return head;
            if (bytes.Length == 0 || attempt == HeadAttempts)
                return null;
            Thread.Sleep(1);
        }
    }

    /// <summary>Whether a recorder has just written the head, as it does four times a second.</summary>
    public bool IsBeingRecorded() => (DateTime.UtcNow - File.GetLastWriteTimeUtc(HeadPath)).Duration() < TimeSpan.FromSeconds(1.5);

    /// <summary>The sound entries by number. A later one replaces an earlier.</summary>
    public Dictionary<long, FileEntry> ReadCatalog()
    {
        if (!File.Exists(CatalogPath))
            return [];
        using FileStream catalog = InputFile.Open(CatalogPath);
        var entries = new Dictionary<long, FileEntry>((int)Math.Min(catalog.Length / FileEntry.Length, 1 << 20));
        byte[] bytes = new byte[512 * FileEntry.Length];
        for (int count; (count = catalog.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false)) > 0;)
        {
            for (int start = 0; start < count; start += FileEntry.Length)
            {
                if (FileEntry.Decode(bytes.AsSpan(start..count)) is { } entry)
                    entries[entry.Number] = entry;
            }

            // An entry that is being added may be cut, and what follows it would be out of step.
            if (count < bytes.Length)
                break;
        }

        return entries;
    }

    /// <summary>The files that are named as a store's are, in order.</summary>
    /// <param name="other">Gets the name of each other file that seems to be a capture.</param>
    public List<FileName> List(Action<string>? other = null)
    {
        var options = new EnumerationOptions { AttributesToSkip = 0, IgnoreInaccessible = false, BufferSize = 64 << 10 };
        List<FileName> files = [];
        foreach (FileName? file in new FileSystemEnumerable<FileName?>(Path, Parse, options))
        {
            if (file is not null)
                files.Add(file);
        }

        // Sorting plain numbers takes a fraction of the time, which counts with thousands of files.
        long[] numbers = [.. files.Select(static file => file.Number)];
        numbers.AsSpan().Sort(CollectionsMarshal.AsSpan(files));
        return files;

        FileName? Parse(ref FileSystemEntry entry)
        {
            if (entry.FileName.EndsWith(".capidx"))
                return null;
            FileName? file = FileName.Parse(entry.FileName);
            if (file is null && entry.FileName.Contains(".pcap", StringComparison.OrdinalIgnoreCase))
                other?.Invoke(entry.FileName.ToString());
            return file is not null && !entry.IsDirectory ? file : null;
        }
    }

    /// <summary>Empty if there is no such file.</summary>
    private static byte[] Read(string path, int most)
    {
        if (!File.Exists(path))
            return [];
        using FileStream file = InputFile.Open(path);
        byte[] bytes = new byte[most];
        return bytes[..file.ReadAtLeast(bytes, most, throwOnEndOfStream: false)];
    }
}
