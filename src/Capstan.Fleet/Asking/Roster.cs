using System.Collections.Concurrent;
using System.Diagnostics;
using Capstan.Fleet.Wire;
using NATS.Client.JetStream;
using NATS.Client.KeyValueStore;

namespace Capstan.Fleet.Asking;

/// <summary>The hosts that there should be, which alone tells that one is silent; and the roll call, which tells those that are there.</summary>
internal sealed class Roster(Exchange exchange)
{
    /// <summary>More hosts than this are refused, so that one that may register any name cannot exhaust an asker.</summary>
    public const int MostHosts = 100_000;

    private const int StreamNotFound = 10059;

    /// <summary>How long after the last reply a roll call ends, which lets a twin be heard.</summary>
    private static readonly TimeSpan Lull = TimeSpan.FromMilliseconds(300), ReadTime = TimeSpan.FromSeconds(4);

    /// <summary>The last entry of each host, and when the server got it. A cluster that is choosing a leader is waited for.</summary>
    /// <exception cref="IOException">It cannot be read.</exception>
    public async Task<Dictionary<string, (HostFacts? Facts, DateTimeOffset Time)>> ReadAsync(CancellationToken stop)
    {
        for (long start = Stopwatch.GetTimestamp(); ; await Task.Delay(Lull, stop).ConfigureAwait(false))
        {
            if (exchange.Connection.ServerInfo is { JetStreamAvailable: false })
                throw new IOException("the server runs without JetStream");
            using var limit = CancellationTokenSource.CreateLinkedTokenSource(stop);
            limit.CancelAfter(ReadTime);
            try
            {
                return await ReadOnceAsync(limit.Token).ConfigureAwait(false);
            }
            catch (Exception error) when (Broker.IsFailure(error) && !stop.IsCancellationRequested)
            {
                if (Stopwatch.GetElapsedTime(start) > exchange.Options.Patience)
                    throw new IOException(Broker.Describe(error), error);
            }
        }
    }

    public async Task RemoveAsync(string host) => await (await OpenAsync(default).ConfigureAwait(false)).DeleteAsync(host).ConfigureAwait(false);

    /// <summary>Asks every host for its status, and waits for those that are expected.</summary>
    public async Task<Dictionary<string, HostStatus>> CallAsync(IReadOnlyCollection<string> expected, CancellationToken stop)
    {
        var heard = new ConcurrentDictionary<string, (uint Store, HostStatus Status)>();
        long start = Stopwatch.GetTimestamp(), lastNews = start;
        List<long> calls = [];
        try
        {
            do
            {
                (long session, Timestamp sent) = (Exchange.NewId(), Timestamp.Now);
                calls.Add(session);
                exchange.Listen(session, (host, reply) => Hear(host, reply, sent));
                await Broker.SendAsync(exchange.Connection, Subjects.Roll, new Question(QuestionKind.Status, exchange.Asker, session).Encode()).ConfigureAwait(false);
                do
                    await Task.Delay(Lull, stop).ConfigureAwait(false);
                while (Stopwatch.GetElapsedTime(Volatile.Read(ref lastNews)) < Lull / 2);
            }
            while (!expected.All(heard.ContainsKey) && Stopwatch.GetElapsedTime(start) < exchange.Options.Patience / 5);
        }
        finally
        {
            calls.ForEach(exchange.Forget);
        }

        return heard.ToDictionary(static host => host.Key, static host => host.Value.Status);

        void Hear(string host, Reply reply, Timestamp sent)
        {
            if (reply.Facts is not { } facts || !Subjects.IsName(host) || heard.Count >= MostHosts)
                return;

            // The host read its clock at some time between the question and the reply.
            Timestamp now = Timestamp.Now;
            TimeSpan half = (now - sent).Duration() / 2;
            var status = new HostStatus(host, facts) { HasAnswered = true, LastHeard = now, ClockOffset = facts.Now - (sent + half), ClockUncertainty = half };
            if (heard.TryGetValue(host, out (uint Store, HostStatus Status) known))
                status = (known.Status.ClockUncertainty < half ? known.Status : status) with { HasTwin = known.Status.HasTwin || known.Store != reply.Store };
            else
                Volatile.Write(ref lastNews, Stopwatch.GetTimestamp());
            heard[host] = (reply.Store, status);
        }
    }

    private async Task<INatsKVStore> OpenAsync(CancellationToken stop)
    {
        try
        {
            return await Broker.Buckets(exchange.Connection).GetStoreAsync(Subjects.Bucket, stop).ConfigureAwait(false);
        }
        catch (NatsJSApiException error) when (error.Error.ErrCode == StreamNotFound)
        {
            return await Broker.MakeRosterAsync(exchange.Connection, stop).ConfigureAwait(false);
        }
    }

    private async Task<Dictionary<string, (HostFacts?, DateTimeOffset)>> ReadOnceAsync(CancellationToken stop)
    {
        Dictionary<string, (HostFacts?, DateTimeOffset)> hosts = [];
        bool isWhole = false;
        var watch = new NatsKVWatchOpts { OnNoData = _ => new(isWhole = true) };
        await foreach (NatsKVEntry<byte[]> entry in (await OpenAsync(stop).ConfigureAwait(false)).WatchAsync<byte[]>(opts: watch, cancellationToken: stop).ConfigureAwait(false))
        {
            if (entry.Operation != NatsKVOperation.Put)
                hosts.Remove(entry.Key);
            else if (Subjects.IsName(entry.Key))
                hosts[entry.Key] = (Reply.Parse(entry.Value)?.Facts, entry.Created);
            if (hosts.Count > MostHosts)
                throw new NotSupportedException($"the roster has over {MostHosts} hosts");
            if (isWhole = entry.Delta == 0)
                break;
        }

        return isWhole ? hosts : throw new TimeoutException();
    }
}
