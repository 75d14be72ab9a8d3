using System.Buffers;
using System.Collections.Concurrent;
using System.Threading.Channels;
using Capstan.Fleet.Hosting;
using Capstan.Fleet.Wire;
using Capstan.Live.Store.Querying;

namespace Capstan.Fleet.Asking;

/// <summary>One part of a host's answer.</summary>
internal sealed record Part(ReadOnlyMemory<byte> Capture, PartEnd End);

/// <summary>
/// Pulls one host's answer, chunk by chunk, and asks again for any that does not come. It takes no more than its reader does,
/// so nothing queues in the broker, and nothing is lost there.
/// </summary>
internal sealed class HostLink(Exchange exchange, string host, Search search, int window)
{
    private const int MostStores = 64;

    /// <summary>A host replies within half a second, with a chunk or without.</summary>
    private static readonly TimeSpan ReplyTime = TimeSpan.FromMilliseconds(1200), BusyWait = TimeSpan.FromMilliseconds(200), WaitNotice = TimeSpan.FromSeconds(5);

    private readonly Channel<Part> _parts = Channel.CreateBounded<Part>(1);
    private readonly ConcurrentDictionary<long, Channel<Reply>> _awaited = [];

    /// <summary>Where a follower left each store that has answered to the name.</summary>
    private readonly Dictionary<long, StoreCursor> _cursors = [];
    private Search _search = search;
    private long _store = -1, _otherStore = -1;

    public string Host => host;

    public ChannelReader<Part> Parts => _parts.Reader;

    /// <summary>Called when a part can be read, and at the end.</summary>
    public Action? OnNews { get; init; }

    public bool HasAnswered => Volatile.Read(ref _store) >= 0;

    /// <summary>Whether a second store has answered to the name.</summary>
    public bool HasTwin { get; private set; }

    /// <summary>How far the host's clock is ahead, by the reply that took the least time.</summary>
    public TimeSpan? ClockOffset { get; private set; }

    /// <summary>Why the answer ended before its end.</summary>
    public string? Failure { get; private set; }

    /// <summary>While a follower waits for the host: since when.</summary>
    public Timestamp? SilentSince { get; private set; }

    /// <summary>The session that the exchange is to forget once the query has ended.</summary>
    public long LastSession { get; private set; }

    private bool Follows => _search.Mode == SearchMode.Follow;

    private string Doubt => HasAnswered || _search.Anonymity is null ? "" : " (it is out of reach, or its Capstan cannot anonymise)";

    public async Task RunAsync(CancellationToken stop)
    {
        try
        {
            while (!await PullAsync(stop).ConfigureAwait(false))
            {
                if (!Follows)
                    throw new IOException("it lost the query, as after a restart");
                await Task.Delay(BusyWait, stop).ConfigureAwait(false);
            }
        }
        catch (IOException error)
        {
            Failure = error.Message;
            if (Follows)
                exchange.Options.Warn(CaptureWarningKind.SourceLost, $"{host} cannot be followed: {Failure}");
        }
        catch (OperationCanceledException)
        {
            // The query knows why.
        }
        finally
        {
            _parts.Writer.Complete();
            OnNews?.Invoke();
        }
    }

    /// <summary>False if the host has lost the session.</summary>
    private async Task<bool> PullAsync(CancellationToken stop)
    {
        var question = new Question(QuestionKind.Chunk, exchange.Asker, Exchange.NewId());
        using var ahead = CancellationTokenSource.CreateLinkedTokenSource(stop);
        exchange.Listen(question.Session, Hear);
        Queue<Task<Reply>> asked = new([FetchAsync(question with { Search = _search }, ahead.Token)]);
        try
        {
            ArrayBufferWriter<byte>? joined = null;
            for (long next = 1, delivered = -1; await asked.Dequeue().ConfigureAwait(false) is { Kind: ReplyKind.Chunk } chunk;)
            {
                while (chunk.End is not { IsLast: true } && asked.Count < window)
                    asked.Enqueue(FetchAsync(question with { Sequence = next++ }, ahead.Token));
                if (chunk.End is null || joined is not null)
                    (joined ??= new()).Write(joined.WrittenCount + chunk.Payload.Length <= HostSession.LongestPart ? chunk.Payload.Span : throw new IOException("it sent too long a part"));
                if (chunk.End is not { } end)
                    continue;

                // A search that has nothing to show must not wait while the reader is with another host.
                if (Follows || end.IsLast || delivered < 0 || (_search.Mode == SearchMode.Packets && end.Packets != delivered))
                    await DeliverAsync(new(joined?.WrittenMemory ?? chunk.Payload, end), question, stop).ConfigureAwait(false);
                (joined, delivered, _search) = (null, end.Packets, _search with { After = end.Cursor });
                if (end.IsLast)
                    return true;
            }

            return false;
        }
        finally
        {
            await ahead.CancelAsync().ConfigureAwait(false);
            await ((Task)Task.WhenAll(asked)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            await exchange.SendAsync(host, question with { Kind = QuestionKind.Stop }).ConfigureAwait(false);

            // The last session stays heard, for a twin that is slower.
            if (Follows)
                exchange.Forget(question.Session);
            else
                LastSession = question.Session;
        }
    }

    private async Task DeliverAsync(Part part, Question question, CancellationToken stop)
    {
        Task delivery = _parts.Writer.WriteAsync(part, stop).AsTask();
        while (!delivery.IsCompleted)
        {
            await delivery.WaitAsync(WaitNotice, stop).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            if (!delivery.IsCompleted && !stop.IsCancellationRequested)
                await exchange.SendAsync(host, question with { Kind = QuestionKind.Wait }).ConfigureAwait(false);
        }

        await delivery.ConfigureAwait(false);
        OnNews?.Invoke();
    }

    /// <summary>Returns the chunk, or the word that the session is unknown.</summary>
    private async Task<Reply> FetchAsync(Question question, CancellationToken stop)
    {
        Channel<Reply> replies = _awaited[question.Sequence] = Channel.CreateBounded<Reply>(2);
        try
        {
            // Time is counted in attempts, so that an asker that was itself held up blames no host.
            for (TimeSpan silence = TimeSpan.Zero, busy = TimeSpan.Zero; ;)
            {
                await exchange.SendAsync(host, question).ConfigureAwait(false);
                Reply? reply = await NextAsync(replies.Reader, stop).ConfigureAwait(false);
                silence = reply is null ? silence + ReplyTime : TimeSpan.Zero;
                NoteSilence(silence);
                if (Interlocked.Exchange(ref _otherStore, -1) is >= 0 and long other && SilentSince is not null && _cursors.Count < MostStores)
                    return SwitchTo(other);
                if (reply is { Kind: ReplyKind.Chunk or ReplyKind.Unknown })
                    return reply;
                if (reply is { Kind: ReplyKind.Failed })
                    throw new IOException(reply.Text);
                if (reply is not { Kind: ReplyKind.Busy })
                    continue;
                if ((busy += BusyWait) > 4 * exchange.Options.Patience)
                    throw new IOException("it is busy with other queries");
                await Task.Delay(BusyWait, stop).ConfigureAwait(false);
            }
        }
        finally
        {
            _awaited.TryRemove(question.Sequence, out _);
        }
    }

    /// <summary>A follower goes on with the store that answers, as when a host was set up anew.</summary>
    private Reply SwitchTo(long store)
    {
        _cursors[_store] = _search.After;
        _search = _search with { After = _cursors.GetValueOrDefault(store) };
        Volatile.Write(ref _store, store);
        return new(ReplyKind.Unknown, (uint)store, Session: 0);
    }

    private static async Task<Reply?> NextAsync(ChannelReader<Reply> replies, CancellationToken stop)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(stop);
        limit.CancelAfter(ReplyTime);
        await ((Task)replies.WaitToReadAsync(limit.Token).AsTask()).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        stop.ThrowIfCancellationRequested();
        return replies.TryRead(out Reply? reply) ? reply : null;
    }

    private void NoteSilence(TimeSpan silence)
    {
        if (silence == TimeSpan.Zero && SilentSince is not null)
        {
            SilentSince = null;
            exchange.Options.Warn(CaptureWarningKind.SourceRestored, $"{host} answers again, and goes on where it left off");
        }

        if (silence < exchange.Options.Patience / (HasAnswered && !Follows ? 1 : 5) || SilentSince is not null)
            return;
        if (!Follows)
            throw new IOException(HasAnswered ? "it stopped answering" : $"it did not answer{Doubt}");
        SilentSince = Timestamp.Now - silence;
        exchange.Options.Warn(CaptureWarningKind.SourceLost, $"{host} is silent{Doubt}; its packets will follow when it is back");
    }

    private void Hear(string sender, Reply reply)
    {
        if (sender != host)
            return;
        if (Interlocked.CompareExchange(ref _store, reply.Store, -1) is >= 0 and long store && store != reply.Store)
        {
            if (Follows && !HasTwin)
                exchange.Options.Warn(CaptureWarningKind.Unreliable, $"a second store answers to the name {host}; only one is followed at a time");
            HasTwin = true;
            Volatile.Write(ref _otherStore, reply.Store);
            return;
        }

        if (reply.Now - Timestamp.Now is { } offset && !(ClockOffset?.Duration() < offset.Duration()))
            ClockOffset = offset;
        if (_awaited.TryGetValue(reply.Sequence, out Channel<Reply>? replies))
            replies.Writer.TryWrite(reply);
    }
}
