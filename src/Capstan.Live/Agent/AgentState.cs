using System.Text;
using Capstan.Files;
using Capstan.Live.Local;
using Capstan.Live.Remote;

namespace Capstan.Live.Agent;

internal enum OpenFailure
{
    None,
    Unknown,
    Unavailable,
    Busy,
}

/// <summary>What all of an agent's connections share, whichever protocol they speak.</summary>
internal sealed class AgentState : IDisposable
{
    private const string NotServed = "it is not served";

    private readonly Dictionary<string, (Offer Offer, Claim Claim)> _served = [];
    private readonly BackgroundLog? _log;

    /// <exception cref="ArgumentException">A name is not usable.</exception>
    public AgentState(CaptureAgentOptions options)
    {
        Options = options;
        CaptureDefaults = new() { BufferSize = options.BufferSize };
        if (options.Interfaces.Count == 0)
            throw new ArgumentException("the agent has nothing to serve");
        if (options.Interfaces.CountBy(static served => served.Name).FirstOrDefault(static name => name.Value > 1).Key is { } twice)
            throw new ArgumentException($"the name '{twice}' is served twice");
        if (options.Interfaces.FirstOrDefault(static served => Encoding.UTF8.GetByteCount(served.Name) is 0 or > Acn.AcnWire.MaxFieldLength || served.Name.Any(char.IsControl)) is { } bad)
            throw new ArgumentException($"'{bad.Name}' cannot be served: a name has 1 to {Acn.AcnWire.MaxFieldLength} bytes, and no control characters");

        _log = options.Log is null ? null : new BackgroundLog(options.Log) { Patience = Sockets.Patience };
        foreach (ServedInterface served in options.Interfaces)
            _served.Add(served.Name, (CreateOffer(served), new Claim()));
    }

    public CaptureAgentOptions Options { get; }

    public LiveCaptureOptions CaptureDefaults { get; }

    public OwnTraffic OwnTraffic { get; } = new();

    public void Log(string message) => _log?.Add(message);

    public void Warn(string message) => Options.OnWarning?.Invoke(new CaptureWarning(CaptureWarningKind.Degraded, message));

    /// <summary>The served interfaces whose link type is known.</summary>
    public IEnumerable<InterfaceInfo> List() => _served.Keys.Select(name => Describe(name).Info).OfType<InterfaceInfo>();

    /// <summary>Describes an interface without claiming it. The detail is for the log, not for the client.</summary>
    public (InterfaceInfo? Info, OpenFailure Failure, string Detail) Describe(string name)
    {
        try
        {
            return _served.TryGetValue(name, out (Offer Offer, Claim) entry) ? (entry.Offer.Describe(), OpenFailure.None, "") : (null, OpenFailure.Unknown, NotServed);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return (null, OpenFailure.Unavailable, error.Message);
        }
    }

    /// <summary>Claims an interface for one connection, until the forwarder is disposed. The detail is for the log, not for the client.</summary>
    public (Forwarder? Forwarder, OpenFailure Failure, string Detail) Open(string name, Connection connection)
    {
        if (!_served.TryGetValue(name, out (Offer Offer, Claim Claim) entry))
            return (null, OpenFailure.Unknown, NotServed);
        if (!entry.Claim.TryTake(connection))
            return (null, OpenFailure.Busy, "another client has it");

        Forwarder? forwarder = null;
        try
        {
            forwarder = entry.Offer.Open();
            forwarder.OnDisposed = entry.Claim.Release;
            connection.IsEstablished = true;
            connection.Log($"opened {name}");
            return (forwarder, OpenFailure.None, "");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return (null, OpenFailure.Unavailable, error.Message);
        }
        finally
        {
            if (forwarder is null)
                entry.Claim.Release();
        }
    }

    public void Dispose()
    {
        foreach ((Offer offer, _) in _served.Values)
            (offer as IDisposable)?.Dispose();
        _log?.Dispose();
    }

    private Offer CreateOffer(ServedInterface served)
    {
        // Of sources that are yet to appear, line.pcap is a file and eth0.100 an interface.
        bool isLikeFile = served.Source.AsSpan().ContainsAny('/', Path.DirectorySeparatorChar) || FilePaths.IsFile(served.Source) || Path.GetExtension(served.Source).Any(char.IsLetter);
        Offer offer = isLikeFile && !LocalInterfaces.Exists(served.Source) ? new PathOffer(served, this) : new LocalOffer(served, this);
        try
        {
            offer.Open().Dispose();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            Warn($"{served.Name} is not configured until this is put right: {error.Message}");
        }

        if (Options.AcnPort is not null && !((string[])["eth", "wan", "lo"]).Any(prefix => served.Name.StartsWith(prefix, StringComparison.Ordinal)))
            Warn($"libpcap's ACN client cannot list an agent that serves '{served.Name}': it knows only names that start with eth, wan or lo");
        return offer;
    }
}
