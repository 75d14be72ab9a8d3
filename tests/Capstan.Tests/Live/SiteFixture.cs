namespace Capstan.Tests.Live;

/// <summary>A machine of a test's site. It has a veth pair of its own, on which frames that are sent from "far" arrive at "near".</summary>
/// <param name="Net">Its namespace.</param>
/// <param name="Number">0 for the collector's machine. It is in the destination port of each frame.</param>
internal sealed record SiteMachine(NetworkNamespace Net, int Number)
{
    public const int FirstPort = 9000;

    public string Address => $"192.0.2.{(4 * Number) + 2}";

    /// <summary>The name of its interface in a capture.</summary>
    public string Source => Number == 0 ? "near" : $"acn://{Address}:49152/eth0";

    public void Send(int first, int count, int length = 60) => Net.Send("far", Enumerable.Range(first, count).Select(number => VethFixture.Udp(number, FirstPort + Number, length)));
}

/// <summary>Network namespaces for a collector and its agents, each agent on a link of its own, and the processes in them.</summary>
internal sealed class SiteFixture(Tool command) : IDisposable
{
    private readonly Stack<IDisposable> _owned = [];
    private int _machines;

    public SiteMachine Hub => field ??= AddMachine();

    public SiteMachine AddUnit()
    {
        (NetworkNamespace hub, SiteMachine unit) = (Hub.Net, AddMachine());
        hub.Veth(unit.Net, $"unit{unit.Number}", "uplink");
        hub.Ip($"address add 192.0.2.{(4 * unit.Number) + 1}/30 dev unit{unit.Number}");
        unit.Net.Ip($"address add {unit.Address}/30 dev uplink");
        return unit;
    }

    public SiteProcess StartAgent(SiteMachine unit, string source = "near", params string[] arguments) =>
        Start(unit, "ACN listening on", ["agent", "--serve", $"eth0={source}", "--listen", unit.Address, "--allow", "192.0.2.0/24", .. arguments]);

    public T Own<T>(T owned)
        where T : IDisposable
    {
        _owned.Push(owned);
        return owned;
    }

    public SiteProcess StartCollector(params string[] arguments) => Start(Hub, "capturing on", ["capture", .. arguments]);

    public void Dispose()
    {
        while (_owned.TryPop(out IDisposable? owned))
            owned.Dispose();
    }

    private SiteMachine AddMachine()
    {
        var net = new NetworkNamespace();
        _owned.Push(net);
        net.Veth(net);
        return new SiteMachine(net, _machines++);
    }

    private SiteProcess Start(SiteMachine machine, string ready, params string[] arguments)
    {
        var process = new SiteProcess(machine.Net.Start(command, arguments));
        _owned.Push(process);
        process.Await(ready);
        return process;
    }
}
