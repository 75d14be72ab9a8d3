using System.Collections.Concurrent;
using System.IO.Enumeration;
using Capstan.Editing.Changing;
using Capstan.Editing.Merging;
using Capstan.Fleet.Asking;
using Capstan.Fleet.Wire;
using Capstan.PcapNg;

namespace Capstan.Fleet;

/// <summary>The answer of many hosts as one capture, in time order, with an interface for each host and port.</summary>
/// <remarks>A host that is silent or stops midway does not end it. <see cref="GetAnswers"/> and the last batch's blocks name each such host.</remarks>
public sealed class FleetQuery : IPacketSource, IDisposable
{
    /// <summary>The chunks of all hosts together.</summary>
    private const int ChunkMemory = 32 << 20, FewHosts = 16;

    private static readonly TimeSpan RosterInterval = TimeSpan.FromSeconds(1);

    private readonly Exchange _exchange;
    private readonly Roster _roster;
    private readonly PacketSelector _selector;
    private readonly string[]? _globs;
    private readonly Search _search;
    private readonly MergedSection _section = new();
    private readonly ConcurrentDictionary<string, HostFeed> _feeds = [];
    private readonly ConcurrentQueue<Task> _work = [];
    private readonly List<HostFeed> _ownerOfInterface = [];
    private readonly CancellationTokenSource _stop = new();
    private readonly ManualResetEventSlim _news = new();
    private readonly IEnumerator<PacketBatch> _batches;
    private readonly int _window;
    private PacketBatch? _last;
    private long _packets;
    private string? _rosterFailure;
    private bool _isDisposed;

    internal FleetQuery(Exchange exchange, Roster roster, PacketSelector selector, FleetQueryOptions options)
    {
        (_exchange, _roster, _selector) = (exchange, roster, selector);
        (_globs, _search) = (options.Hosts?.Split(',', StringSplitOptions.TrimEntries), Searches.From(selector, options));
        string[] hosts = FindHostsAsync().GetAwaiter().GetResult();
        string? lack = _globs?.FirstOrDefault(glob => !hosts.Any(host => FileSystemName.MatchesSimpleExpression(glob, host))) is { } unmatched
            ? $"no host of the fleet matches '{unmatched}'"
            : hosts.Length > 0 ? null
            : _rosterFailure is null ? "the fleet has no hosts; start a recorder with --nats" : "no host answered, and the roster cannot be read";
        if (lack is not null)
            exchange.Options.Warn(CaptureWarningKind.SourceLost, options.Follow ? $"{lack}; hosts that join will be followed" : throw new IOException(lack));

        if (options.Anonymizer is not null && Broker.IsExposed(exchange.Connection, exchange.Options))
            exchange.Options.WarnOfExposedKey();

        long largest = Math.Min(Search.LongestChunk, (exchange.Connection.ServerInfo?.MaxPayload ?? int.MaxValue) / 2);
        _search = _search with { ChunkLength = (int)Math.Max(Search.ShortestChunk, Math.Min(largest, ChunkMemory / Math.Max(1, hosts.Length))) };
        _window = hosts.Length <= FewHosts && _search.Mode == SearchMode.Packets ? Search.Window : 1;
        Array.ForEach(hosts, Ask);
        if (options.Follow)
            _work.Enqueue(Task.Run(WatchRosterAsync));
        _batches = (options.Anonymizer is { } anonymizer ? Deliver().Select(new AnonymousBlocks(anonymizer).Apply) : Deliver()).GetEnumerator();
    }

    /// <summary>The hosts that were asked. Another thread may poll this and the next two, to show progress.</summary>
    public int HostCount => _feeds.Count;

    /// <summary>Those that have been heard from.</summary>
    public int AnsweringCount => _feeds.Values.Count(static feed => feed.Link.HasAnswered);

    /// <summary>The packets that were delivered.</summary>
    public long PacketCount => Volatile.Read(ref _packets);

    /// <summary>Whether the roster was read, and every host's answer is whole. Ask after the last batch.</summary>
    public bool IsWhole => _rosterFailure is null && GetAnswers().All(static answer => answer.Failure is null);

    /// <summary>The packets that came anonymised. A limit or a stop can leave some undelivered. Ask this and the next two on the thread that reads.</summary>
    public long PacketsAnonymized => Tally().Anonymized;

    /// <summary>The bytes that the hosts left in them.</summary>
    public long BytesKept => Tally().KeptBytes;

    /// <summary>What the hosts say that they cut from them, the most bytes first. Its texts are untrusted.</summary>
    public IReadOnlyList<TrafficCut> Cuts => [.. Tally().Cuts.Values.OrderByDescending(static cut => cut.Bytes).ThenBy(static cut => cut.After, StringComparer.Ordinal)];

    /// <summary>The next blocks and packets; null at the end.</summary>
    /// <remarks>The batch is valid until the next read. Its packets are numbered from 1 in the order delivered.</remarks>
    public PacketBatch? ReadBatch()
    {
        if (_batches.MoveNext())
            return _last = _batches.Current;
        _last?.Expire();
        return null;
    }

    /// <summary>Each host's share, by name. Ask after the last batch, on the thread that reads.</summary>
    public IReadOnlyList<HostAnswer> GetAnswers() => [.. Feeds().Select(feed => feed.GetAnswer(_selector.IsFull))];

    /// <summary>Ends the work on the hosts, and returns once they were told. Reading then gives what has come, and ends. Any thread may call it.</summary>
    public void Stop()
    {
        lock (_work)
        {
            if (_isDisposed || _stop.IsCancellationRequested)
                return;
            _stop.Cancel();
            while (_work.TryDequeue(out Task? work))
                work.Wait();
            _exchange.FlushAsync().Wait();
            _news.Set();
        }
    }

    /// <summary>Stops the query.</summary>
    public void Dispose()
    {
        Stop();
        lock (_work)
        {
            _isDisposed = true;
            foreach (HostFeed feed in _feeds.Values)
                _exchange.Forget(feed.Link.LastSession);
            _batches.Dispose();
            _stop.Dispose();
            _news.Dispose();
        }
    }

    private HostFeed[] Feeds() => [.. _feeds.Values.OrderBy(static feed => feed.Link.Host, StringComparer.Ordinal)];

    private ChangeTally Tally()
    {
        var all = new ChangeTally();
        foreach (HostFeed feed in _feeds.Values)
            all.Add(feed.Tally);
        return all;
    }

    private async Task<string[]> FindHostsAsync()
    {
        IEnumerable<string> hosts = [];
        try
        {
            hosts = (await _roster.ReadAsync(_stop.Token).ConfigureAwait(false)).Keys;
            _rosterFailure = null;
        }
        catch (IOException error)
        {
            if (Interlocked.Exchange(ref _rosterFailure, $"the roster cannot be read, so a silent host may go unnoticed: {error.Message}") is null)
                _exchange.Options.Warn(CaptureWarningKind.Unreliable, _rosterFailure);
        }

        // A roster that has just been made is empty, though hosts are there.
        if (!hosts.Any())
            hosts = (await _roster.CallAsync([], _stop.Token).ConfigureAwait(false)).Keys;
        return [.. hosts.Where(host => _globs?.Any(glob => FileSystemName.MatchesSimpleExpression(glob, host)) ?? true)];
    }

    private async Task WatchRosterAsync()
    {
        try
        {
            while (true)
            {
                // Reading a long roster is work for the broker.
                await Task.Delay(RosterInterval * (1 + (_feeds.Count / 200)), _stop.Token).ConfigureAwait(false);
                Array.ForEach(await FindHostsAsync().ConfigureAwait(false), Ask);
            }
        }
        catch (Exception error) when (_stop.IsCancellationRequested || error is NotSupportedException)
        {
            // The query has ended, or has all the hosts that it can take.
        }
    }

    private void Ask(string host)
    {
        if (_feeds.ContainsKey(host))
            return;
        var link = new HostLink(_exchange, host, _search, _window) { OnNews = _news.Set };
        _feeds[host] = new HostFeed(link, _search, _section, _exchange.Options);
        _work.Enqueue(link.RunAsync(_stop.Token));
    }

    private IEnumerable<PacketBatch> Deliver()
    {
        bool follows = _search.Mode == SearchMode.Follow;
        HostFeed[] giving = follows ? [] : [.. Feeds().Where(static feed => feed.Peek())];
        yield return Blocks(AnswerBlocks.Header(Summarize(follows), _section));

        foreach (PacketBatch batch in follows ? Follow() : Merge(giving))
        {
            _selector.Admit(batch);
            Count(batch);
            yield return batch;
            if (_selector.IsFull)
                break;
        }

        Stop();
        yield return Blocks(
            from feed in Feeds()
            let answer = feed.GetAnswer(_selector.IsFull)
            from block in AnswerBlocks.Closing(answer, feed.Missing(answer), feed.Interfaces, _section, isAnonymous: _search.Anonymity is not null)
            select block);
    }

    private IEnumerable<string> Summarize(bool follows)
    {
        yield return $"{_search}, asked of {_feeds.Count} {(_feeds.Count == 1 ? "host" : "hosts")}; this is what was known at the start, and the file's gaps tell of any host that stopped midway";
        if (_rosterFailure is not null)
            yield return _rosterFailure;
        foreach (HostFeed feed in follows ? [] : Feeds())
        {
            HostAnswer answer = feed.GetAnswer(isLimitReached: !feed.HasEnded);
            if (_feeds.Count <= FewHosts || answer is not { Failure: null, Coverage.IsComplete: true })
                yield return string.Join("; ", answer.Describe(TimeZoneInfo.Utc));
        }
    }

    private IEnumerable<PacketBatch> Merge(HostFeed[] feeds)
    {
        IPacketSource? merged = feeds switch { [] => null, [var only] => only, _ => new Tournament(feeds, _section) };
        while (merged?.ReadBatch() is { } batch)
            yield return batch;
    }

    private IEnumerable<PacketBatch> Follow()
    {
        while (true)
        {
            _news.Reset();
            (bool isStopped, bool hasRead) = (_stop.IsCancellationRequested && _work.IsEmpty, false);
            foreach (HostFeed feed in _feeds.Values)
            {
                if (feed.TryRead() is not { } batch)
                    continue;
                hasRead = true;
                yield return batch;
            }

            if (!hasRead && (isStopped || (_search.To is not null && !_feeds.IsEmpty)) && _feeds.Values.All(static feed => feed.HasEnded))
                yield break;
            if (!hasRead)
                _news.Wait(RosterInterval);
        }
    }

    /// <summary>Numbers the packets, and counts each for its host.</summary>
    private void Count(PacketBatch batch)
    {
        while (_ownerOfInterface.Count < _section.InterfaceCount)
            _ownerOfInterface.Add(_feeds[_section.Interfaces[_ownerOfInterface.Count].Name!.Split('/')[0]]);
        for (int index = 0; index < batch.Count; index++)
        {
            ref PacketRecord record = ref batch.RecordArray[index];
            record.Ordinal = (ushort)index;
            _ownerOfInterface[record.Interface].Count(batch.Interfaces[record.Interface], record);
        }

        batch.FirstNumber = _packets + 1;
        Volatile.Write(ref _packets, _packets + batch.Count);
    }

    private PacketBatch Blocks(IEnumerable<PcapNgBlock> blocks)
    {
        var batch = new PacketBatch { BufferOffset = PacketBatch.NoOffset, FirstNumber = _packets + 1 };
        batch.BlockList.AddRange(blocks);
        return _section.Label(batch);
    }
}
