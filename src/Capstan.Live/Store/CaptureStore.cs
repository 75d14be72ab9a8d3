using Capstan.Live.Store.Folder;
using Capstan.Live.Store.Writing;
using Microsoft.Win32.SafeHandles;

namespace Capstan.Live;

/// <summary>A folder of ordinary pcapng files with their indexes, open for recording. <see cref="StoreQuery"/> searches one, also meanwhile.</summary>
/// <remarks>Use one instance for one recording.</remarks>
/// <example><code>
/// using var store = CaptureStore.Open("packets", new() { MaxSize = 50L &lt;&lt; 30 });
/// using var capture = LiveCapture.Open("eth0");
/// new CaptureRecorder(capture).Record(store);
/// </code></example>
public sealed class CaptureStore : IDisposable
{
    /// <summary>What a lock that is held gives on Linux, on BSD and on Windows.</summary>
    private static readonly int[] HeldLockErrors = [11, 35, unchecked((int)0x8007_0020)];

    private readonly SafeFileHandle _lock;
    private readonly StoreWriter _writer;
    private readonly StoreOptions _options;
    private volatile StoreSink? _sink;

    private CaptureStore(StoreFolder folder, SafeFileHandle held, StoreOptions options)
    {
        (Folder, _lock, _options) = (folder.Path, held, options);
        List<FileName> names = folder.List();
        StoreIdentity identity = Identify(folder, names, options);
        Name = identity.Name;
        _writer = new StoreWriter(folder, identity, names, options);
        if (names.Count(name => name.StoreId != identity.Id) is > 0 and int others)
            _writer.Log.Warn(CaptureWarningKind.Degraded, $"{others} files in the folder are from another store; they do not count towards the limits, and are never deleted");
    }

    /// <summary>The full path of the folder.</summary>
    public string Folder { get; }

    /// <summary>The host that it is the record of.</summary>
    public string Name { get; }

    /// <summary>Opens a store, or makes one, and mends what a crash has left of its last files. Other files in the folder are left alone.</summary>
    /// <exception cref="IOException">Another recorder has the store, or it cannot be written.</exception>
    /// <exception cref="NotSupportedException">A newer version made the store.</exception>
    public static CaptureStore Open(string folder, StoreOptions? options = null)
    {
        ArgumentException.ThrowIfNullOrEmpty(folder);
        var store = new StoreFolder(folder);
        if (File.Exists(store.Path))
            throw new IOException("it is a file, and a store is a folder");
        Directory.CreateDirectory(store.StatePath);
        SafeFileHandle held = Lock(store);
        try
        {
            return new CaptureStore(store, held, options ?? new());
        }
        catch
        {
            held.Dispose();
            throw;
        }
    }

    /// <summary>The counts and the reach so far. Any thread may ask, and does not wait for the disk.</summary>
    public StoreStatus GetStatus() => _sink?.Complete(_writer.GetStatus()) ?? _writer.GetStatus();

    /// <summary>Lets another recorder have the store. Call it after the recording has ended.</summary>
    public void Dispose()
    {
        if (_lock.IsClosed)
            return;
        _writer.Dispose();
        _lock.Dispose();
    }

    internal StoreSink StartRecording(LiveCapture capture)
    {
        ObjectDisposedException.ThrowIf(_lock.IsClosed, this);
        if (capture.Paths.Any(path => FileName.Parse(Path.GetFileName(path)) is not null && Path.GetDirectoryName(Path.GetFullPath(path)) == Path.TrimEndingDirectorySeparator(Folder)))
            throw new IOException("one of the sources is a file of this store");
        return _sink is null ? _sink = new StoreSink(_writer, capture, _options) : throw new InvalidOperationException("Open the store again for another recording.");
    }

    /// <summary>The system lets go of the lock when its holder ends, however that happens.</summary>
    private static SafeFileHandle Lock(StoreFolder folder)
    {
        try
        {
            return FileLock.Take(folder.StateFile("lock"));
        }
        catch (IOException error) when (HeldLockErrors.Contains(error.HResult))
        {
            throw new IOException("another recorder is using the store", error);
        }
    }

    private static StoreIdentity Identify(StoreFolder folder, List<FileName> names, StoreOptions options)
    {
        StoreIdentity? known = folder.ReadIdentity();

        // If only the identity is damaged, the catalog still tells which files the store made.
        Dictionary<long, FileEntry> catalog = known is null ? folder.ReadCatalog() : [];
        FileName? own = names.FindLast(name => catalog.GetValueOrDefault(name.Number)?.NameChecksum == FileEntry.ChecksumOf(name.Text));
        StoreIdentity identity = known ?? new(own?.StoreId ?? (uint)Random.Shared.NextInt64(1L << 32), names is [.., var last] ? last.Number + 1 : 1, Environment.MachineName);
        identity = identity with { Name = options.Name ?? identity.Name };
        if (identity == known)
            return identity;

        new Disk(folder, static () => false).Replace(folder.IdentityPath, identity.Encode(), syncs: true);
        Disk.SyncFolder(folder.StatePath);
        return identity;
    }
}
