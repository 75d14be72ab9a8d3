using Capstan.Bpf;
using Capstan.Live.Sources;
using Capstan.Packets.Blocks;

namespace Capstan.Live.Local;

/// <summary>
/// Keeps a local interface going by its name, and states a gap while it is down, without carrier or gone. The source stays open through an
/// outage, so that it has the first packets after it, and is opened anew only for a new link. A thread of its own watches, so that a reader
/// that is held up does not make gaps longer.
/// </summary>
internal sealed class WatchedInterface : LiveSource
{
    /// <summary>Each has a buffer, so a link that comes and goes while nobody reads must not add them without end.</summary>
    private const int MostSources = 2;

    private static readonly TimeSpan LookInterval = TimeSpan.FromMilliseconds(100), RetryInterval = TimeSpan.FromSeconds(1);

    private readonly SourceContext _context;
    private readonly LinkProbe _probe;
    private readonly InterfaceGaps _gaps;
    private readonly Thread _watcher;
    private readonly PacketBatch _notices = new() { BufferOffset = PacketBatch.NoOffset };
    private readonly SemaphoreSlim _readerWoken = new(0), _watcherWoken = new(0);

    /// <summary>The second is held while a source opens, so that no change of filter passes it by.</summary>
    private readonly Lock _lock = new(), _filtering = new();

    /// <summary>Those that may still hold packets, oldest first.</summary>
    private volatile LiveSource[] _sources = [];

    /// <summary>The one that captures on the link that has the name.</summary>
    private volatile LiveSource? _current;
    private volatile CaptureInterface _interface;
    private Func<CaptureInterface, BpfProgram?> _filter;
    private SourceCounts _earlier;
    private string? _obstacle;
    private long _delivered, _lastPacketTime;
    private volatile bool _isStopped;

    private WatchedInterface(string name, LiveSource? first, CaptureInterface source, SourceContext context)
        : base(name)
    {
        (_context, _current, _interface) = (context, first, source);
        _sources = first is null ? [] : [first];
        _filter = Compiling(context.Options.Filter);
        _probe = new LinkProbe(name, first);
        _gaps = new InterfaceGaps(name, context);

        // Made here, so that it opens sources in this network namespace.
        _watcher = new Thread(Watch) { IsBackground = true, Name = "Capstan link" };
    }

    public override CaptureInterface Interface => _interface;

    public override string? Failure => _gaps.Failure;

    public override GapNotice? OpenGap => _gaps.Open;

    /// <exception cref="LiveCaptureException">It does not exist, or cannot be opened for another reason than being down.</exception>
    public static WatchedInterface Open(string name, SourceContext context)
    {
        WatchedInterface watched;
        try
        {
            LiveSource first = LocalInterfaces.Open(name, context);
            watched = new(name, first, first.Interface!, context);
        }
        catch (LiveCaptureException error) when (error.IsUnreachable)
        {
            // libpcap opens no interface that is down, and only opening tells the link type.
            watched = new(name, null, new InterfaceInfo(name).ToCaptureInterface(LinkType.Ethernet, context.Options, TimestampResolution.Nanoseconds), context);
        }

        watched.Look();
        watched._watcher.Start();
        return watched;
    }

    public override PacketBatch? Read(TimeSpan wait)
    {
        _notices.Clear();
        if (_gaps.HasNotices)
        {
            _gaps.MoveNoticesTo(_notices);
            return _notices;
        }

        if (_sources is [var oldest, ..])
            return ReadFrom(oldest, wait) ?? _notices;
        if (_isStopped)
        {
            _watcher.Join();
            return _gaps.HasNotices || _sources is not [] ? _notices : null;
        }

        _readerWoken.Wait(wait);
        return _notices;
    }

    public override void Wake()
    {
        if (_sources is [var oldest, ..])
            oldest.Wake();
        if (_readerWoken.CurrentCount == 0)
            _readerWoken.Release();
    }

    public override void Stop()
    {
        lock (_lock)
        {
            _isStopped = true;
            _current?.Stop();
        }

        _watcherWoken.Release();
        _readerWoken.Release();
    }

    public override void SetProgram(BpfProgram? program) => ChangeFilter(_ => program);

    public override Action PrepareFilter(PacketFilter? filter)
    {
        filter?.CompilePrefilter(Interface);
        return () => ChangeFilter(Compiling(filter));
    }

    public override SourceCounts GetCounts()
    {
        SourceCounts earlier;
        LiveSource[] sources;
        lock (_lock)
            (earlier, sources) = (_earlier, _sources);
        return sources.Aggregate(earlier, static (sum, source) => sum.Plus(source.GetCounts()));
    }

    public override void Send(ReadOnlySpan<byte> packet) =>
        (_current ?? throw new LiveCaptureException(LiveErrorKind.Unavailable, $"{Name}: {Failure}")).Send(packet);

    public override void Dispose()
    {
        Stop();
        _watcher.Join();
        Array.ForEach(_sources, static source => source.Dispose());
    }

    private Func<CaptureInterface, BpfProgram?> Compiling(PacketFilter? filter) => source =>
    {
        try
        {
            return filter?.CompilePrefilter(source);
        }
        catch (FilterException error)
        {
            _context.WarnOfMisfit(source, error);
            return SourceContext.RejectAll;
        }
    };

    private void ChangeFilter(Func<CaptureInterface, BpfProgram?> replacement)
    {
        lock (_filtering)
        {
            _current?.SetProgram(replacement(Interface));
            _filter = replacement;
        }
    }

    /// <summary>Null once the source has given its last packet. It is then closed.</summary>
    private PacketBatch? ReadFrom(LiveSource source, TimeSpan wait)
    {
        try
        {
            if (source.Read(wait) is { } batch)
            {
                (batch.FirstNumber, _delivered) = (_delivered + 1, _delivered + batch.Count);
                if (batch.Records is [.., var last])
                    Volatile.Write(ref _lastPacketTime, CaptureClock.TimeOf(batch, last));
                return batch;
            }
        }
        catch (IOException)
        {
            // The watcher misses the source, and states the gap.
        }

        // The watcher's last look needs the source.
        if (_isStopped)
            _watcher.Join();
        source.Dispose();
        lock (_lock)
            (_earlier, _sources) = (_earlier.Plus(source.GetCounts()), _sources[1..]);
        return null;
    }

    /// <summary>It looks once more after the stop, so that an outage just before it is stated.</summary>
    private void Watch()
    {
        using (_probe)
        {
            for (bool isLast = false; !isLast; Look())
                isLast = _watcherWoken.Wait(_obstacle is null ? LookInterval : RetryInterval);
        }
    }

    private void Look()
    {
        (Timestamp lastPacket, Timestamp now) = (new(Volatile.Read(ref _lastPacketTime)), Timestamp.Now);
        LiveSource? source = _current;
        LinkState state = Probe(source);
        if (state.IsReplaced || !_sources.Contains(source))
        {
            source?.Stop();
            _current = null;
        }

        if ((state.Fault ?? (_current is null ? LinkProbe.Gone : state.WasInterrupted ? "the link was down for a moment" : null)) is { } fault)
            _gaps.Begin(fault, Interface);
        else
            _gaps.NoteHealth(now, lastPacket);

        // The look after the opening ends the gap.
        if (_current is not null && state.Fault is null)
            _gaps.End(Interface);
        else if (_current is null && state.Exists && !_isStopped && _sources.Length < MostSources)
            Reopen();
        if (_gaps.HasNotices)
            Wake();
    }

    private LinkState Probe(LiveSource? source)
    {
        try
        {
            return _probe.Look(source);
        }
        catch (LiveCaptureException error)
        {
            return new(Fault: error.Message);
        }
    }

    private void Reopen()
    {
        try
        {
            lock (_filtering)
                Adopt(LocalInterfaces.Open(Name, _context, Choose));
            _obstacle = null;
        }
        catch (LiveCaptureException error)
        {
            if (error.Message != _obstacle && error is { IsUnreachable: false, Kind: not LiveErrorKind.NoSuchInterface })
                _context.Warn(CaptureWarningKind.Degraded, $"{Name}: cannot be opened again: {error.Message}");
            _obstacle = error.Message;
        }
    }

    /// <summary>It keeps its one interface in the file for as long as that can describe its packets.</summary>
    private (CaptureInterface, BpfProgram?) Choose(CaptureInterface offered)
    {
        if (offered.LinkType != Interface.LinkType && _context.HasOneLinkType)
        {
            string types = $"its link type is {LinkTypes.NameOf(offered.LinkType)}, and this pcap file is for {LinkTypes.NameOf(Interface.LinkType)}";
            throw new LiveCaptureException(LiveErrorKind.NotSupported, types);
        }

        CaptureInterface chosen = (offered.LinkType, offered.Resolution) == (Interface.LinkType, Interface.Resolution) ? Interface : offered;
        return (chosen, _filter(chosen));
    }

    private void Adopt(LiveSource source)
    {
        lock (_lock)
        {
            if (_isStopped)
                source.Dispose();
            else
                (_sources, _current, _interface) = ([.. _sources, source], source, source.Interface!);
        }

        Wake();
    }
}
