namespace Capstan.Live.Store.Folder;

/// <summary>The times that a store's files were recorded in.</summary>
internal static class Reach
{
    /// <summary>One file's part. Its first packets are taken while the sources still open, and its last before all are known to have come.</summary>
    public static Period Of(FileEntry file)
    {
        if (!file.Has(FileTraits.Live))
            return file.Recorded;

        (long from, long to) = (file.Recorded.From, Math.Max(file.Recorded.From, file.Recorded.To));
        if (!file.Has(FileTraits.Continues) && file.Times.From < from && file.Times.From > from - (10 * Period.Second))
            from = file.Times.From;
        return new(from, file.Times.To > to && file.Times.To < to + Period.Second ? file.Times.To : to);
    }

    /// <summary>From the earliest file's start to the latest one's end.</summary>
    public static Period Of(IEnumerable<FileEntry> files) => files.Aggregate(Period.None, static (reach, file) => reach.Join(Of(file)));

    /// <summary>The times within the reach that no file was recorded in, in order.</summary>
    /// <param name="files">In the order of their numbers.</param>
    public static List<Period> HolesIn(IEnumerable<FileEntry> files)
    {
        List<Period> runs = [];
        FileEntry? previous = null;
        foreach (FileEntry file in files)
        {
            // A live file's end can lag the start of its run, and must not move that start into the hole before it.
            bool isLive = file.Has(FileTraits.Live);
            if (file.Follows(previous))
                runs[^1] = isLive ? runs[^1] with { To = Math.Max(runs[^1].To, file.Recorded.To) } : runs[^1].Join(file.Recorded);
            else
                runs.Add(isLive ? file.Recorded with { To = Math.Max(file.Recorded.From, file.Recorded.To) } : file.Recorded);
            previous = file;
        }

        // A recorder that was killed before it was sure of any time does not part the gap around it, as its notices do not.
        List<Period> holes = [];
        foreach (Period hole in Between(runs))
        {
            if (previous!.Has(FileTraits.Live) && holes is [.., var last] && last.To == hole.From)
                holes[^1] = last.Join(hole);
            else
                holes.Add(hole);
        }

        return holes;
    }

    /// <summary>The times between periods that none of them covers, in order.</summary>
    public static List<Period> Between(IEnumerable<Period> runs)
    {
        List<Period> holes = [];
        long? reached = null;
        foreach (Period run in runs.Where(static run => !run.IsEmpty).OrderBy(static run => run.From))
        {
            if (run.From > reached)
                holes.Add(new(reached.Value, run.From));
            reached = Math.Max(reached ?? run.To, run.To);
        }

        return holes;
    }
}
