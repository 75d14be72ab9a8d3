using Capstan.Live.Store.Folder;
using Capstan.Live.Store.Querying;
using Capstan.PcapNg;

namespace Capstan.Live;

/// <summary>Searches a <see cref="CaptureStore"/>, and delivers the selected packets in time order, as one section that states its coverage.</summary>
/// <remarks>It takes no lock and writes nothing to the store, so any number of queries can run beside the recorder.</remarks>
/// <example><code>
/// using var query = StoreQuery.Open("packets", new() { Filter = PacketFilter.Parse("host 192.0.2.7"), From = TimeBound.Parse("-10m") });
/// while (query.ReadBatch() is { } batch)
///     writer.Write(batch);
/// Console.WriteLine(query.GetCoverage().IsComplete);
/// </code></example>
public sealed class StoreQuery : IPacketSource, IDisposable
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(50);

    private readonly StoreFolder _folder;
    private readonly PacketSelector _selector;
    private readonly StoreQueryOptions _options;
    private readonly List<StoredFile> _files;
    private readonly QueryWindow _window;
    private readonly CoverageLedger _ledger;
    private readonly StoreSearch _search;
    private readonly TimeOrder _order;
    private readonly PacketEditor _editor;
    private readonly IEnumerator<PacketBatch> _batches;
    private readonly PacketBatch _blocks = new() { BufferOffset = PacketBatch.NoOffset, FirstNumber = 1 };
    private readonly HashSet<CaptureGap> _statedGaps = [];
    private PacketBatch? _last;
    private long _packets;
    private volatile bool _isStopped;

    private StoreQuery(StoreFolder folder, PacketSelector selector, StoreQueryOptions options)
    {
        (_folder, _selector, _options) = (folder, selector, options);
        var warnings = new WarningLog(options.OnWarning);
        if ((selector.To ?? selector.From) is { IsFixed: true } end && !options.Follow)
            StoreTail.AwaitRecorder(folder, Period.Of(end.Resolve(default)));
        var snapshot = StoreSnapshot.Take(folder);
        if (snapshot.Others is [var other, ..])
            warnings.Add(CaptureWarningKind.Skipped, $"passed over files that are not the store's ({snapshot.Others.Count}), such as {other}");
        if (snapshot.Uncatalogued > 0)
            warnings.Add(CaptureWarningKind.IndexIgnored, $"the store's catalog lacks {snapshot.Uncatalogued} files, which were read whole; a recorder mends that when it starts");

        (_files, _window) = (snapshot.Files, QueryWindow.Resolve(selector, snapshot.Files));
        _ledger = new CoverageLedger(snapshot.Name, _window, options.Follow);
        _ledger.Ask(folder.IsBeingRecorded());
        _search = new StoreSearch(folder, selector, _window, _ledger, warnings, options);
        _order = new TimeOrder(_search.Section, options.SortMemory);
        _files.ForEach(_search.Meet);
        foreach (StoredFile file in _files.Where(file => _ledger.Needs(file.Entry)))
            _search.ReadNotes(file);
        Cursor = options.After == default ? new(0, 0, long.MinValue) : options.After;
        if (Cursor.File > 0 && _files is [var oldest, ..] && oldest.Name.Number > Cursor.File)
            _ledger.AddUnread(new Period(Cursor.Time, Cursor.Time).Join(oldest.Entry.Extent.From), "the store deleted these packets before they were fetched", isFailure: false);
        _editor = new PacketEditor { Anonymizer = options.Anonymizer };
        _batches = Deliver().Select(_editor.Apply).GetEnumerator();
    }

    /// <summary>The bytes that <see cref="StoreQueryOptions.Anonymizer"/> has left in the packets so far.</summary>
    public long BytesKept => _editor.BytesKept;

    /// <inheritdoc cref="PacketEditor.Cuts"/>
    public IReadOnlyList<TrafficCut> Cuts => _editor.Cuts;

    /// <summary>For a follower that <see cref="StoreQueryOptions.IsServed"/>: its place after the last batch.</summary>
    internal StoreCursor Cursor { get; private set; }

    /// <summary>Whether such a follower has had all that there is for now.</summary>
    internal bool IsWaiting { get; private set; }

    /// <summary>Starts a query. Its coverage is known at once, and changes only if the store does.</summary>
    /// <param name="folder">The store.</param>
    /// <param name="selector">The packets; null for all. Numbers count through the files as they are now. A time of day is the store's latest such time.</param>
    /// <param name="options">How to search.</param>
    /// <exception cref="IOException">The folder cannot be read, or is no store.</exception>
    /// <exception cref="NotSupportedException">A newer version made the store.</exception>
    public static StoreQuery Open(string folder, PacketSelector? selector = null, StoreQueryOptions? options = null)
    {
        ArgumentException.ThrowIfNullOrEmpty(folder);
        return new StoreQuery(new StoreFolder(folder), selector ?? new(), options ?? new());
    }

    /// <summary>The next blocks and packets; null at the end. The last batch has the blocks that state gaps and drops.</summary>
    /// <remarks>The batch is valid until the next read. Its packets are numbered from 1 in the order delivered.</remarks>
    /// <exception cref="FilterException">The filter fits none of the interfaces.</exception>
    public PacketBatch? ReadBatch()
    {
        if (_batches.MoveNext())
            return _last = _batches.Current;
        _last?.Expire();
        return null;
    }

    /// <summary>What the answer so far can be trusted for. Ask after the last batch, on the thread that reads.</summary>
    public StoreCoverage GetCoverage() => _ledger.Resolve(_packets);

    /// <summary>Makes reading end soon. What the store had and was not yet searched becomes a gap. Any thread may call it.</summary>
    public void Stop() => _isStopped = true;

    /// <summary>Closes the store's files.</summary>
    public void Dispose()
    {
        _batches.Dispose();
        _search.Dispose();
        _order.Dispose();
    }

    private IEnumerable<PacketBatch> Deliver()
    {
        // The file being written is opened even if it has nothing yet, so that following goes on within it.
        StoredFile[] wanted = [.. _files.Where(file => _search.MayHavePackets(file) || (_options.Follow && !file.IsClosed))];

        // A capture without an interface is one that other programs refuse.
        if (_search.Section.InterfaceCount == 0 && (wanted.FirstOrDefault() ?? _files.LastOrDefault()) is { } sample)
            _search.ReadNotes(sample, untilInterface: true);
        if (_search.Section.InterfaceCount == 0 && !_options.Follow)
            _search.Section.Add(new CaptureInterface(LinkType.Ethernet), [], section: null);
        yield return Blocks(CoverageBlocks.Header(GetCoverage(), _selector, _options.Follow, _search.Section));

        IEnumerable<PacketBatch> stored = _options is { Follow: true, IsServed: true } ? wanted.SelectMany(ReadInOrder) : ReadStored(wanted);
        foreach (PacketBatch batch in _selector.IsFull ? [] : _options.Follow ? stored.Concat(Follow()) : stored)
        {
            _selector.Admit(batch);
            batch.FirstNumber = _packets + 1;
            _packets += batch.Count;
            yield return batch;
            if (_selector.IsFull)
                break;
        }

        if (_files.Count > 0)
            _search.ThrowIfFilterFitsNone();
        StoreCoverage coverage = GetCoverage();
        IEnumerable<CaptureGap> gaps = coverage.Gaps.Where(_statedGaps.Add).Concat(_options.Anonymizer is null ? [] : coverage.UnrecordedEnds());
        yield return Blocks(CoverageBlocks.Notices(gaps, _search.Section).Concat(CoverageBlocks.Statistics(coverage, _ledger.Drops, _search.Section)));
    }

    private IEnumerable<PacketBatch> ReadStored(StoredFile[] files)
    {
        long[] laterStart = new long[files.Length];
        for (int index = files.Length - 1; index >= 0; index--)
            laterStart[index] = index == files.Length - 1 ? long.MaxValue : Math.Min(laterStart[index + 1], files[index + 1].Entry.Times.From);

        for (int index = 0; index < files.Length; index++)
        {
            (FileEntry entry, long later, long latest) = (files[index].Entry, laterStart[index], long.MinValue);
            long Floor(long seen) => Math.Min(later, Period.Minus(latest = Math.Max(latest, seen), entry.Disorder));

            // An empty batch lets a served query's caller have its thread back.
            IEnumerable<PacketBatch> Sort(PacketBatch found) => found is { Count: 0, Blocks.Count: 0 } ? [found] : _order.Add(found, Floor);
            foreach (PacketBatch batch in _isStopped ? [] : _search.Read(files[index]).TakeWhile(_ => !_isStopped).SelectMany(Sort))
                yield return batch;
            if (_isStopped)
                _ledger.AddUnread(entry.Times with { From = Math.Max(entry.Times.From, Period.Minus(latest, entry.Disorder)) }, "the query was stopped", isFailure: false);
        }

        foreach (PacketBatch batch in _order.Finish())
            yield return batch;
    }

    private IEnumerable<PacketBatch> Follow()
    {
        var tail = new StoreTail(_folder, _files.LastOrDefault(), warning => _options.OnWarning?.Invoke(warning));
        if (_files is [.., var newest])
            PassTo(newest);
        var news = new LossNews(_ledger, warning => _options.OnWarning?.Invoke(warning));
        for (bool isLast = _isStopped; !isLast && tail.RecordedTo <= _window.Period.To;)
        {
            if (news.Tell().Where(_statedGaps.Add).ToList() is [_, ..] gaps)
                yield return Blocks(CoverageBlocks.Notices(gaps, _search.Section));

            // After a stop there is one more look, for what was recorded until then.
            if (IsWaiting = _options.IsServed)
                yield return Blocks([]);
            else
                Thread.Sleep(PollInterval);
            IsWaiting = false;
            isLast = _isStopped;
            _ledger.Ask(_folder.IsBeingRecorded());
            foreach (StoredFile file in tail.Poll(_search.Current))
            {
                _search.Meet(file);
                foreach (PacketBatch batch in ReadInOrder(file))
                    yield return batch;
            }

            _search.ThrowIfFilterFitsNone();
            if (!tail.IsReplaced)
                continue;
            _ledger.AddUnread(new Period(tail.RecordedTo, tail.RecordedTo).Join(Period.Of(Timestamp.Now)), "another store has taken its folder", isFailure: true);
            yield break;
        }
    }

    private IEnumerable<PacketBatch> ReadInOrder(StoredFile file)
    {
        foreach (PacketBatch batch in _search.Read(file))
        {
            if (batch.Count > 0 && batch.Records[^1] is var last)
                Cursor = new(file.Name.Number, batch.FirstNumber + last.Ordinal, Period.Minus(Period.Of(batch, last) ?? Cursor.Time, file.Entry.Disorder));
            yield return Renumber(batch);
        }

        PassTo(file);
    }

    /// <summary>A cursor never goes back, not even if a crash has taken packets that were delivered.</summary>
    private void PassTo(StoredFile file)
    {
        if (file.Name.Number >= Cursor.File)
            Cursor = new(file.Name.Number, Math.Max(file.Entry.Packets, file.Name.Number == Cursor.File ? Cursor.Packet : 0), file.Entry.Recorded.To);
    }

    private static PacketBatch Renumber(PacketBatch batch)
    {
        for (int index = 0; index < batch.Count; index++)
            batch.RecordArray[index].Ordinal = (ushort)index;
        return batch;
    }

    private PacketBatch Blocks(IEnumerable<PcapNgBlock> blocks)
    {
        _blocks.Clear();
        _blocks.BlockList.AddRange(blocks);
        return _search.Section.Label(_blocks);
    }
}
