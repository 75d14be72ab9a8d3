namespace Capstan.Live;

/// <summary>Which way a packet travels, as the capturing machine sees it.</summary>
public enum CaptureDirection
{
    /// <summary>Both ways.</summary>
    Both,

    /// <summary>Received.</summary>
    Inbound,

    /// <summary>Sent.</summary>
    Outbound,
}

/// <summary>How a <see cref="LiveCapture"/> captures. The options apply to each of its sources.</summary>
public sealed record LiveCaptureOptions
{
    internal const int MaxSnapLength = 262_144;

    /// <summary>Room for the headers of a packet that is several tunnels deep.</summary>
    private const int HeadersLength = 1024;

    /// <summary>The packets to capture; null for all. It sees each whole packet, whatever the snap length.</summary>
    public PacketFilter? Filter { get; init; }

    /// <summary>The most bytes to keep of a packet, up to 262,144, which is the default. 0 means that too.</summary>
    public int SnapLength
    {
        get;
        init => field = value == 0 ? MaxSnapLength : value is > 0 and <= MaxSnapLength ? value : throw new ArgumentOutOfRangeException(nameof(value), $"The snap length must be from 0 to {MaxSnapLength}.");
    } = MaxSnapLength;

    /// <summary>Whether to take packets that are addressed to other machines too. The default is true, as in tcpdump.</summary>
    public bool Promiscuous { get; init; } = true;

    /// <summary>Whether to take received packets, sent ones, or both.</summary>
    public CaptureDirection Direction { get; init; }

    /// <summary>The bytes that can wait for each source before packets are dropped, up to 1 GiB. The default is 80 MiB.</summary>
    public int BufferSize
    {
        get;
        init => field = value is > 0 and <= 1 << 30 ? value : throw new ArgumentOutOfRangeException(nameof(value), "The buffer size must be from 1 byte to 1 GiB.");
    } = 80 << 20;

    /// <summary>How long a source may hold a packet to fill a batch. The default is 50 ms; zero is low-latency mode, which costs more processor time.</summary>
    public TimeSpan BufferTimeout { get; init; } = TimeSpan.FromMilliseconds(50);

    /// <summary>With several sources, how long after its arrival a packet waits for earlier ones from the others. The default is 500 ms.</summary>
    public TimeSpan MergeWait { get; init; } = TimeSpan.FromMilliseconds(500);

    /// <summary>Whether to keep trying to reach a remote source that was lost. The default is true; otherwise the source ends.</summary>
    public bool Reconnect { get; init; } = true;

    /// <summary>
    /// Whether to wait for any source that can come back, as a recorder must. A local interface that is down, without carrier or removed
    /// is then in a gap, and is taken up again by its name. A lone agent that is unavailable at the start, and a lone FIFO whose writer
    /// leaves, are waited for as they are among other sources. An interface that does not exist at the start is still an error.
    /// </summary>
    public bool WaitForSources { get; init; }

    /// <summary>The units behind site names such as <c>wan_81</c>, and behind <c>acn://*/eth0</c>. Null means those in the system's hosts file.</summary>
    public AcnSite? Site { get; init; }

    /// <summary>The credentials and TLS settings for <c>rpcap://</c> and <c>rpcaps://</c> sources.</summary>
    public RpcapOptions Rpcap { get; init => field = value ?? throw new ArgumentNullException(nameof(value)); } = new();

    /// <summary>Called for each warning, such as a lost source. It can be called on any thread, but on one at a time.</summary>
    public Action<CaptureWarning>? OnWarning { get; init; }

    /// <summary>The snap length that was asked for, where <see cref="SnapLength"/> was raised for the filter's sake.</summary>
    internal int KeptLength { get => Math.Min(field, SnapLength); private init; } = MaxSnapLength;

    /// <summary>The options for the sources, which must hand a deep filter all the headers, and any bytes that it names.</summary>
    internal LiveCaptureOptions ForSources() => Filter is { UsesDecoders: true } deep
        ? this with { KeptLength = SnapLength, SnapLength = deep.Expression.Contains('[') ? MaxSnapLength : Math.Max(SnapLength, HeadersLength) }
        : this;
}
