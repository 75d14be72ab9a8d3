using System.Collections.Concurrent;
using System.Security.Cryptography;
using System.Threading.Channels;
using Capstan.Fleet.Wire;
using NATS.Client.Core;

namespace Capstan.Fleet.Asking;

/// <summary>An asker's connection. It sends questions, and hands each reply to whoever awaits it. What nobody awaits is dropped.</summary>
internal sealed class Exchange : IDisposable
{
    private readonly ConcurrentDictionary<long, Action<string, Reply>> _listeners = [];
    private readonly string _prefix;
    private volatile bool _isDisposed;

    public Exchange(FleetOptions options)
    {
        Options = options;
        Connection = new NatsConnection(Broker.OptionsFor(options, "capstan asker"));
        Asker = NewId();
        _prefix = Subjects.AnswersTo(Asker);
    }

    public long Asker { get; }

    public FleetOptions Options { get; }

    public NatsConnection Connection { get; }

    /// <summary>One that no other party can guess.</summary>
    public static long NewId() => BitConverter.ToInt64(RandomNumberGenerator.GetBytes(sizeof(long)));

    public async Task ConnectAsync()
    {
        await Connection.ConnectAsync().ConfigureAwait(false);
        var waits = new NatsSubOpts { ChannelOpts = new() { FullMode = BoundedChannelFullMode.Wait, Capacity = 64 } };
        INatsSub<byte[]> answers = await Connection.SubscribeCoreAsync<byte[]>($"{_prefix}>", opts: waits).ConfigureAwait(false);
        _ = Task.Run(() => DispatchAsync(answers));
        Connection.ConnectionDisconnected += (_, _) =>
        {
            if (!_isDisposed)
                Options.Warn(CaptureWarningKind.SourceLost, $"the connection to {Options} was lost, and is tried again; until then every host seems silent");
            return default;
        };
    }

    /// <summary>The listener gets the replies of a session, with the host that the subject names.</summary>
    public void Listen(long session, Action<string, Reply> listener) => _listeners[session] = listener;

    public void Forget(long session) => _listeners.TryRemove(session, out _);

    public Task SendAsync(string host, Question question) => Broker.SendAsync(Connection, Subjects.Ask(host), question.Encode());

    /// <summary>Waits a moment until the server has all that was sent.</summary>
    public async Task FlushAsync()
    {
        try
        {
            await Connection.PingAsync().AsTask().WaitAsync(TimeSpan.FromSeconds(1)).ConfigureAwait(false);
        }
        catch (Exception error) when (Broker.IsFailure(error))
        {
            // The hosts end their sessions by themselves, later.
        }
    }

    public void Dispose()
    {
        _isDisposed = true;
        Connection.DisposeAsync().AsTask().Wait(TimeSpan.FromSeconds(1));
    }

    private async Task DispatchAsync(INatsSub<byte[]> answers)
    {
        await foreach (NatsMsg<byte[]> message in answers.Msgs.ReadAllAsync().ConfigureAwait(false))
        {
            if (Reply.Parse(message.Data) is { } reply && _listeners.TryGetValue(reply.Session, out Action<string, Reply>? listener))
                listener(message.Subject[_prefix.Length..], reply);
        }
    }
}
