using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Capstan.Bpf;
using Capstan.Live.Sources;
using Capstan.PcapNg;

namespace Capstan.Live.Local.Linux;

/// <summary>Captures on a Linux interface, through one or two packet sockets and their rings. <see cref="RingLayout"/> says why.</summary>
internal sealed class PacketSocketSource : LiveSource
{
    /// <summary>How often a downed interface is checked for removal, which the kernel does not announce to the socket.</summary>
    private static readonly TimeSpan DownInterval = TimeSpan.FromMilliseconds(200);

    /// <summary>The kernel's counters have 32 bits, which a busy link passes within minutes, also while nobody reads.</summary>
    private static readonly TimeSpan CountInterval = TimeSpan.FromSeconds(10);

    /// <summary>Frames wake the reader one by one. Where packets may wait, a pause lets them gather.</summary>
    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(1);

    /// <summary>The flags option for each of the kernel's packet types: host, broadcast, multicast, other host, outgoing.</summary>
    private static readonly byte[] FlagOptions =
    [
        .. new[] { PacketReception.Unicast, PacketReception.Broadcast, PacketReception.Multicast, PacketReception.Promiscuous }.SelectMany(static way => FlagOption(PacketDirection.Inbound, way)),
        .. FlagOption(PacketDirection.Outbound, PacketReception.Unknown),
    ];

    private readonly LinuxLink _link;
    private readonly SourceContext _context;

    /// <summary>One for all packets; or one for short packets, then one for long ones.</summary>
    private readonly PacketLane[] _lanes;
    private readonly PacketSocket[] _sockets;
    private readonly Timer _counter;

    /// <summary>Opened here, so that it stays in this network namespace whichever thread asks for counts.</summary>
    private readonly Netlink _netlink = new();
    private readonly SavedForm _form;
    private readonly BatchBuilder _output = new();
    private readonly Lock _control = new();
    private long _rejected, _abandoned, _missed, _stoppedAt;
    private bool _isDown, _isGone, _isDisposed, _isBusy, _hasTaken, _isHolding, _hasWarnedOfCut;

    public PacketSocketSource(LinuxLink link, SourceContext context, InterfaceChoice choose)
        : base(link.Info.Name)
    {
        (_link, _context, _form) = (link, context, new SavedForm(link));
        (Interface, BpfProgram? program) =
            choose(link.Info.ToCaptureInterface(link.LinkType, context.Options, TimestampResolution.Nanoseconds, system: RuntimeInformation.OSDescription));
        _output.IndexOf(Interface);
        List<PacketLane> lanes = [];
        try
        {
            foreach (RingLayout layout in RingLayout.For(link, context.Options))
                lanes.Add(new PacketLane(link, layout));
            (_lanes, _sockets) = ([.. lanes], [.. lanes.Select(static lane => lane.Socket)]);
            if (lanes.Exists(static lane => lane.Ring.Length < (long)lane.Layout.Blocks * lane.Layout.BlockLength))
                context.Warn(CaptureWarningKind.Degraded, $"memory is short, so the buffer of {Name} has only {lanes.Sum(static lane => lane.Ring.Length) >> 10} KiB");

            if (link is { LinkType: LinkType.Ethernet, SwitchTag: { } tag } && SwitchTags.HidesHeaders(tag))
            {
                string advice = "Filters and decoding take it for part of the packet; capture on one of the switch's ports instead";
                context.Warn(CaptureWarningKind.Degraded, $"{Name}: its frames carry the switch tag '{tag}', which has no link type. {advice}");
            }

            SetProgram(program);
            if (context.Options.Promiscuous && link.Index != 0 && !_sockets[0].TryEnterPromiscuousMode())
                context.Warn(CaptureWarningKind.Degraded, $"{Name} cannot be put in promiscuous mode");
            lanes.ForEach(static lane => lane.Socket.Start());
            if (!context.Options.WaitForSources && Array.Exists(_sockets, static socket => socket.TakeOutage()))
                throw LocalInterfaces.Down(Name);
        }
        catch
        {
            lanes.ForEach(static lane => lane.Dispose());
            _netlink.Dispose();
            throw;
        }

        _counter = new Timer(_ => CountWaiting(), null, CountInterval, CountInterval);
    }

    public override CaptureInterface Interface { get; }

    /// <summary>
    /// A sleep after packets that lets several blocks fill for one wake-up. It is well within a block's time, and at 8 Gbit/s uses an eighth of the ring.
    /// </summary>
    private TimeSpan GatherTime => TimeSpan.FromMilliseconds(Math.Min(_lanes[0].Ring.Length >> 23, 10));

    public override PacketBatch? Read(TimeSpan wait)
    {
        _output.Clear();

        // The kernel hands over its last, partly filled block only when that block's time is up. The clock is read before the ring.
        bool isEnding = Volatile.Read(ref _stoppedAt) != 0;
        bool isOverdue = isEnding && Stopwatch.GetElapsedTime(_stoppedAt).TotalMilliseconds > (2 * _lanes[^1].Layout.RetireMilliseconds) + 1000;
        if (_isBusy && !isEnding && wait >= Pause)
            Thread.Sleep(Pause);
        if (TakePackets())
            return _output.Batch;
        if (isEnding && CountWaiting() is var waiting && (waiting <= 0 || isOverdue))
        {
            Volatile.Write(ref _abandoned, Math.Max(0, waiting));
            return _isGone ? throw new LiveCaptureException(LiveErrorKind.Lost, "the interface went away") : null;
        }

        if (_hasTaken && !isEnding && wait >= GatherTime)
        {
            Thread.Sleep(GatherTime);
            wait -= GatherTime;
        }

        _hasTaken = false;

        // A ring whose packets are being held would end the wait at once.
        TimeSpan longest = _isHolding ? Pause : _isDown || isEnding ? DownInterval : wait;
        _isDown |= !_sockets[0].Wait(wait < longest ? wait : longest, _isHolding ? [] : _sockets);
        if (_isDown && !isEnding && _sockets[0].IsGone)
        {
            _isGone = true;
            Stop();
        }

        TakePackets();
        return _output.Batch;
    }

    /// <summary>Whether it captures on the link with this index, and will when that is up.</summary>
    public bool IsBoundTo(int index)
    {
        lock (_control)
            return !_isDisposed && index == _link.Index && !_sockets[0].IsGone;
    }

    /// <inheritdoc cref="PacketSocket.TakeOutage"/>
    public bool TakeOutage()
    {
        lock (_control)
            return !_isDisposed && _sockets[0].TakeOutage();
    }

    public override void Wake()
    {
        lock (_control)
        {
            if (!_isDisposed)
                _sockets[0].Wake();
        }
    }

    public override void Stop()
    {
        lock (_control)
        {
            if (_isDisposed || _stoppedAt != 0)
                return;
            foreach (PacketSocket socket in _sockets)
                socket.TryAttach(KernelFilter.RejectAll);
            Volatile.Write(ref _stoppedAt, Stopwatch.GetTimestamp());
            _sockets[0].Wake();
        }
    }

    public override void SetProgram(BpfProgram? program)
    {
        lock (_control)
        {
            if (_isDisposed || _stoppedAt != 0)
                return;

            Action? undo = null;
            foreach (PacketLane lane in _lanes)
            {
                if (lane.TrySetProgram(program, _link, _context.Options) is not { } step)
                {
                    LiveCaptureException failure = Libc.Failure($"cannot set a filter on {Name}");
                    undo?.Invoke();
                    throw failure;
                }

                undo += step;
            }
        }
    }

    public override SourceCounts GetCounts()
    {
        lock (_control)
        {
            CountWaiting();
            if (!_isDisposed && _link.Index != 0 && LinuxLink.List(_netlink).Find(link => link.Index == _link.Index) is { } now)
                _missed = Math.Max(_missed, now.Missed - _link.Missed);

            var own = new SourceCounts(-Volatile.Read(ref _rejected), Volatile.Read(ref _abandoned), _missed);
            return _lanes.Aggregate(own, static (sum, lane) => sum.Plus(lane.Counts));
        }
    }

    public override void Send(ReadOnlySpan<byte> packet)
    {
        if (_link.CookedLength > 0)
            base.Send(packet);

        // A socket does not capture what it sends itself, but the other one would.
        _sockets[packet.Length <= _lanes[0].Layout.Longest ? 0 : 1].Send(packet);
    }

    public override void Dispose()
    {
        lock (_control)
        {
            CountWaiting();
            _isDisposed = true;
            _counter.Dispose();
            foreach (PacketLane lane in _lanes)
                lane.Dispose();
            _netlink.Dispose();
        }
    }

    private static byte[] FlagOption(PacketDirection direction, PacketReception reception)
    {
        byte[] option = [(byte)PacketOptions.Flags.Code, 0, sizeof(uint), 0, 0, 0, 0, 0, 0, 0, 0, 0];
        ByteOrder.LittleEndian.WriteUInt32(option, 4, new PacketStatus(direction, reception).Value);
        return option;
    }

    /// <summary>Collects the kernel's counts. Returns the packets that are still in the rings.</summary>
    private long CountWaiting()
    {
        lock (_control)
            return _isDisposed ? 0 : _lanes.Sum(static lane => lane.CountQueued() - lane.Taken);
    }

    /// <summary>Copies the matches among a bounded number of the packets that are ready. Returns whether any was ready.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool TakePackets()
    {
        int optionLength = FlagOptions.Length / (RingHeader.Outgoing + 1), snapLength = _context.Options.SnapLength, count = 0;
        for (; count < PacketBatch.Capacity && !_output.IsFull && FindOldest(out RingHeader header, out ReadOnlySpan<byte> data) is { } lane; count++)
        {
            data = _form.Of(header, data);
            uint length = header.Length + (uint)_form.MissingLength(header);

            // Only an exact filter cuts to the snap length, and a packet that it cut cannot be judged again.
            bool isJudged = header.CapturedLength == snapLength && snapLength < Math.Min(header.Length, LiveCaptureOptions.MaxSnapLength);
            if (!isJudged && lane.Judge?.Run(data, length) == 0)
            {
                _rejected++;
            }
            else
            {
                if (header.CapturedLength < Math.Min(header.Length, snapLength))
                    WarnOfCut(length, data.Length);
                data = data[..Math.Min(data.Length, snapLength)];
                ReadOnlySpan<byte> flags = header.PacketType <= RingHeader.Outgoing ? FlagOptions.AsSpan(header.PacketType * optionLength, optionLength) : [];
                data.CopyTo(_output.Add(0, header.Ticks, data.Length, length, flags));
            }

            lane.Advance();
        }

        _isBusy = _lanes[0].Ring is FrameRing && count is > 1 and < PacketBatch.Capacity && !_output.IsFull && _context.Options.BufferTimeout > Pause;
        _hasTaken |= count > 0 && _lanes.Length == 1;
        return count > 0;
    }

    /// <summary>The lane with the oldest packet; null if that packet is not ready.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private PacketLane? FindOldest(out RingHeader header, out ReadOnlySpan<byte> data)
    {
        PacketLane? first = _lanes[0].Ring.TryPeek(out header, out data) ? _lanes[0] : null;
        if (_lanes is not [PacketLane shorts, PacketLane longs])
            return first;

        // Each ring is looked at after the other has shown a packet, so that no earlier one is missed.
        _isHolding = false;
        if (!longs.Ring.TryPeek(out RingHeader longHeader, out ReadOnlySpan<byte> longData))
            return first is null ? null : UnlessHeld(shorts, longs);

        bool hasShort = first is not null || shorts.Ring.TryPeek(out header, out data);
        if (hasShort && header.Ticks <= longHeader.Ticks)
            return shorts;
        header = longHeader;
        data = longData;
        return hasShort ? longs : UnlessHeld(longs, shorts);
    }

    /// <summary>A packet waits while the other ring may have an earlier one, but order is not worth a drop.</summary>
    private PacketLane? UnlessHeld(PacketLane ready, PacketLane other) => (_isHolding = other.Ring.IsFilling && !ready.Ring.IsCrowded) ? null : ready;

    private void WarnOfCut(uint length, int kept)
    {
        const int WideBuffer = (RingLayout.EnoughBlocks * RingLayout.WideBlock) >> 20;
        if (_hasWarnedOfCut)
            return;
        _hasWarnedOfCut = true;
        _context.Warn(
            CaptureWarningKind.Degraded,
            $"{Name}: a packet of {length} bytes was cut to {kept}, as will be others so long. A buffer size of {WideBuffer}MiB keeps them whole");
    }
}
