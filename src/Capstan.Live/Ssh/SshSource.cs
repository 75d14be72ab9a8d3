using System.Collections.Concurrent;
using Capstan.Bpf;
using Capstan.Live.Remote;
using Capstan.Live.Rpcap;
using Capstan.Live.Sources;
using Capstan.PcapNg;

namespace Capstan.Live.Ssh;

/// <summary>
/// The packets that a program on another machine writes to an <see cref="SshSession"/>. The remote filter only spares the network; each packet is
/// judged here. One thread reads the pipe, which cannot be polled, and another keeps time in ticks, so that a stall of this machine is no silence.
/// </summary>
internal sealed class SshSource : ConnectedSource
{
    private const int TicksInSecond = 10, LongestSilence = 10 * TicksInSecond, LongestClosing = 15 * TicksInSecond;

    /// <summary>Longer than any of the programs holds a packet.</summary>
    private const int Lull = 6;

    /// <summary>After the stop there is more room, so that the closing counts come even if nobody reads.</summary>
    private const int MostBatches = 16, MostClosingBatches = 256;

    private const int ShortestCut = 256;

    /// <summary>The bytes a second that are light traffic. It is half of an SSH channel's window, so the other side is not waiting for us.</summary>
    private const int LightTraffic = 1 << 20;

    private readonly SshSession _session;
    private readonly CaptureReader _reader;
    private readonly int _snapLength, _remoteSnapLength;
    private readonly bool _isPrefiltered;
    private readonly Coverage _coverage = new(Timestamp.Now);
    private readonly ConcurrentQueue<BatchBuilder> _full = [], _spare = [];
    private readonly SemaphoreSlim _woken = new(0), _room = new(0);
    private readonly Lock _lock = new();
    private BatchBuilder _lent = new();
    private volatile BpfProgram? _program;
    private volatile string? _failure;
    private volatile bool _isWaiting, _isStopped, _isClosing, _hasEnded, _isDisposed;
    private SourceCounts _counts;
    private Timestamp _stoppedAt;
    private long _arrived, _arrivedBytes, _delivered;

    private SshSource(string name, SshSession session, CaptureReader reader, CaptureInterface source, LiveCaptureOptions options, bool isPrefiltered)
        : base(name)
    {
        (_session, _reader, Interface, _isPrefiltered) = (session, reader, source, isPrefiltered);
        (_snapLength, _remoteSnapLength) = (options.SnapLength, RemoteSnapLength(options, isPrefiltered));
        _coverage.NoteCounts(Timestamp.Now, kept: long.MaxValue, arrived: 0);
    }

    public override CaptureInterface Interface { get; }

    public override string? Failure => _failure;

    public override bool IsRunning => !_hasEnded;

    public override Timestamp? CoveredUntil => LastCovered;

    public override Timestamp LastCovered
    {
        get
        {
            lock (_lock)
                return _coverage.Until(_arrived);
        }
    }

    public static Dialer DialerFor(string name, RemoteUrl url, SourceContext context) => (isFirst, settle) =>
    {
        string? filter = PortableFilter.Of(context.Options.Filter);
        SshSource source = (filter is null ? null : TryDial(name, url, filter, context.Options, settle)) ?? TryDial(name, url, null, context.Options, settle)!;
        if (isFirst && filter is null && !string.IsNullOrWhiteSpace(context.Options.Filter?.Expression))
        {
            context.Warn(
                CaptureWarningKind.Degraded, $"{name}: the other machine might read this filter differently, so it sends every packet to be filtered here");
        }

        return source;
    };

    public override PacketBatch? Read(TimeSpan wait)
    {
        if (_full.IsEmpty && !_hasEnded)
            _woken.Wait(wait);
        bool hadEnded = _hasEnded;
        if (!_full.TryDequeue(out BatchBuilder? next))
        {
            _lent.Clear();
            return !hadEnded ? _lent.Batch : _failure is null ? null : throw new IOException(_failure);
        }

        _spare.Enqueue(_lent);
        _lent = next;
        Signal(_room);
        (next.Batch.FirstNumber, _delivered) = (_delivered + 1, _delivered + next.Batch.Count);
        return next.Batch;
    }

    public override void Wake() => Signal(_woken);

    public override void Stop()
    {
        lock (_lock)
            (_stoppedAt, _isStopped) = (_isStopped ? _stoppedAt : Timestamp.Now, true);
        Signal(_room);
    }

    public override void SetProgram(BpfProgram? program)
    {
        if (_isPrefiltered || (_remoteSnapLength < LiveCaptureOptions.MaxSnapLength && RpcapPrefilter.ReachOf(program) > _remoteSnapLength))
        {
            throw new LiveCaptureException(
                LiveErrorKind.NotSupported, $"{Name}: the other machine does not send all that the new filter needs; open the capture with it");
        }

        _program = program;
    }

    public override SourceCounts GetCounts()
    {
        // Capstan tells its drops in the stream, and the other programs in words.
        SourceCounts told = _session.Tool == "capstan" ? default : new(0, _session.Report.Dropped, _session.Report.DroppedByInterface);
        lock (_lock)
            told = told.Plus(_counts);
        return told with { Received = told.Received + told.Dropped };
    }

    public override Func<bool> RequestCounts() => () => !_isStopped || _hasEnded;

    public override void Dispose()
    {
        _isDisposed = true;
        _session.Dispose();
        Signal(_room);
    }

    /// <summary>Null if the filter was changed while there was no connection, so that the one sent no longer holds.</summary>
    private static SshSource? TryDial(
        string name, RemoteUrl url, string? filter, LiveCaptureOptions options, Func<CaptureInterface, (CaptureInterface, BpfProgram?)> settle)
    {
        var session = new SshSession(url);
        SshSource? source = null;
        try
        {
            string script = RemoteScript.ForCapture(url.Name, filter, RemoteSnapLength(options, filter is not null), options);
            (CaptureReader reader, PacketBatch? first) = session.Begin(script, ReadHeader);
            (CaptureInterface chosen, BpfProgram? program) =
                settle(new InterfaceInfo(url.Name).ToCaptureInterface(
                    reader.Interfaces[0].LinkType, options, TimestampResolution.Nanoseconds, url.ToString()));
            if (filter is not null && program != SourceContext.RejectAll
                && (options.Filter!.FindMisfit(chosen) is not null || program != options.Filter.CompilePrefilter(chosen)))
            {
                return null;
            }

            SshSource started = source = new(name, session, reader, chosen, options, filter is not null) { _program = program };
            new Thread(() => started.Pump(first)) { IsBackground = true, Name = "Capstan ssh packets" }.Start();
            new Thread(started.KeepTime) { IsBackground = true, Name = "Capstan ssh clock" }.Start();
            return source;
        }
        finally
        {
            if (source is null)
            {
                session.Dispose();
                session.Output.Dispose();
            }
        }
    }

    /// <summary>Each program writes its header once it is capturing.</summary>
    private static (CaptureReader Reader, PacketBatch? First) ReadHeader(Stream output)
    {
        var reader = CaptureReader.Open(output, new() { IsLive = true });
        PacketBatch? first = null;
        while (reader.Interfaces.Count == 0)
            first = reader.ReadBatch() ?? throw new IOException("the capture ended before it began");
        return (reader, first);
    }

    /// <summary>The filter must find here all that it reads. A portable one reads only headers.</summary>
    private static int RemoteSnapLength(LiveCaptureOptions options, bool isPrefiltered) =>
        options.Filter is null || isPrefiltered ? Math.Max(options.SnapLength, ShortestCut) : LiveCaptureOptions.MaxSnapLength;

    private static void Signal(SemaphoreSlim signal)
    {
        if (signal.CurrentCount == 0)
            signal.Release();
    }

    private void Pump(PacketBatch? first)
    {
        string seen = "the capture has ended there";
        try
        {
            for (PacketBatch? batch = first ?? ReadNext(); batch is not null; batch = ReadNext())
                Take(batch);
        }
        catch (Exception error) when (error is IOException or OverflowException or ArgumentOutOfRangeException)
        {
            seen = error.Message;
        }

        // A signal can cut the program's last packet, which is from after the stop.
        if (!_isDisposed && !(_isClosing && _session.AwaitExit() == 0))
            _failure = _session.Explain(seen);
        _hasEnded = true;
        _session.Dispose();
        _reader.Dispose();
        Wake();
    }

    private PacketBatch? ReadNext()
    {
        while (_full.Count >= (_isStopped ? MostClosingBatches : MostBatches) && !_isDisposed)
            _room.Wait();
        _isWaiting = true;
        PacketBatch? batch = _isDisposed ? null : _reader.ReadBatch();
        _isWaiting = false;
        return batch;
    }

    private void Take(PacketBatch batch)
    {
        BatchBuilder output = _spare.TryDequeue(out BatchBuilder? spare) ? spare : new();
        output.Clear();
        (int index, BpfProgram? program) = (output.IndexOf(Interface), _program);
        foreach (PacketView packet in batch)
        {
            if (program?.Run(packet.Data, (uint)packet.OriginalLength) == 0)
                continue;
            ReadOnlySpan<byte> kept = packet.Data[..Math.Min(packet.Data.Length, _snapLength)];
            kept.CopyTo(output.Add(index, Interface.ToTicks(packet.Timestamp), kept.Length, (uint)packet.OriginalLength));
        }

        lock (_lock)
        {
            (_arrived, _arrivedBytes, _counts) =
                (_arrived + batch.Count, _reader.BytesRead, _counts with { Received = _counts.Received + output.Batch.Count });
            _coverage.NotePackets(batch, Timestamp.Now);
            if (_session.Tool == "capstan" && batch.Blocks.Count > 0 && batch.Blocks.OfType<InterfaceStatisticsBlock>().LastOrDefault() is { } told)
            {
                long Told(OptionType<ulong> key, long before) => told.Options.TryGet(key, out ulong count) ? (long)count : before;
                _counts = new(
                    _counts.Received, Told(StatisticsOptions.DroppedBySystem, _counts.Dropped), Told(StatisticsOptions.DroppedByInterface, _counts.DroppedByInterface));
            }
        }

        (output.IsEmpty ? _spare : _full).Enqueue(output);
        Wake();
    }

    /// <summary>Asks for a sign of life each second, and after the stop ends the remote program once what it held has come.</summary>
    private void KeepTime()
    {
        (long asked, long bytes, long bytesAtRequest, Timestamp? askedAt) = (0, 0, 0, null);
        (bool hasUntoldDrops, bool asksForCounts) = (false, false);
        for (int tick = 1, quiet = 0, silent = 0, closing = 0, askedTick = 0; !_hasEnded; tick++)
        {
            Thread.Sleep(1000 / TicksInSecond);
            bool isIdle, isAnswered = askedAt is not null && _session.Report.Answers >= asked, hasCaughtUp;
            lock (_lock)
            {
                (isIdle, bytes, hasCaughtUp) = (_isWaiting && bytes == _arrivedBytes, _arrivedBytes, _coverage.Reached > _stoppedAt);

                // While drops may be untold, the covered time stands still, so a gap starts before them.
                hasUntoldDrops &= !(isAnswered && asksForCounts);
                if (isAnswered && _isWaiting && !hasUntoldDrops)
                    _coverage.NoteCounts(askedAt!.Value, kept: long.MaxValue, _arrived);
            }

            (quiet, silent, askedAt) = (isIdle ? quiet + 1 : 0, isIdle && !isAnswered ? silent + 1 : 0, isAnswered ? null : askedAt);
            closing += _isStopped ? 1 : 0;

            // A stalled network is quiet too, so a lull counts only if a request from its end was answered.
            int lull = Math.Min(quiet, closing);
            bool isDrained = isAnswered && lull - (tick - askedTick) >= Lull;
            if (silent > LongestSilence || closing > LongestClosing)
            {
                _session.Abort(silent > LongestSilence ? "the machine does not answer" : "the machine had not sent its last packets when the capture ended");
            }
            else if (closing > 0 && !_isClosing && (hasCaughtUp || isDrained))
            {
                _isClosing = true;
                _session.EndInput();
            }
            else if ((tick % TicksInSecond == 0 || lull >= Lull) && askedAt is null && !_isClosing)
            {
                // The signal makes tcpdump lose a write that is blocked, so it is asked only while its pipe cannot be full.
                bool isLight = _isWaiting && bytes - bytesAtRequest < LightTraffic;
                asksForCounts = isLight && closing == 0 && _session.Report.TakesCountRequests;
                hasUntoldDrops |= _session.Tool != "capstan" && bytes - bytesAtRequest >= LightTraffic;
                (asked, bytesAtRequest, askedAt, askedTick) = (asked + 1, bytes, Timestamp.Now, tick);
                _session.Send(asksForCounts ? $"{RemoteScript.CountRequest}\n" : "\n");
            }
            else if (tick % TicksInSecond == 0 && !_isClosing)
            {
                _session.Send($"{RemoteScript.StayRequest}\n");
            }
        }
    }
}
