using Capstan.Bpf;
using Capstan.Live.Sources;
using Capstan.Packets.Blocks;

namespace Capstan.Live.Remote;

/// <summary>Keeps a remote source going: while it has no connection it dials again, and it states each gap in its batches.</summary>
internal sealed class ReconnectingSource : LiveSource
{
    private readonly Dialer _dial;
    private readonly SourceContext _context;
    private readonly Lock _lock = new();
    private readonly SemaphoreSlim _woken = new(0);
    private readonly PacketBatch _notice = new() { BufferOffset = PacketBatch.NoOffset };
    private readonly Redialling _redialling = new();
    private ConnectedSource? _current;
    private volatile CaptureInterface _interface;

    /// <summary>The filter, as what it compiles to on whichever link type the next connection has.</summary>
    private Func<CaptureInterface, BpfProgram?> _filter;
    private SourceCounts _earlier;
    private volatile string? _failure, _obstacle;
    private volatile bool _isStopped, _wasConnected;
    private Timestamp _lastCovered;
    private long _delivered;

    /// <summary>A connection that the dialling thread has made, and the reader has yet to announce.</summary>
    private Dialled? _dialled;
    private bool _isDialling;

    private ReconnectingSource(string name, CaptureInterface source, Dialer dial, SourceContext context)
        : base(name) => (_interface, _dial, _context, _filter) = (source, dial, context, Compiling(context.Options.Filter));

    public override CaptureInterface Interface => _interface;

    public override bool IsRunning => Current?.CanReturn != false;

    public override string? Failure => Current?.Failure ?? (_obstacle is { } obstacle ? $"{_failure}; then {obstacle}" : _failure);

    public override GapNotice? OpenGap
    {
        get
        {
            lock (_lock)
                return _current is null ? new GapNotice(_lastCovered, Timestamp.Now, IsOpen: true, $"still not connected: {Failure}") : _current.OpenGap;
        }
    }

    public override Timestamp? CoveredUntil => OpenGap?.From ?? Current?.CoveredUntil;

    private ConnectedSource? Current => Volatile.Read(ref _current);

    /// <exception cref="LiveCaptureException">The first connection cannot be made.</exception>
    public static LiveSource Open(Dialer dial, SourceContext context)
    {
        ConnectedSource first = dial(isFirst: true, offered => (offered, context.CompileFilter(offered)));
        return context.Options.Reconnect ? new ReconnectingSource(first.Name, first.Interface, dial, context) { _current = first, _wasConnected = true } : first;
    }

    /// <summary>A source that could not be opened. Its gap starts with the capture, and its interface is a guess until it answers.</summary>
    public static ReconnectingSource Await(string name, CaptureInterface guess, string reason, Dialer dial, SourceContext context)
    {
        var source = new ReconnectingSource(name, guess, dial, context) { _failure = reason, _lastCovered = context.Start };
        source._redialling.NoteLoss(reason);
        return source;
    }

    public override PacketBatch? Read(TimeSpan wait)
    {
        _notice.Clear();
        if (Current is not { } source)
            return _isDialling ? AwaitConnection(wait) : BeginGap($"not connected at the start: {_failure}");

        try
        {
            PacketBatch? batch = source.Read(wait);
            if (batch is not null)
                (batch.FirstNumber, _delivered) = (_delivered + 1, _delivered + batch.Count);
            return batch;
        }
        catch (IOException error) when (source.CanReturn)
        {
            return Lose(source, error.Message);
        }
    }

    public override void Wake()
    {
        Current?.Wake();
        _woken.Release();
    }

    public override void Stop()
    {
        lock (_lock)
        {
            _isStopped = true;
            Current?.Stop();
        }

        _woken.Release();
    }

    public override void SetProgram(BpfProgram? program) => ChangeFilter(_ => program);

    public override Action PrepareFilter(PacketFilter? filter)
    {
        // A guessed link type is no reason to refuse a filter.
        if (_wasConnected)
            filter?.CompilePrefilter(Interface);
        return () => ChangeFilter(Compiling(filter));
    }

    public override Func<bool> RequestCounts() => Current?.RequestCounts() ?? base.RequestCounts();

    public override SourceCounts GetCounts()
    {
        SourceCounts earlier;
        LiveSource? source;
        lock (_lock)
            (earlier, source) = (_earlier, _current);
        return earlier.Plus(source?.GetCounts() ?? default);
    }

    public override void Send(ReadOnlySpan<byte> packet) =>
        (Current ?? throw new LiveCaptureException(LiveErrorKind.Unavailable, $"{Name}: {Failure}")).Send(packet);

    public override void Dispose()
    {
        lock (_lock)
        {
            _isStopped = true;
            Current?.Dispose();
            _dialled?.Source.Dispose();
        }
    }

    private Func<CaptureInterface, BpfProgram?> Compiling(PacketFilter? filter) => source =>
    {
        try
        {
            return filter?.CompilePrefilter(source);
        }
        catch (FilterException error)
        {
            if (source != Interface || !_wasConnected)
                _context.WarnOfMisfit(source, error);
            return SourceContext.RejectAll;
        }
    };

    private void ChangeFilter(Func<CaptureInterface, BpfProgram?> replacement)
    {
        ConnectedSource? source;
        Func<CaptureInterface, BpfProgram?> old;
        lock (_lock)
            (source, old, _filter) = (_current, _filter, replacement);
        try
        {
            source?.SetProgram(replacement(source.Interface));
        }
        catch (LiveCaptureException error) when (error.Kind == LiveErrorKind.Lost)
        {
            // The next connection starts with the new filter.
        }
        catch (LiveCaptureException)
        {
            Volatile.Write(ref _filter, old);
            throw;
        }
    }

    private PacketBatch Lose(ConnectedSource source, string reason)
    {
        source.Dispose();
        lock (_lock)
            (_earlier, _current, _failure, _lastCovered) = (_earlier.Plus(source.GetCounts()), null, reason, source.LastCovered);
        _redialling.NoteLoss(reason);
        _context.Warn(CaptureWarningKind.SourceLost, $"{Name}: {reason}{(_isStopped ? "" : "; reconnecting")}; its gap starts at {_lastCovered:O}");
        return BeginGap(source.DescribeLoss(reason));
    }

    private PacketBatch BeginGap(string text)
    {
        StartDialling();
        return Notice(new GapNotice(_lastCovered, Timestamp.Now, IsOpen: true, text), Interface);
    }

    private void StartDialling()
    {
        _isDialling = true;
        new Thread(Dial) { IsBackground = true, Name = "Capstan redial" }.Start();
    }

    private void Dial()
    {
        while (!_isStopped)
        {
            Thread.Sleep(_redialling.NextPause());
            if (_isStopped || TryDial() is not { } dialled)
                continue;

            lock (_lock)
            {
                if (_isStopped)
                    dialled.Source.Dispose();
                else
                    _dialled = dialled;
            }

            _woken.Release();
            return;
        }
    }

    private Dialled? TryDial()
    {
        Func<CaptureInterface, BpfProgram?> filter = Volatile.Read(ref _filter);
        try
        {
            ConnectedSource source = _dial(isFirst: !_wasConnected, offered => Choose(offered) is var chosen ? (chosen, filter(chosen)) : default);
            return new Dialled(source, filter, Timestamp.Now);
        }
        catch (IOException error)
        {
            string reason = SourceContext.WithoutName(error.Message, Name, Interface.Name);
            _obstacle = reason == _failure ? null : reason;
            if (_redialling.NoteFailure(error, reason) && !_isStopped)
                _context.Warn(CaptureWarningKind.Degraded, $"{Name}: cannot reconnect: {reason}");
            return null;
        }
    }

    /// <summary>A source keeps its one interface in the file for as long as it keeps its link type.</summary>
    private CaptureInterface Choose(CaptureInterface offered)
    {
        if (offered.LinkType == Interface.LinkType)
            return Interface;
        return !_context.HasOneLinkType ? offered
            : throw new IOException($"its link type is {LinkTypes.NameOf(offered.LinkType)}, and this pcap file is for {LinkTypes.NameOf(Interface.LinkType)}");
    }

    private PacketBatch? AwaitConnection(TimeSpan wait)
    {
        if (_isStopped)
            return null;

        _woken.Wait(wait);
        (CaptureInterface before, bool wasConnected) = (Interface, _wasConnected);
        Timestamp resumed;
        lock (_lock)
        {
            if (_dialled is not { } dialled || _isStopped)
                return _notice;

            _dialled = null;
            if (dialled.Filter != _filter)
            {
                dialled.Source.Dispose();
                StartDialling();
                return _notice;
            }

            (_current, _interface, _obstacle, _wasConnected, resumed) = (dialled.Source, dialled.Source.Interface, null, true, dialled.Time);
        }

        _redialling.NoteConnection();
        string text = $"{(wasConnected ? "reconnected" : "connected")} after {(resumed - _lastCovered).TotalSeconds:0.0} seconds; packets in that time are missing";
        _context.Warn(CaptureWarningKind.SourceRestored, $"{Name}: {text}");
        return Notice(new GapNotice(_lastCovered, resumed, IsOpen: false, text), before);
    }

    private PacketBatch Notice(GapNotice gap, CaptureInterface source)
    {
        _notice.BlockList.Add(gap.ToBlock(source));
        return _notice;
    }

    /// <summary>A connection, the filter that it has, and when its agent was capturing.</summary>
    private sealed record Dialled(ConnectedSource Source, Func<CaptureInterface, BpfProgram?> Filter, Timestamp Time);
}
