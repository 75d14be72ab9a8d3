using System.Diagnostics;
using System.Runtime.InteropServices;
using Capstan.Bpf;
using Capstan.Live.Local;
using Capstan.Live.Local.Linux;
using Capstan.Live.Remote;
using Capstan.Live.Sources;

namespace Capstan.Live.Namespaces;

/// <summary>An interface in another network namespace. It is lost, after the packets that it holds, when its link fails or the namespace ends.</summary>
internal sealed class NamespaceSource : ConnectedSource
{
    /// <summary>A driver stops taking packets some time before the kernel says that the link is down.</summary>
    private static readonly TimeSpan NoticeTime = TimeSpan.FromSeconds(1), LookInterval = TimeSpan.FromMilliseconds(100);

    private readonly RemoteUrl _url;
    private readonly NetworkNamespace _namespace;
    private readonly PacketSocketSource _source;

    /// <summary>Null for "any", which is always there.</summary>
    private readonly LinkProbe? _probe;
    private readonly Lock _lock = new();
    private Timestamp _covered = Timestamp.Now;
    private long _lookedAt;
    private volatile string? _fault;
    private volatile bool _hasEnded, _isStopped;

    private NamespaceSource(string name, RemoteUrl url, NetworkNamespace space, PacketSocketSource source)
        : base(name)
    {
        (_url, _namespace, _source) = (url, space, source);
        _probe = url.Name == LinuxLink.AnyName ? null : new LinkProbe(url.Name, source);
    }

    public override CaptureInterface Interface => _source.Interface;

    public override string? Failure => _fault;

    public override bool IsRunning => _fault is null;

    /// <summary>A name can be given to a new namespace, but a process does not come back.</summary>
    public override bool CanReturn => !_hasEnded || !NetworkNamespace.IsProcess(_url);

    public override Timestamp LastCovered
    {
        get
        {
            lock (_lock)
                return _covered;
        }
    }

    /// <exception cref="FormatException">It is not such a URL.</exception>
    public static RemoteUrl ParseUrl(string text) =>
        text.Split("://", 2)[1].Split('/', 2) is [not ("" or "." or "..") and var space, .. var rest] && !text.Any(char.IsControl)
            ? new RemoteUrl("netns", space, Port: 0, rest is [var name] ? name : "")
            : throw new FormatException($"'{text}' is not a URL such as netns://NAME/eth0 or netns://PID/eth0");

    public static List<InterfaceInfo> List(RemoteUrl url)
    {
        using var space = NetworkNamespace.Open(url);
        return
        [
            .. space.Use(LinuxLink.List).Select(static link => link.Info).Where(info => url.Name.Length == 0 || info.Name == url.Name)
                .Select(info => info with { Source = (url with { Name = info.Name }).ToString() }),
        ];
    }

    public static Dialer DialerFor(string name, RemoteUrl url, SourceContext context)
    {
        ulong? first = null;
        return (_, settle) =>
        {
            var space = NetworkNamespace.Open(url);
            try
            {
                // A process id is given out again.
                if ((first ??= space.Identity) != space.Identity && NetworkNamespace.IsProcess(url))
                    throw new LiveCaptureException(LiveErrorKind.NoSuchInterface, $"{url}: process {url.Host} is now in another namespace");
                return space.Use(() => Open(name, url, space, context, settle));
            }
            catch
            {
                space.Dispose();
                throw;
            }
        };
    }

    public override string DescribeLoss(string reason) => reason;

    public override PacketBatch? Read(TimeSpan wait)
    {
        if (!_isStopped && Stopwatch.GetElapsedTime(_lookedAt) >= LookInterval)
            Look();
        try
        {
            if (_source.Read(wait < LookInterval ? wait : LookInterval) is { } batch)
                return batch;
        }
        catch (LiveCaptureException error)
        {
            Look();
            _fault ??= error.Message;
        }

        // An outage just before the stop is stated too.
        Look();
        return _fault is null ? null : throw new IOException(_fault);
    }

    public override void Wake() => _source.Wake();

    public override void Stop()
    {
        _isStopped = true;
        _source.Stop();
    }

    public override void SetProgram(BpfProgram? program) => _source.SetProgram(program);

    public override SourceCounts GetCounts() => _source.GetCounts();

    public override void Send(ReadOnlySpan<byte> packet) => _source.Send(packet);

    public override void Dispose()
    {
        _source.Dispose();
        _probe?.Dispose();
        _namespace.Dispose();
    }

    private static NamespaceSource Open(
        string name, RemoteUrl url, NetworkNamespace space, SourceContext context, Func<CaptureInterface, (CaptureInterface, BpfProgram?)> settle)
    {
        List<LinuxLink> links = LinuxLink.List();
        LinuxLink link = links.Find(each => each.Info.Name == url.Name) ?? throw new LiveCaptureException(
            LiveErrorKind.NoSuchInterface,
            $"{url}: there is no interface named '{url.Name}'. The namespace's interfaces are: "
                + InterfaceInfo.NamesOf(links.ConvertAll(static each => each.Info)));
        if (link.Index != 0 && !(link.Info.IsUp && link.HasCarrier))
        {
            throw new LiveCaptureException(
                LiveErrorKind.Unavailable, $"{url}: {(link.Info.IsUp ? LinkProbe.NoCarrier : LinkProbe.Down)}")
            { IsUnreachable = true };
        }

        // Every container has an eth0, so the file names it by its URL.
        CaptureInterface offered =
            link.Info.ToCaptureInterface(link.LinkType, context.Options, TimestampResolution.Nanoseconds, url.ToString(), RuntimeInformation.OSDescription);
        var source = new NamespaceSource(name, url, space, new PacketSocketSource(link, context, _ => settle(offered)));
        source.Look();
        return source;
    }

    private void Look()
    {
        _lookedAt = Stopwatch.GetTimestamp();
        if (_fault is not null)
            return;

        Timestamp proven = Timestamp.Now - NoticeTime;
        LinkState link = _probe?.Look(_source) ?? default;
        _hasEnded = _namespace.HasEnded;
        _fault = _hasEnded ? NetworkNamespace.IsProcess(_url) ? $"process {_url.Host} has ended or left the namespace" : "the namespace was deleted"
            : link.Fault ?? (link.IsReplaced ? LinkProbe.Gone : link.WasInterrupted ? "the link was down for a moment" : null);
        if (_fault is not null)
        {
            _source.Stop();
            return;
        }

        lock (_lock)
            _covered = proven > _covered ? proven : _covered;
    }
}
