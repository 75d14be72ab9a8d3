using System.Diagnostics;
using System.Text;
using Capstan.Fleet.Hosting;
using Capstan.Fleet.Wire;
using Capstan.Live;
using Capstan.Live.Store.Folder;
using NATS.Client.Core;
using NATS.Client.Services;

namespace Capstan.Fleet;

/// <summary>Answers the fleet's questions from one store. It dials out, opens no port, and keeps trying for as long as the broker is away.</summary>
/// <remarks>Nothing that records waits for it.</remarks>
public sealed class FleetHost : IDisposable
{
    /// <summary>More questions at once than this are dropped, and asked again.</summary>
    private const int MostQuestions = 2048;

    private static readonly TimeSpan Heartbeat = TimeSpan.FromSeconds(10), RetryInterval = TimeSpan.FromSeconds(1);
    private static readonly string Version = typeof(FleetHost).Assembly.GetName().Version!.ToString(3);

    private readonly StoreFolder _folder;
    private readonly FleetOptions _options;
    private readonly Func<HostFacts> _facts;
    private readonly Responder _responder;
    private readonly NatsConnection _connection;
    private readonly CancellationTokenSource _stop = new();
    private readonly Task _running;
    private volatile bool _isInRoster, _hasWarnedOfKey;
    private int _questions;
    private string? _lastProblem;

    private FleetHost(string folder, FleetOptions options, CaptureStore? store, LiveCapture? capture)
    {
        (_folder, _options) = (new(folder), options);
        StoreIdentity identity = _folder.ReadIdentity() ?? throw new IOException("it is not a store");
        Name = IsValidName(identity.Name) ? identity.Name : throw new FormatException($"'{identity.Name}' is no name for a fleet; use letters, digits, - and _, with dots between words");
        _facts = store is not null && capture is not null ? () => FactsOf(store, capture) : FactsOfFolder;
        _responder = new Responder(_folder.Path, identity.Id, _facts, options);
        _connection = new NatsConnection(Broker.OptionsFor(options, $"capstan {Name}") with { InboxPrefix = Subjects.Inbox(Name) });
        if (store is not null)
            _connection.OnConnectingAsync = new BrokerTraffic(store).AddAsync;
        _connection.ConnectionDisconnected += (_, _) => Complain("the connection was lost");
        _running = Task.Run(() => RunAsync(_stop.Token));
    }

    /// <summary>The name that askers know it by, which is the store's.</summary>
    public string Name { get; }

    /// <summary>Whether it is connected, and in the roster.</summary>
    public bool IsRegistered => _isInRoster && _connection.ConnectionState == NatsConnectionState.Open;

    /// <summary>Whether a host can have a name: words of letters, digits, <c>-</c> and <c>_</c>, with dots between them.</summary>
    public static bool IsValidName(string name) => Subjects.IsName(name ?? throw new ArgumentNullException(nameof(name)));

    /// <summary>Serves the store in a folder, which another process may be recording.</summary>
    /// <exception cref="IOException">The folder is no store.</exception>
    /// <exception cref="FormatException">The store's name is not valid in a fleet.</exception>
    public static FleetHost Start(string folder, FleetOptions options)
    {
        ArgumentException.ThrowIfNullOrEmpty(folder);
        return new(folder, options ?? throw new ArgumentNullException(nameof(options)), null, null);
    }

    /// <summary>Serves a store that this process records. All TCP traffic of the brokers' ports is left out of it.</summary>
    /// <exception cref="FormatException">The store's name is not valid in a fleet.</exception>
    public static FleetHost Start(CaptureStore store, LiveCapture capture, FleetOptions options)
    {
        ArgumentNullException.ThrowIfNull(store);
        ArgumentNullException.ThrowIfNull(capture);
        return new(store.Folder, options ?? throw new ArgumentNullException(nameof(options)), store, capture);
    }

    /// <summary>Ends its queries and its connection. It stays in the roster, as a silent host.</summary>
    public void Dispose()
    {
        if (_stop.IsCancellationRequested)
            return;
        _stop.Cancel();
        _responder.Dispose();
        Task.WaitAll([_running, _connection.DisposeAsync().AsTask()], TimeSpan.FromSeconds(2));
        _stop.Dispose();
    }

    private static HostFacts FactsOf(CaptureStore store, LiveCapture capture)
    {
        (StoreStatus status, IReadOnlyList<SourceStatistics> sources) = (store.GetStatus(), capture.GetStatistics(TimeSpan.Zero));
        long dropped = sources.Sum(static source => source.Dropped + source.DroppedByInterface);
        return new(Version, [.. sources.Select(static source => source.Source)], status.FirstTime, status.LastTime, dropped, Timestamp.Now);
    }

    private HostFacts FactsOfFolder()
    {
        Period reach = Reach.Of(StoreSnapshot.Take(_folder).Files.Select(static file => file.Entry));
        return new(Version, [], reach.IsEmpty ? null : new(reach.From), reach.IsEmpty ? null : new(reach.To), 0, Timestamp.Now);
    }

    private async Task RunAsync(CancellationToken stop)
    {
        INatsSvcServer? service = null;
        for (long registeredAt = 0; !stop.IsCancellationRequested; await Task.Delay(RetryInterval, stop).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing))
        {
            try
            {
                _responder.Expire();
                service ??= await JoinAsync(stop).ConfigureAwait(false);
                if (_connection.ConnectionState != NatsConnectionState.Open || (_isInRoster && Stopwatch.GetElapsedTime(registeredAt) < Heartbeat))
                    continue;
                await RegisterAsync(stop).ConfigureAwait(false);
                registeredAt = Stopwatch.GetTimestamp();
            }
            catch (Exception error) when (error is not OutOfMemoryException)
            {
                await Complain(service is null ? Broker.Describe(error) : $"this host cannot enter the roster: {Broker.Describe(error)}").ConfigureAwait(false);
            }
        }
    }

    private async Task<INatsSvcServer> JoinAsync(CancellationToken stop)
    {
        await _connection.ConnectAsync().AsTask().WaitAsync(stop).ConfigureAwait(false);

        // With no queue group, two hosts of one name both answer, and are found out.
        var config = new NatsSvcConfig("capstan", Version) { Description = "A packet recorder", Metadata = new Dictionary<string, string> { ["host"] = Name }, UseQueueGroup = false };
        INatsSvcServer service = await new NatsSvcContext(_connection).AddServiceAsync(config, stop).ConfigureAwait(false);
        await service.AddEndpointAsync<byte[]>(message => Take(message.Data, isRoll: false), "ask", Subjects.Ask(Name), cancellationToken: stop).ConfigureAwait(false);
        await service.AddEndpointAsync<byte[]>(message => Take(message.Data, isRoll: true), "roll", Subjects.Roll, cancellationToken: stop).ConfigureAwait(false);
        return service;
    }

    private async Task RegisterAsync(CancellationToken stop)
    {
        NatsMsg<byte[]> receipt;
        try
        {
            receipt = await Put().ConfigureAwait(false);
        }
        catch (NatsNoRespondersException)
        {
            if (_connection.ServerInfo is { JetStreamAvailable: false })
                throw new IOException("the server runs without JetStream");
            await Broker.MakeRosterAsync(_connection, stop).ConfigureAwait(false);
            receipt = await Put().ConfigureAwait(false);
        }

        if (Encoding.UTF8.GetString(receipt.Data ?? []) is var text && text.Contains("\"error\"", StringComparison.Ordinal))
            throw new IOException(text);
        if (!Interlocked.Exchange(ref _isInRoster, true))
            _options.OnEvent?.Invoke($"{Name} is in the fleet's roster at {_options}");
        _lastProblem = null;

        ValueTask<NatsMsg<byte[]>> Put() => _connection.RequestAsync<ReadOnlyMemory<byte>, byte[]>(Subjects.RosterEntry(Name), _responder.Status(0).Encode(), cancellationToken: stop);
    }

    /// <summary>A problem is told once, however long it lasts.</summary>
    private ValueTask Complain(string problem)
    {
        _isInRoster = false;
        if (!_stop.IsCancellationRequested && Interlocked.Exchange(ref _lastProblem, problem) != problem)
            _options.Warn(CaptureWarningKind.Degraded, $"{_options}: {problem}; recording goes on, and it is tried again");
        return default;
    }

    private ValueTask Take(byte[]? message, bool isRoll)
    {
        if (Question.Parse(message) is not { } question || (isRoll && question.Kind != QuestionKind.Status))
            return default;
        if (question.Search?.Anonymity is not null && Broker.IsExposed(_connection, _options) && !Interlocked.Exchange(ref _hasWarnedOfKey, true))
            _options.WarnOfExposedKey();
        if (Interlocked.Increment(ref _questions) <= MostQuestions)
            _ = AnswerAsync(question);
        else
            Interlocked.Decrement(ref _questions);
        return default;
    }

    private async Task AnswerAsync(Question question)
    {
        try
        {
            if (await _responder.AnswerAsync(question).ConfigureAwait(false) is { } reply)
            {
                ReadOnlyMemory<byte> head = (reply with { Now = Timestamp.Now }).EncodeHead();
                await Broker.SendAsync(_connection, Subjects.AnswersTo(question.Asker) + Name, head, reply.Payload).ConfigureAwait(false);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // A store that cannot be read has no status to give, and the host counts as silent.
        }
        finally
        {
            Interlocked.Decrement(ref _questions);
        }
    }
}
