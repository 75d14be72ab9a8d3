using System.Net;
using System.Net.Sockets;
using Capstan.Live;

namespace Capstan.Fleet.Hosting;

/// <summary>Keeps a recorder's traffic with its brokers out of its store. A follower would otherwise feed on itself, and a login would be recorded.</summary>
internal sealed class BrokerTraffic(CaptureStore store)
{
    private readonly HashSet<(IPAddress Address, int Port)> _servers = [];

    /// <summary>Called before each attempt to connect, also to a server that a cluster has named.</summary>
    public async ValueTask<(string Host, int Port)> AddAsync((string Host, int Port) server)
    {
        IPAddress[] addresses;
        try
        {
            addresses = await Dns.GetHostAddressesAsync(server.Host.Trim('[', ']')).ConfigureAwait(false);
        }
        catch (Exception error) when (error is SocketException or ArgumentException)
        {
            // Connecting fails too, and says why.
            return server;
        }

        lock (_servers)
        {
            int known = _servers.Count;
            _servers.UnionWith(addresses.Select(address => (new IPAddress(address.GetAddressBytes()), server.Port)));
            IEnumerable<string> ends = from each in _servers
                                       from side in (string[])["src", "dst"]
                                       select $"({side} host {each.Address} and tcp {side} port {each.Port})";
            if (_servers.Count > known)
                store.Keep(PacketFilter.Parse($"not ({string.Join(" or ", ends)})", new() { Deep = true }));
        }

        return server;
    }
}
