using System.Net;
using System.Security.Cryptography.X509Certificates;

namespace Capstan.Live;

/// <summary>Something that an agent serves.</summary>
public sealed record ServedInterface
{
    /// <summary>Serves a source under a name.</summary>
    public ServedInterface(string name, string source)
    {
        ArgumentNullException.ThrowIfNull(name);
        ArgumentNullException.ThrowIfNull(source);
        (Name, Source) = (name, source);
    }

    /// <summary>The name that clients see, such as <c>eth0</c> or <c>wan0</c>.</summary>
    public string Name { get; }

    /// <summary>A local interface, or the path of a capture file or FIFO.</summary>
    public string Source { get; }
}

/// <summary>What a <see cref="CaptureAgent"/> serves, to whom, and within which limits.</summary>
public sealed record CaptureAgentOptions
{
    private readonly bool _isAcnPortSet;

    /// <summary>The interfaces to serve. Nothing else can be captured through the agent.</summary>
    public required IReadOnlyList<ServedInterface> Interfaces { get; init => field = value ?? throw new ArgumentNullException(nameof(value)); }

    /// <summary>The address to listen on. The default is loopback; any other needs <see cref="Allow"/>.</summary>
    public IPAddress Address { get; init => field = value ?? throw new ArgumentNullException(nameof(value)); } = IPAddress.Loopback;

    /// <summary>The networks that clients may come from. If there are none, only loopback.</summary>
    public IReadOnlyList<IPNetwork> Allow { get; init => field = value ?? throw new ArgumentNullException(nameof(value)); } = [];

    /// <summary>The port for ACN: 0 for any free one, null for no ACN. Unless set it is 49152, or null if clients must authenticate, which ACN would get around.</summary>
    public int? AcnPort
    {
        get => _isAcnPortSet ? field : NeedsAuthentication ? null : Acn.AcnWire.DefaultPort;
        init => (field, _isAcnPortSet) = (value, true);
    }

    /// <summary>The port for rpcap, usually 2002: 0 for any free one. The default, null, is no rpcap.</summary>
    public int? RpcapPort { get; init; }

    /// <summary>One port for all of rpcap's data connections, as a firewall may need. By default each capture gets a free one.</summary>
    public int? RpcapDataPort { get; init; }

    /// <summary>The password that rpcap clients must give, and the user name unless it is empty. By default every login is accepted.</summary>
    public NetworkCredential? Credential { get; init; }

    /// <summary>The agent's certificate, with its private key. With one, rpcap is served only over TLS.</summary>
    public X509Certificate2? Certificate { get; init; }

    /// <summary>The intermediate certificates to send with <see cref="Certificate"/>.</summary>
    public IReadOnlyList<X509Certificate2> CertificateChain { get; init => field = value ?? throw new ArgumentNullException(nameof(value)); } = [];

    /// <summary>If there are any, an rpcap client needs a certificate that leads to one of these roots, or is one of them and self-signed.</summary>
    public IReadOnlyList<X509Certificate2> ClientAuthorities { get; init => field = value ?? throw new ArgumentNullException(nameof(value)); } = [];

    /// <summary>Whether served files are played at the pace of their times. Otherwise they go as fast as the client reads.</summary>
    public bool Realtime { get; init; }

    /// <summary>The bytes that can wait for each client before its packets are dropped. The default is 80 MiB.</summary>
    public int BufferSize { get; init; } = 80 << 20;

    /// <summary>The most connections at once. When there are that many, a new one displaces the oldest that has opened no interface.</summary>
    public int MaxConnections { get; init; } = 256;

    /// <summary>How long a client may take over its opening, and over each command once it has begun it.</summary>
    public TimeSpan HandshakeTimeout { get; init; } = TimeSpan.FromSeconds(10);

    /// <summary>How long an rpcap client that has logged in may be silent while it is not capturing.</summary>
    public TimeSpan IdleTimeout { get; init; } = TimeSpan.FromMinutes(3);

    /// <summary>Called with a line about each connection, on a thread of its own, so it holds up no client. Text from clients is escaped.</summary>
    public Action<string>? Log { get; init; }

    /// <summary>Called for what is served in a way that may surprise.</summary>
    public Action<CaptureWarning>? OnWarning { get; init; }

    /// <summary>Times the waits for rpcap's data connections and idle clients.</summary>
    internal TimeProvider Clock { get; init; } = TimeProvider.System;

    internal bool NeedsAuthentication => Credential is not null || ClientAuthorities.Count > 0;
}
