using Capstan.Files;
using Capstan.Live.Store.Folder;
using Capstan.Live.Store.Writing;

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
    private readonly StoreClaim _claim;
    private readonly StoreWriter _writer;
    private readonly StoreOptions _options;
    private volatile StoreSink? _sink;
    private bool _isDisposed;

    private CaptureStore(StoreClaim claim, StoreOptions options)
    {
        (Folder, Name, _claim, _options) = (claim.Folder.Path, claim.Identity.Name, claim, options);
        _writer = new StoreWriter(claim, options);
        if (claim.Names.Count(name => name.StoreId != claim.Identity.Id) is > 0 and int others)
            _writer.Log.Warn(CaptureWarningKind.Degraded, $"{others} files in the folder are from another store; they are outside the limits, and never deleted");
    }

    /// <summary>The full path of the folder.</summary>
    public string Folder { get; }

    /// <summary>The host that it is the record of.</summary>
    public string Name { get; }

    /// <summary>Opens a store, or makes one, and mends what a crash has left of its last files. Other files in the folder are left alone.</summary>
    /// <exception cref="IOException">Another recorder has the store, it cannot be written, or its disk is smaller than the free space asked for.</exception>
    /// <exception cref="NotSupportedException">A newer version made the store.</exception>
    public static CaptureStore Open(string folder, StoreOptions? options = null)
    {
        ArgumentException.ThrowIfNullOrEmpty(folder);
        var store = new StoreFolder(folder);
        if (File.Exists(store.Path))
            throw new IOException("it is a file, and a store is a folder");
        options ??= new();
        Retention.RefuseImpossibleLimit(store, options);
        var claim = new StoreClaim(store, options.Name);
        try
        {
            return new CaptureStore(claim, options);
        }
        catch
        {
            claim.Dispose();
            throw;
        }
    }

    /// <summary>The counts and the reach so far. Any thread may ask, and does not wait for the disk.</summary>
    public StoreStatus GetStatus() => _sink?.Complete(_writer.GetStatus()) ?? _writer.GetStatus();

    /// <summary>Lets another recorder have the store. Call it after the recording has ended.</summary>
    public void Dispose()
    {
        if (Interlocked.Exchange(ref _isDisposed, true))
            return;
        _writer.Dispose();
        _claim.Dispose();
    }

    /// <summary>Stores only the packets that match, from now on. On an interface that the filter does not fit, all are stored.</summary>
    internal void Keep(PacketFilter filter) => _writer.Kept = filter;

    internal StoreSink StartRecording(LiveCapture capture)
    {
        ObjectDisposedException.ThrowIf(_isDisposed, this);
        if (capture.Paths.Any(path => FileName.Parse(Path.GetFileName(path)) is { } name && FilePaths.MayBeSame(path, _claim.Folder.PathOf(name))))
            throw new IOException("one of the sources is a file of this store");
        return _sink is null ? _sink = new StoreSink(_writer, capture, _options) : throw new InvalidOperationException("Open the store again for another recording.");
    }
}
