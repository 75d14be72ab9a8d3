using Capstan.Live.Store.Folder;
using Microsoft.Win32.SafeHandles;

namespace Capstan.Live.Store.Writing;

/// <summary>A recorder's hold on its folder: the lock, and the identity. The system lets go of the lock when its holder ends, however that happens.</summary>
internal sealed class StoreClaim : IDisposable
{
    /// <summary>What a lock that is held gives on Linux, on BSD and on Windows.</summary>
    private static readonly int[] HeldLockErrors = [11, 35, unchecked((int)0x8007_0020)];

    private SafeFileHandle _lock;

    /// <exception cref="IOException">Another recorder has the store, or it cannot be written.</exception>
    public StoreClaim(StoreFolder folder, string? name)
    {
        Folder = folder;
        _lock = Lock();
        try
        {
            Names = folder.List();
            StoreIdentity? known = folder.ReadIdentity();
            Identity = known ?? MakeIdentity();
            Identity = Identity with { Name = name ?? Identity.Name };
            if (Identity != known)
                WriteIdentity();
        }
        catch
        {
            _lock.Dispose();
            throw;
        }
    }

    public StoreFolder Folder { get; }

    public StoreIdentity Identity { get; }

    /// <summary>The files that the folder had at the start.</summary>
    public List<FileName> Names { get; }

    /// <summary>False once the folder was moved or emptied. What is at its path then must not be touched, as it can be another recorder's.</summary>
    public bool IsInPlace => ReadId() == Identity.Id;

    /// <summary>Takes the folder again if it was emptied, or made anew. One that is gone is not made, since its disk may be what is missing.</summary>
    /// <returns>Whether that was needed.</returns>
    /// <exception cref="IOException">The folder is gone, or is another store now.</exception>
    public bool Renew()
    {
        if (IsInPlace)
            return false;
        if (!Directory.Exists(Folder.Path))
            throw new DirectoryNotFoundException();
        if (ReadId() is not null)
            throw new IOException("its folder is another store now");

        _lock.Dispose();
        _lock = Lock();
        WriteIdentity();
        return true;
    }

    public void Dispose() => _lock.Dispose();

    private uint? ReadId()
    {
        try
        {
            return Folder.ReadIdentity()?.Id;
        }
        catch (NotSupportedException)
        {
            return ~Identity.Id;
        }
    }

    private SafeFileHandle Lock()
    {
        Directory.CreateDirectory(Folder.StatePath);
        try
        {
            return FileLock.Take(Folder.StateFile("lock"));
        }
        catch (IOException error) when (HeldLockErrors.Contains(error.HResult))
        {
            throw new IOException("another recorder is using the store", error);
        }
    }

    /// <summary>If only the identity is damaged, the catalog still tells which files the store made.</summary>
    private StoreIdentity MakeIdentity()
    {
        Dictionary<long, FileEntry> catalog = Folder.ReadCatalog();
        FileName? own = Names.FindLast(name => catalog.GetValueOrDefault(name.Number)?.NameChecksum == FileEntry.ChecksumOf(name.Text));
        return new(own?.StoreId ?? (uint)Random.Shared.NextInt64(1L << 32), Names is [.., var last] ? last.Number + 1 : 1, Environment.MachineName);
    }

    private void WriteIdentity()
    {
        new Disk(Folder, static () => false).Replace(Folder.IdentityPath, Identity.Encode(), syncs: true);
        Disk.SyncFolder(Folder.StatePath);
    }
}
