using System.Collections.Concurrent;
using Capstan.Fleet;
using Capstan.Tests.Cli;
using Capstan.Tests.Live;
using Capstan.Tests.Store;

namespace Capstan.Tests.Fleet;

/// <summary>A test with a real broker, and hosts in its own process. What it starts ends with it, the last first.</summary>
public abstract class FleetTest : CommandTest, IAsyncLifetime
{
    private readonly Stack<IDisposable> _owned = [];
    private readonly ConcurrentQueue<string> _log = [];

    /// <summary>It starts at its first use.</summary>
    private protected NatsServer Broker { get => field ??= Own(new NatsServer()); set; }

    /// <summary>The warnings and events of every host and asker.</summary>
    protected string Said => string.Join('\n', _log);

    public Task InitializeAsync() => Task.CompletedTask;

    public Task DisposeAsync()
    {
        while (_owned.TryPop(out IDisposable? owned))
            owned.Dispose();
        return Task.CompletedTask;
    }

    protected int[] NumbersIn(string name) => [.. Captures.Packets(File.ReadAllBytes(Folder.PathOf(name))).Select(Traffic.NumberOf)];

    protected T Own<T>(T owned)
        where T : IDisposable
    {
        _owned.Push(owned);
        return owned;
    }

    /// <summary>By default so patient that a busy machine makes no host silent.</summary>
    protected FleetOptions Options(string? url = null, int patienceSeconds = 120) => new(url ?? Broker.Url)
    {
        Patience = TimeSpan.FromSeconds(patienceSeconds),
        OnEvent = _log.Enqueue,
        OnWarning = warning => _log.Enqueue(warning.Message),
    };

    /// <summary>Makes a store in which packet n is at n seconds.</summary>
    protected string StoreOf(string name, IEnumerable<int> numbers, int length = 100) =>
        StoreOf(name, Traffic.FileOf(numbers.Select(number => (Traffic.At(number), VethFixture.Udp(number, length: length)))));

    protected string StoreOf(string name, byte[] capture)
    {
        string folder = Folder.PathOf($"store{Folder.Names.Length}");
        Traffic.TakeIn(folder, new() { Name = name }, capture);
        return folder;
    }

    /// <summary>Returns once the host is in the roster.</summary>
    protected FleetHost Serve(string store, FleetOptions? options = null)
    {
        FleetHost host = Own(FleetHost.Start(store, options ?? Options()));
        Wait.Until(() => host.IsRegistered, "the host to register");
        return host;
    }

    /// <summary>A host that is recording, and has its first packets.</summary>
    private protected ScriptedRecorder Recording(string name, string? url = null)
    {
        ScriptedRecorder recorder = Own(new ScriptedRecorder(Folder.PathOf(name), Traffic.Start, new() { Name = name, FileSize = 100_000 }));
        recorder.Run(1, packetsPerTick: 5);
        Serve(recorder.Store.Folder, Options(url));
        return recorder;
    }

    private protected Asker Ask(PacketSelector? selector = null, FleetQueryOptions? how = null) => Own(new Asker(Options(), selector, how)).ToEnd();

    private protected Asker Follow(string? url = null) => Own(new Asker(Options(url), how: new() { Follow = true }));
}
