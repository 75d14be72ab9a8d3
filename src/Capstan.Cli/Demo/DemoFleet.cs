using Capstan.Fleet;
using Capstan.Live;

namespace Capstan.Cli.Demo;

/// <summary>A broker and three hosts, with a temporary folder for their stores. The gateway sees the traffic of both other hosts.</summary>
internal sealed class DemoFleet : IDisposable
{
    /// <summary>The address of the office's client.</summary>
    public const string Client = "192.0.2.10";

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30), TimeToGateway = TimeSpan.FromMicroseconds(40);

    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("capstan-demo-");
    private readonly List<FleetHost> _hosts = [];
    private readonly Lock _gate = new();
    private DemoBroker? _broker;
    private bool _isRemoved;

    public static IReadOnlyList<string> Names { get; } = ["office", "branch", "gateway"];

    /// <summary>Returns the broker's URL, once every host is in the roster.</summary>
    public string Start(string brokerProgram)
    {
        string url = StartBrokerAndRecord(brokerProgram).AwaitUrl(Patience);
        foreach (string name in Names)
            _hosts.Add(FleetHost.Start(PathOf(name), new FleetOptions(url)));
        return SpinWait.SpinUntil(() => _hosts.TrueForAll(static host => host.IsRegistered), Patience)
            ? url
            : throw new CommandException("the hosts could not register with nats-server");
    }

    /// <summary>Ends the broker and deletes the folder. Any thread may call it.</summary>
    public void Remove()
    {
        lock (_gate)
        {
            if (Interlocked.Exchange(ref _isRemoved, true))
                return;
            _broker?.Dispose();
            _folder.Delete(recursive: true);
        }
    }

    public void Dispose()
    {
        try
        {
            _hosts.ForEach(static host => host.Dispose());
        }
        finally
        {
            Remove();
        }
    }

    private DemoBroker StartBrokerAndRecord(string program)
    {
        lock (_gate)
        {
            if (_isRemoved)
                throw new CommandException("the demo was interrupted");
            _broker = new DemoBroker(program, PathOf("nats"));

            var start = Timestamp.FromUnixTime(Timestamp.Now.Seconds - 1);
            Record(Names[0], DemoTraffic.Lan(start, host: 10));
            Record(Names[1], DemoTraffic.Lan(start, host: 70));
            Record(Names[2], [.. DemoTraffic.Lan(start + TimeToGateway, host: 10), .. DemoTraffic.Lan(start + TimeToGateway, host: 70)]);
            return _broker;
        }
    }

    private void Record(string name, List<Packet> packets)
    {
        var port = new CaptureInterface(LinkType.Ethernet, "eth0", resolution: TimestampResolution.Microseconds);
        string traffic = PathOf($"{name}.pcapng");
        using (var writer = CaptureWriter.Create(traffic))
        {
            foreach (Packet packet in packets.OrderBy(static packet => packet.Timestamp))
                writer.Write(new PacketView(port, packet.Timestamp, packet.Data.Span));
        }

        using var store = CaptureStore.Open(PathOf(name), new() { Name = name, MinFree = 0 });
        using var capture = LiveCapture.Open(traffic);
        new CaptureRecorder(capture).Record(store);
    }

    private string PathOf(string name) => Path.Join(_folder.FullName, name);
}
