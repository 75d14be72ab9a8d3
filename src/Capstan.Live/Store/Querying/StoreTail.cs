using System.Diagnostics;
using Capstan.Live.Store.Folder;

namespace Capstan.Live.Store.Querying;

/// <summary>Finds what a recorder has added to a store since the last look.</summary>
/// <param name="folder">The store.</param>
/// <param name="last">Its newest file so far.</param>
/// <param name="warn">Told when the store stops growing.</param>
internal sealed class StoreTail(StoreFolder folder, StoredFile? last, Action<CaptureWarning> warn)
{
    /// <summary>A recorder writes its head four times a second, with or without packets.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    private static readonly TimeSpan LongestLag = TimeSpan.FromSeconds(2);

    private FileEntry? _head;
    private long _changedAt = Stopwatch.GetTimestamp();
    private bool _isSilent;

    /// <summary>Up to when the store has every packet.</summary>
    public long RecordedTo => last?.Entry.Recorded.To ?? long.MinValue;

    /// <summary>Whether the folder has become another store, whose files do not go on from those so far.</summary>
    public bool IsReplaced { get; private set; }

    /// <summary>A recorder is a moment behind the clock. For a window that has just ended, this waits until the store has all of it.</summary>
    public static void AwaitRecorder(StoreFolder folder, long end)
    {
        long now = Period.Of(Timestamp.Now), start = Stopwatch.GetTimestamp();
        while (end <= now && Stopwatch.GetElapsedTime(start) < LongestLag && folder.ReadHead() is { } head && head.Has(FileTraits.Live)
            && !head.Has(FileTraits.Whole) && folder.IsBeingRecorded() && head.Recorded.To < end && head.Recorded.To > now - Period.Of(Patience))
        {
            Thread.Sleep(LongestLag / 100);
        }
    }

    /// <summary>The new files, after a new state of the last one.</summary>
    /// <param name="current">The reader of that one, which can still read it if it was deleted.</param>
    public List<StoredFile> Poll(StoredFileReader? current)
    {
        try
        {
            FileEntry? head = folder.ReadHead();
            return NoteChange(head) && head is not null ? FindNews(head, current) : [];
        }
        catch (Exception error) when (StoredFileReader.IsUnreadable(error))
        {
            // The folder can be away for a while, and the silence gets its warning.
            return [];
        }
    }

    private List<StoredFile> FindNews(FileEntry head, StoredFileReader? current)
    {
        List<StoredFile> news;
        if (last is { IsClosed: false } && head.NameChecksum == last.Entry.NameChecksum && head.Number == last.Entry.Number)
        {
            news = head.ContentLength < last.Entry.ContentLength ? [] : [last with { Entry = head }];
        }
        else
        {
            IsReplaced = last is not null && folder.ReadIdentity() is { } identity && !identity.Includes(last.Name);
            news = IsReplaced ? [] : StoreSnapshot.Take(folder, after: last is null ? -1 : last.Name.Number - (last.IsClosed ? 0 : 1)).Files;
            if (last is { IsClosed: false } && news is [var next, ..] && next.Name.Number > last.Name.Number && current?.Stored.Name == last.Name)
                news.Insert(0, current.Rescan());
        }

        last = news is [.., var newest] ? newest : last;
        return news;
    }

    private bool NoteChange(FileEntry? head)
    {
        bool hasChanged = head != _head;
        if (hasChanged && _isSilent && head is not null)
            warn(new(CaptureWarningKind.SourceRestored, "the store is being recorded again"));
        if (hasChanged)
            (_head, _changedAt, _isSilent) = (head, Stopwatch.GetTimestamp(), false);
        if (_isSilent || Stopwatch.GetElapsedTime(_changedAt) < Patience)
            return hasChanged;

        _isSilent = true;
        warn(new(CaptureWarningKind.SourceLost, $"nothing is being recorded{(RecordedTo > long.MinValue ? $" since {new Timestamp(RecordedTo):O}" : "")}; waiting"));
        return false;
    }
}
