using System.Diagnostics;
using System.Net;
using System.Net.NetworkInformation;
using Capstan.Fleet.Asking;
using Capstan.Fleet.Wire;

namespace Capstan.Fleet;

/// <summary>Asks the recorders of a fleet, through NATS. Threads can share it.</summary>
/// <example><code>
/// using var fleet = Capstan.Fleet.FleetClient.Connect(new("nats://127.0.0.1:4222"));
/// using var query = fleet.Query(new() { Filter = PacketFilter.Parse("udp port 53"), From = TimeBound.Parse("-10m") });
/// while (query.ReadBatch() is { } batch)
///     writer.Write(batch);
/// </code></example>
public sealed class FleetClient : IDisposable
{
    /// <summary>How long a server that hung up during the login has to come back, as from a restart.</summary>
    private static readonly TimeSpan RestartTime = TimeSpan.FromSeconds(5), RetryInterval = TimeSpan.FromMilliseconds(250);

    private readonly Exchange _exchange;
    private readonly Roster _roster;

    private FleetClient(FleetOptions options) => _roster = new Roster(_exchange = new Exchange(options));

    /// <summary>Knows the names of ports and protocols, and of no host or network. The hosts read a filter with it, so that they look up nothing for an asker.</summary>
    public static FilterResolver Resolver { get; } = new TablesOnly();

    /// <summary>Connects. If the connection is lost later, it is made again.</summary>
    /// <exception cref="IOException">No server can be reached, or the login is refused.</exception>
    public static FleetClient Connect(FleetOptions options)
    {
        ArgumentNullException.ThrowIfNull(options);
        for (long? hungUpAt = null; ; Thread.Sleep(RetryInterval))
        {
            var client = new FleetClient(options);
            try
            {
                client._exchange.ConnectAsync().GetAwaiter().GetResult();
                return client;
            }
            catch (Exception error) when (Broker.IsFailure(error))
            {
                client.Dispose();
                hungUpAt ??= Broker.IsHangUp(error) ? Stopwatch.GetTimestamp() : null;
                if (hungUpAt is not { } since || Stopwatch.GetElapsedTime(since) > RestartTime)
                    throw new IOException($"cannot use {options}: {Broker.Describe(error)}", error);
            }
        }
    }

    /// <summary>Every host that is in the roster or answers, by name.</summary>
    /// <exception cref="IOException">The roster cannot be read.</exception>
    public IReadOnlyList<HostStatus> ListHosts()
    {
        Dictionary<string, (HostFacts? Facts, DateTimeOffset Time)> listed = Await(_roster.ReadAsync(default));
        Dictionary<string, HostStatus> hosts = Await(_roster.CallAsync(listed.Keys, default));
        foreach ((string name, (HostFacts? facts, DateTimeOffset time)) in listed)
            hosts.TryAdd(name, new HostStatus(name, facts) { LastHeard = time });
        return [.. hosts.Values.OrderBy(static host => host.Name, StringComparer.Ordinal)];
    }

    /// <summary>Takes a retired host out of the roster. One that still runs enters it again. False if there is no such host.</summary>
    /// <exception cref="IOException">The roster cannot be changed.</exception>
    public bool RemoveHost(string name)
    {
        ArgumentNullException.ThrowIfNull(name);
        return Await(RemoveAsync());

        async Task<bool> RemoveAsync()
        {
            bool isListed = (await _roster.ReadAsync(default).ConfigureAwait(false)).ContainsKey(name);
            if (isListed)
                await _roster.RemoveAsync(name).ConfigureAwait(false);
            return isListed;
        }
    }

    /// <summary>Sends a selection to the hosts.</summary>
    /// <param name="selector">The packets; null for all. A time of day is the latest such time.</param>
    /// <param name="options">Whom to ask, and for what.</param>
    /// <exception cref="NotSupportedException">The selection is by number or from the first packet, which differ from host to host.</exception>
    /// <exception cref="FilterException">The filter names a host, or is too long.</exception>
    /// <exception cref="IOException">There is no such host, and the query does not follow.</exception>
    public FleetQuery Query(PacketSelector? selector = null, FleetQueryOptions? options = null) => new(_exchange, _roster, selector ?? new(), options ?? new());

    /// <summary>Closes the connection. Dispose its queries first.</summary>
    public void Dispose() => _exchange.Dispose();

    private static T Await<T>(Task<T> task)
    {
        try
        {
            return task.GetAwaiter().GetResult();
        }
        catch (Exception error) when (Broker.IsFailure(error))
        {
            throw new IOException($"cannot use the roster: {Broker.Describe(error)}", error);
        }
    }

    private sealed class TablesOnly : FilterResolver
    {
        public override IReadOnlyList<IPAddress> FindHost(string name) => [];

        public override PhysicalAddress? FindEthernetAddress(string name) => null;

        public override uint? FindNetwork(string name) => null;
    }
}
