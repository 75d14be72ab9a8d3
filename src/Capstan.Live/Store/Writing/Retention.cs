using System.Collections.Concurrent;
using Capstan.Files.Index;
using Capstan.Live.Store.Folder;
using Microsoft.Win32.SafeHandles;

namespace Capstan.Live.Store.Writing;

/// <summary>Keeps a store within its limits, by deleting its oldest files. Any thread may use it.</summary>
internal sealed class Retention
{
    /// <summary>A store that is full has about so many files, so that deleting one loses little of it.</summary>
    private const int Shares = 16;
    private const long LongestFile = 128 << 20, ShortestFile = 16 << 10, MostDefaultFree = 1 << 30;

    /// <summary>What a store that has no room left may still go round in.</summary>
    private const long LeastRoom = 16 << 20;

    private readonly StoreOptions _options;
    private readonly Inventory _files;
    private readonly StoreLog _log;

    /// <summary>Files that could not be deleted, as on Windows while Wireshark has one open. They do not count, so no newer file goes in their stead.</summary>
    private readonly ConcurrentQueue<Deletion> _postponed = new();
    private long _deleted;

    public Retention(StoreFolder folder, StoreOptions options, Inventory files, StoreLog log)
    {
        (_options, _files, _log) = (options, files, log);
        Disk = new Disk(folder, () => DeleteOldest("the disk is full") is not null);
    }

    public Disk Disk { get; }

    public long Deleted => Interlocked.Read(ref _deleted);

    /// <summary>A slip of the unit must not empty a store.</summary>
    /// <exception cref="IOException">The disk is no larger than the free space that is asked for.</exception>
    public static void RefuseImpossibleLimit(StoreFolder folder, StoreOptions options)
    {
        string? existing = folder.Path;
        while (existing is not null && !Directory.Exists(existing))
            existing = Path.GetDirectoryName(existing);
        if (options.MinFree is { } free && existing is not null && new Disk(new(existing), static () => false).Space is var (_, total) && free >= total)
            throw new IOException($"{free} bytes are to stay free, and its disk has only {total} in all");
    }

    /// <summary>The length at which the next file is to end.</summary>
    public long ChooseFileLength()
    {
        long room = _options.MaxSize ?? long.MaxValue;
        if (_options.FileSize is { } asked)
            return Math.Min(asked, room / 4);
        if (Disk.Space is var (free, total))
            room = Math.Min(room, Math.Max(_files.Room + free - MinFree(total), Math.Min(_files.Room + free, LeastRoom)));
        return Math.Clamp(room / Shares, ShortestFile, LongestFile);
    }

    /// <summary>Deletes until there is room for the file being written, at its full length and with its index.</summary>
    /// <param name="fileLength">That length; 0 if there is no such file.</param>
    /// <param name="written">How much of it is on the disk.</param>
    /// <param name="mostFiles">The most files to delete, for a caller that cannot wait long.</param>
    public void MakeRoom(long fileLength, long written = 0, int mostFiles = int.MaxValue)
    {
        for (int tries = Math.Min(_postponed.Count, mostFiles); tries > 0 && _postponed.TryDequeue(out Deletion? again); tries--)
            TryDelete(again);

        long reserved = fileLength == 0 ? 0 : Disk.RoomOf(fileLength) + Disk.RoomOf(fileLength / 4);
        while (mostFiles > 0 && _files.Room + reserved > _options.MaxSize && DeleteOldest("the store is at its size limit") is not null)
            mostFiles--;

        // Space is asked for once, since a file that a query has open gives it back only later.
        long lacking = Disk.Space is var (free, total) && MinFree(total) > 0 ? MinFree(total) + Math.Max(0, reserved - written) - free : 0;
        lacking -= _postponed.Sum(static deletion => deletion.File.Room);

        // The newest file stays, also when it has been closed.
        for (; mostFiles > 0 && lacking > 0 && (fileLength > 0 || _files.Count > 1); mostFiles--)
        {
            if (DeleteOldest("free space is at its limit") is not { } freed)
            {
                if (fileLength > 0 && lacking > reserved)
                    _log.WarnSeldom("room", "free space is below its limit with no older file left to delete, so the store keeps only its newest");
                return;
            }

            lacking -= freed;
        }
    }

    /// <summary>Deletes the files whose last packet is too old at a time.</summary>
    public void Expire(long now)
    {
        while (_options.MaxAge is { } age && _files.Oldest is { } oldest && Period.Minus(now, oldest.AgedFrom) > Period.Of(age))
            Delete(oldest, "it is past the age limit");
    }

    private long MinFree(long total) => _options.MinFree ?? Math.Min(total / 20, MostDefaultFree);

    /// <summary>Returns the room that was freed; null if there is no file left.</summary>
    private long? DeleteOldest(string reason) => _files.Oldest is { } oldest ? Delete(oldest, reason) : null;

    private long Delete(HeldFile file, string reason) => _files.Remove(file) ? TryDelete(new(file, reason)) : file.Room;

    /// <summary>Returns the room that is freed, now or later.</summary>
    private long TryDelete(Deletion deletion)
    {
        (HeldFile file, string reason) = deletion;
        string path = Disk.Folder.PathOf(file.Name);
        try
        {
            if (file.Entry is null && !IsOwn(file.Name))
                return 0;
            File.Delete(path);
            File.Delete(IndexFormat.PathFor(path));
        }
        catch (Exception error) when (CaptureWriter.IsRefusal(error))
        {
            _log.WarnSeldom("delete", $"cannot delete {file.Name}: {StoreLog.Describe(error)}; trying again later");
            _postponed.Enqueue(deletion);
            return file.Room;
        }

        Interlocked.Increment(ref _deleted);
        _log.Deleted(file, reason);
        return file.Room;
    }

    /// <summary>A name alone does not make a file ours.</summary>
    private bool IsOwn(FileName name)
    {
        if (!File.Exists(Disk.Folder.PathOf(name)))
            return true;
        using SafeFileHandle file = File.OpenHandle(Disk.Folder.PathOf(name), share: FileShare.ReadWrite | FileShare.Delete);
        return FileScan.Run(file, name, indexes: false, limit: 1 << 20).Tally.Label is not null;
    }

    private sealed record Deletion(HeldFile File, string Reason);
}
