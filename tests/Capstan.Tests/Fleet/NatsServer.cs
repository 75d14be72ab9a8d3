using System.Net;
using System.Net.Sockets;
using Capstan.Tests.Live;

namespace Capstan.Tests.Fleet;

/// <summary>A real nats-server with JetStream on loopback. It can be killed, and started again with the same port and data.</summary>
internal sealed class NatsServer : IDisposable
{
    private static readonly Tool Program = new("nats-server");

    // Below the ports that the kernel hands out, so that nothing takes one while its server is down.
    private static int s_lastPort = 12_000 + (Environment.ProcessId % 90 * 200);

    private readonly TempFolder _folder = new();
    private readonly string[] _arguments;
    private readonly NetworkNamespace? _net;
    private SiteProcess? _process;

    /// <param name="arguments">More arguments of the server.</param>
    /// <param name="net">Where it runs, if not beside the test.</param>
    /// <param name="config">A file that takes the place of the default JetStream settings.</param>
    public NatsServer(string[]? arguments = null, NetworkNamespace? net = null, string? config = null)
    {
        string[] settings = config is null ? ["-js", "-sd", _folder.Root] : ["-c", config];
        (_arguments, _net) = (["-a", "127.0.0.1", "-p", $"{Port}", .. settings, .. arguments ?? []], net);
        try
        {
            Start();
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public int Port { get; } = FreePort();

    public string Url => $"nats://127.0.0.1:{Port}";

    public string Said => _process?.Said ?? "";

    /// <summary>Returns once the nodes have a leader, and all follow it. A node that joins late does not log that, so their monitoring ports are asked.</summary>
    public static NatsServer[] Cluster(int size, Func<NatsServer, NatsServer> own)
    {
        string[] routes = [.. Enumerable.Range(0, size).Select(static _ => $"nats://127.0.0.1:{FreePort()}")];
        int[] monitors = [.. routes.Select(static _ => FreePort())];
        NatsServer[] nodes =
        [
            .. routes.Select((route, index) =>
                own(new(["-n", $"node{index}", "-m", $"{monitors[index]}", "--cluster_name", "test", "--cluster", route, "--routes", string.Join(',', routes)]))),
        ];
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        Wait.Until(() => monitors.Any(port => CountFollowers(http, port) == size - 1), "the cluster to have a leader");
        return nodes;
    }

    public void Start()
    {
        _process = new SiteProcess(_net is null ? Program.Start(_arguments) : _net.Start(Program, _arguments));
        _process.Await("Server is ready");
    }

    public void Kill()
    {
        _process?.Dispose();
        _process = null;
    }

    public void Dispose()
    {
        Kill();
        _folder.Dispose();
    }

    /// <summary>Only the leader lists the others.</summary>
    private static int CountFollowers(HttpClient http, int port)
    {
        string state = http.GetStringAsync(new Uri($"http://127.0.0.1:{port}/jsz")).GetAwaiter().GetResult();
        return state.Replace(" ", "", StringComparison.Ordinal).Split("\"current\":true").Length - 1;
    }

    private static int FreePort()
    {
        while (true)
        {
            int port = Interlocked.Increment(ref s_lastPort);
            using var probe = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
            try
            {
                probe.Bind(new IPEndPoint(IPAddress.Loopback, port));
                return port;
            }
            catch (SocketException error) when (error.SocketErrorCode == SocketError.AddressAlreadyInUse)
            {
                // Try the next.
            }
        }
    }
}
