using System.Runtime.InteropServices;
using Capstan.Files;
using Capstan.Files.Pieces;
using Capstan.Live.Store.Folder;
using Capstan.PcapNg;
using Microsoft.Win32.SafeHandles;

namespace Capstan.Live.Store.Writing;

/// <summary>Starts, flushes and closes a store's files, one after another. One thread writes; any may ask for the status.</summary>
internal sealed class StoreWriter : IDisposable
{
    /// <summary>How much may be closed and not yet synced, in bytes and in files.</summary>
    private const int MostUnsyncedBytes = 512 << 20, MostUnsyncedFiles = 64;

    /// <summary>The files that capturing waits for to be deleted. The keeper deletes the rest.</summary>
    private const int PromptDeletions = 4;

    private readonly StoreOptions _options;
    private readonly StoreClaim _claim;
    private readonly Inventory _files;
    private readonly Retention _retention;
    private readonly Mender _mender;
    private readonly Keeper _keeper;
    private readonly PiecePacker? _packer;
    private readonly InputBuffer _input = new();
    private volatile ActiveFile? _active;
    private volatile FileEntry? _last;
    private long _number, _synced, _closedPackets;

    public StoreWriter(StoreClaim claim, StoreOptions options)
    {
        (_options, _claim, Log) = (options, claim, new(options));
        (StoreFolder folder, StoreIdentity identity) = (claim.Folder, claim.Identity);
        _files = new Inventory(folder, identity, claim.Names);
        _retention = new Retention(folder, options, _files, Log);
        _mender = new Mender(Disk, _files, Log);
        FileEntry? head = folder.ReadHead();
        _synced = _number = Math.Max(Math.Max(head?.Number ?? 0, identity.FirstNumber - 1), _files.ToArray() is [.., var newest] ? newest.Name.Number : 0);
        HeldFile[] settled = MendUnsynced(head);
        _last = FindLast() ?? head;

        _packer = options.Compression == CaptureCompression.None ? null : new PiecePacker(options.Compression);
        int mostJobs = (int)Math.Clamp(MostUnsyncedBytes / _retention.ChooseFileLength(), 2, MostUnsyncedFiles);
        _keeper = new Keeper(_mender, Log, mostJobs, Tidy, (Sync, options.SyncInterval));
        Array.ForEach(settled, _keeper.Check);
    }

    public StoreLog Log { get; }

    /// <summary>Null between files.</summary>
    public CaptureWriter? Writer { get; private set; }

    /// <summary>The length at which the file is to end, before compression.</summary>
    public long FileLength { get; private set; }

    /// <summary>The newest file, as far as it was flushed.</summary>
    public FileEntry? Last => _last;

    /// <summary>What ages are measured against; null while that is not known. The keeper's thread calls it.</summary>
    public Func<long?>? RetentionTime { get; set; }

    /// <inheritdoc cref="CaptureStore.Keep"/>
    public PacketFilter? Kept { get => Volatile.Read(ref field); set => Volatile.Write(ref field, value); }

    private Disk Disk => _retention.Disk;

    /// <summary>The status as far as the files tell it.</summary>
    public StoreStatus GetStatus()
    {
        (ActiveFile? active, FileEntry? last) = (_active, _last);
        FileEntry? open = active?.Name.Number == last?.Number ? last : null;
        FileEntry? first = _files.Oldest is { } oldest ? oldest.Entry : open;
        return new StoreStatus
        {
            Packets = Volatile.Read(ref _closedPackets) + (open?.Packets ?? 0),
            StoredBytes = _files.Room + (active?.StoredLength ?? 0),
            Files = _files.Count + (active is null ? 0 : 1),
            DeletedFiles = _retention.Deleted,
            FirstTime = first is not null && Reach.Of(first) is { IsEmpty: false } start ? new Timestamp(start.From) : null,
            LastTime = first is not null && last is not null && Reach.Of(last) is { IsEmpty: false } end ? new Timestamp(end.To) : null,
        };
    }

    public void ShiftAges(long step, long now) => _files.ShiftAges(step, now);

    /// <param name="time">For the file's name.</param>
    /// <param name="isLive">Whether the time is that from which it is recorded.</param>
    /// <param name="continues">Whether nothing was lost since the last file.</param>
    /// <param name="scope">What is being recorded.</param>
    public CaptureWriter Start(long time, bool isLive, bool continues, string scope)
    {
        if (_claim.Renew())
            _files.ForgetMissing();
        FileLength = _retention.ChooseFileLength();
        _retention.MakeRoom(FileLength, mostFiles: PromptDeletions);
        FileName name;
        do
            name = FileName.For(++_number, time, _claim.Identity.Id, _options.Compression);
        while (Path.Exists(Disk.Folder.PathOf(name)));

        _active = new ActiveFile(Disk, name, FileLength, _packer, _input);
        Writer = CaptureWriter.Create(_active, new() { LeaveOpen = true, OnWarning = warning => Log.WarnSeldom($"{warning.Kind}", warning.Message, warning.Kind) });
        Writer.Write(new SectionHeaderBlock(
        [
            new FileLabel(name.Text, continues, isLive ? time : null).ToComment(),
            CommonOptions.Comment.Create(scope),
            SectionOptions.OperatingSystem.Create(RuntimeInformation.OSDescription),
            SectionOptions.Application.Create(CaptureRecorder.Application),
        ]));
        return Writer;
    }

    /// <summary>Writes out what is held, and only then tells queries of it.</summary>
    /// <inheritdoc cref="FileTally.ToEntry" path="/param"/>
    public void Flush(long recordedTo, Note? unnoted)
    {
        if (_active is not { } file)
            return;
        Writer?.Flush();
        ThrowIfGone(file);
        FileEntry entry = file.Tally.ToEntry(file.StoredLength, recordedTo, unnoted);
        WriteHead(entry);
        _last = entry;
    }

    public void Close()
    {
        if (_active is not { } file)
            return;
        Writer?.Dispose();
        ThrowIfGone(file);
        FileEntry entry = _last = file.Tally.ToEntry(file.StoredLength);
        HeldFile held = Retire(file, entry);
        _keeper.Add(() =>
        {
            _mender.Seal(held, file.Index, file.Pieces, entry.ContentLength);
            Volatile.Write(ref _synced, entry.Number);
        });
    }

    /// <summary>After a failure, leaves the file as it was last flushed.</summary>
    public void Abandon()
    {
        if (_active is not { } file)
            return;
        string path = Disk.Folder.PathOf(file.Name);
        (FileEntry? flushed, bool isInPlace) = (_last?.Number == file.Name.Number ? _last : null, File.Exists(path));
        Writer?.Abort();
        Writer?.Dispose();
        _packer?.Reset();
        try
        {
            // A file that was moved away is its new owner's, as it is.
            if (isInPlace && flushed is not null)
                file.CutBack(flushed.StoredLength);
            else if (isInPlace)
                File.Delete(path);
        }
        catch (Exception error) when (CaptureWriter.IsRefusal(error))
        {
            // Queries read no further than the entry says.
        }

        if (isInPlace && flushed is not null)
            _keeper.Check(Retire(file, flushed));
        else
            Volatile.Write(ref _closedPackets, _closedPackets + (flushed?.Packets ?? 0));
        file.Dispose();
        (_active, Writer) = (null, null);
    }

    /// <summary>Waits until all is on the disk and within the limits.</summary>
    /// <param name="checksAll">Whether to wait for the checks of older files too.</param>
    public void Finish(bool checksAll)
    {
        _keeper.Finish(checksAll);
        if (!_claim.IsInPlace)
            return;
        FileLength = 0;
        Tidy();
        Log.TellDeletions(atOnce: true);
        if (_last is { } last)
            WriteHead(last);
        Sync();
    }

    public void Dispose()
    {
        Abandon();
        _keeper.Dispose();
        _packer?.Dispose();
        _active?.Dispose();
        Writer?.Dispose();
    }

    /// <summary>Returns the other files.</summary>
    private HeldFile[] MendUnsynced(FileEntry? head)
    {
        _mender.RemoveLeftovers(_claim.Identity);
        HeldFile[] files = _files.ToArray();
        ILookup<bool, HeldFile> unsynced = files.ToLookup(file => head is null ? file == files[^1] && file.Entry is null : file.Name.Number > head.Synced);
        foreach (HeldFile file in unsynced[true])
        {
            try
            {
                _mender.Mend(file, head);
            }
            catch (Exception error) when (CaptureWriter.IsRefusal(error))
            {
                if (!file.IsGone)
                    Log.Warn(CaptureWarningKind.Degraded, $"cannot mend {file.Name}: {StoreLog.Describe(error)}");
            }
        }

        return [.. _files.Inherited, .. unsynced[false]];
    }

    /// <summary>A mended file can be sure of less than the whole one before it was.</summary>
    private FileEntry? FindLast() => _files.ToArray().Select(static file => file.Entry).OfType<FileEntry>().ToArray() switch
    {
        [.., var before, var last] when last.Follows(before) => last with { Recorded = last.Recorded with { To = Math.Max(last.Recorded.To, before.Recorded.To) } },
        [.., var last] => last,
        _ => null,
    };

    private HeldFile Retire(ActiveFile file, FileEntry entry)
    {
        file.Dispose();
        var held = new HeldFile(file.Name) { Entry = entry, AgedFrom = _files.AgedFrom(file.Name, entry) };
        (_active, Writer) = (null, null);
        Volatile.Write(ref _closedPackets, _closedPackets + entry.Packets);
        _files.Add(held);
        _files.Catalogue(held, entry, Disk);
        return held;
    }

    private void WriteHead(FileEntry entry)
    {
        using SafeFileHandle head = Disk.Create(Disk.Folder.HeadPath, FileMode.OpenOrCreate);
        Disk.Write(head, (entry with { Synced = Volatile.Read(ref _synced) }).Encode(), 0);
    }

    private void ThrowIfGone(ActiveFile file)
    {
        if (!File.Exists(Disk.Folder.PathOf(file.Name)) || !File.Exists(Disk.Folder.IdentityPath))
            throw new IOException("the file being written, or its folder, was moved or deleted");
    }

    private void Tidy()
    {
        if (!_claim.IsInPlace)
            return;
        if (RetentionTime?.Invoke() is { } now)
            _retention.Expire(now);
        _retention.MakeRoom(FileLength, _active?.StoredLength ?? 0);
        Log.TellDeletions();
        _files.TidyCatalog(Disk);
    }

    /// <summary>The packets go first, though mending does not count on that.</summary>
    private void Sync()
    {
        if (_active is { } file)
            Disk.Sync(Disk.Folder.PathOf(file.Name));
        Disk.SyncFolder(Disk.Folder.Path);
        Disk.Sync(Disk.Folder.CatalogPath);
        Disk.Sync(Disk.Folder.HeadPath);
    }
}
