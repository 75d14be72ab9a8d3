using System.Diagnostics;
using Capstan.Fleet.Wire;
using Capstan.Live;

namespace Capstan.Fleet.Hosting;

/// <summary>One answer in the making. It searches only as far as chunks are asked for, and keeps the last few, which may have to be sent again.</summary>
internal sealed class HostSession
{
    /// <summary>With room for its packet's block, and for what else is in the same part.</summary>
    public const int LongestPart = 32 << 20;

    private const int SortMemory = 16 << 20, UsualBatchLength = 200 << 10;

    /// <summary>How long one search may keep the others waiting.</summary>
    private static readonly TimeSpan Turn = TimeSpan.FromMilliseconds(50), PollInterval = TimeSpan.FromMilliseconds(50), ReportInterval = TimeSpan.FromSeconds(1);

    private readonly Lock _gate = new();
    private readonly Dictionary<long, TaskCompletionSource<Reply>> _chunks = [];
    private readonly Search _search;
    private readonly Reply _blank;
    private TaskCompletionSource _demand = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private AnonymousAnswer? _anonymous;
    private Reply? _failure;
    private long _asked, _made, _packets, _bytes, _reportedAt, _touchedAt = Stopwatch.GetTimestamp();
    private volatile bool _isStopped;

    /// <param name="search">What to search for.</param>
    /// <param name="blank">A chunk's reply, but for its number and content.</param>
    public HostSession(Search search, Reply blank) => (_search, _blank) = (search, blank);

    public bool Follows => _search.Mode == SearchMode.Follow;

    public bool Anonymizes => _search.Anonymity is not null;

    public TimeSpan IdleTime => Stopwatch.GetElapsedTime(Volatile.Read(ref _touchedAt));

    public void Touch() => Volatile.Write(ref _touchedAt, Stopwatch.GetTimestamp());

    /// <summary>Null for a chunk that is long past, or too far ahead.</summary>
    public Task<Reply>? Ask(long sequence)
    {
        lock (_gate)
        {
            if (sequence < _asked - Search.Window || sequence > _made + Search.Window)
                return null;
            if (_failure is not null && sequence >= _made)
                return Task.FromResult(_failure with { Sequence = sequence });
            for (; _asked < sequence; _asked++)
                _chunks.Remove(_asked - Search.Window);
            _demand.TrySetResult();
            return ChunkAt(sequence).Task;
        }
    }

    public void Stop()
    {
        lock (_gate)
        {
            _isStopped = true;
            _demand.TrySetResult();
        }
    }

    /// <summary>Searches, and returns a line for the log.</summary>
    /// <param name="folder">The store.</param>
    /// <param name="turns">Lets one search of the host run at a time, so that all of them together take one core.</param>
    public async Task<string> RunAsync(string folder, SemaphoreSlim turns)
    {
        try
        {
            _anonymous = _search.Anonymity is { } anonymity ? new(anonymity.Create()) : null;
            using StoreQuery query = await Task.Run(() => Open(folder)).ConfigureAwait(false);
            bool wasLong = false;
            for (bool isLast = false; !isLast && !_isStopped;)
            {
                // In a long answer, growing each part's buffer step by step would cost more than the search.
                using var part = new MemoryStream(wasLong ? _search.ChunkLength : 0);
                isLast = await FillAsync(query, part, turns).ConfigureAwait(false);
                wasLong = part.Length >= _search.ChunkLength / 2;
                bool reports = isLast || _reportedAt == 0 || Stopwatch.GetElapsedTime(_reportedAt) >= ReportInterval;
                _reportedAt = reports ? Stopwatch.GetTimestamp() : _reportedAt;
                var end = new PartEnd(isLast, query.Cursor, _packets, _bytes, reports ? CoverageOf(query) : null) { Tally = _anonymous?.TakeTally() };
                await SendAsync(part.GetBuffer().AsMemory(0, (int)part.Length), end).ConfigureAwait(false);
                if (isLast)
                    return $"answered with {PacketCounts.Of(_packets)}";
            }

            return $"stopped after {PacketCounts.Of(_packets)}";
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            // Whatever a question does, the recorder in this process must go on.
            string reason = error is FilterException wrong ? wrong.Reason : error.Message.Split(" : '")[0];
            Fail(reason);
            return $"failed: {reason}";
        }
    }

    private StoreCoverage CoverageOf(StoreQuery query) => _anonymous?.Apply(query.GetCoverage()) ?? query.GetCoverage();

    private StoreQuery Open(string folder)
    {
        var selector = new PacketSelector
        {
            Filter = _search.ParseFilter(),
            Payload = _search.Payload?.Parse(),
            PayloadTunnels = _search.Payload?.Tunnels?.ToPorts(),
            From = _search.From is { } from ? TimeBound.At(from) : null,
            To = _search.To is { } to ? TimeBound.At(to) : null,
            Limit = _search.Limit,
        };
        return StoreQuery.Open(folder, selector, new() { Follow = Follows, IsServed = true, After = _search.After, SortMemory = SortMemory });
    }

    /// <summary>Writes matches until the part is full, or has waited long enough. Returns whether the answer has ended.</summary>
    private async Task<bool> FillAsync(StoreQuery query, MemoryStream part, SemaphoreSlim turns)
    {
        using var writer = CaptureWriter.Create(part, new() { LeaveOpen = true });
        for (long start = Stopwatch.GetTimestamp(); !_isStopped && Stopwatch.GetElapsedTime(start) < ReportInterval;)
        {
            await turns.WaitAsync().ConfigureAwait(false);
            try
            {
                if (!SearchForATurn(query, writer))
                    return true;
            }
            finally
            {
                turns.Release();
            }

            if (IsFull(writer) || (query.IsWaiting && (writer.PacketCount > 0 || _reportedAt == 0)))
                break;
            if (query.IsWaiting)
                await Task.Delay(PollInterval).ConfigureAwait(false);
        }

        return false;
    }

    /// <summary>False at the end of the answer.</summary>
    private bool SearchForATurn(StoreQuery query, CaptureWriter writer)
    {
        long start = Stopwatch.GetTimestamp();
        do
        {
            if (query.ReadBatch() is not { } batch)
                return false;
            batch.BlockList.Clear();
            _packets += batch.Count;
            foreach (ref readonly PacketRecord record in batch.Records)
                _bytes += record.OriginalLength;
            if (_search.Mode != SearchMode.Count && batch.Count > 0)
                writer.Write(_anonymous?.Apply(batch) ?? batch);
            if (writer.Length > LongestPart)
                throw new NotSupportedException($"a packet is over the limit of {LongestPart >> 20} MiB");
        }
        while (!_isStopped && !query.IsWaiting && !IsFull(writer) && Stopwatch.GetElapsedTime(start) < Turn);
        return true;
    }

    /// <summary>It leaves room for one more batch, so that most parts are one chunk.</summary>
    private bool IsFull(CaptureWriter writer) => writer.PacketCount > 0 && writer.Length >= Math.Max(_search.ChunkLength / 2, _search.ChunkLength - UsualBatchLength);

    private async Task SendAsync(ReadOnlyMemory<byte> part, PartEnd end)
    {
        do
        {
            int length = Math.Min(part.Length, _search.ChunkLength);
            Task demand;
            lock (_gate)
            {
                ChunkAt(_made).SetResult(_blank with { Sequence = _made, Payload = part[..length], End = length == part.Length ? end : null });
                _made++;
            }

            part = part[length..];
            while (!(part.IsEmpty && end.IsLast) && (demand = NextDemand()) != Task.CompletedTask)
                await demand.ConfigureAwait(false);
        }
        while (!part.IsEmpty && !_isStopped);
    }

    /// <summary>The next chunk is made while the last that was asked for is on its way.</summary>
    private Task NextDemand()
    {
        lock (_gate)
            return _isStopped || _made <= _asked + 1 ? Task.CompletedTask : (_demand = new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;
    }

    private void Fail(string reason)
    {
        lock (_gate)
        {
            _failure = _blank with { Kind = ReplyKind.Failed, Text = reason };
            foreach ((long sequence, TaskCompletionSource<Reply> chunk) in _chunks)
                chunk.TrySetResult(_failure with { Sequence = sequence });
        }
    }

    private TaskCompletionSource<Reply> ChunkAt(long sequence) =>
        _chunks.TryGetValue(sequence, out TaskCompletionSource<Reply>? chunk) ? chunk : _chunks[sequence] = new(TaskCreationOptions.RunContinuationsAsynchronously);
}
