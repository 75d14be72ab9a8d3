using System.Diagnostics;
using System.Runtime.InteropServices;
using Capstan.Bpf;
using Capstan.Live.Sources;
using Capstan.Packets.Blocks;

namespace Capstan.Live.Local.Libpcap;

/// <summary>Captures through libpcap or Npcap. Their handles are for one thread at a time, so every call is made under a lock, and none blocks.</summary>
internal sealed class PcapSource : LiveSource
{
    /// <summary>The longest, in milliseconds, that packets are held or a wait lasts. Not every system signals a timeout, or an interface's removal.</summary>
    private const int LongestHold = 200;

    private readonly PcapLibrary _library;
    private readonly SourceContext _context;
    private readonly nint _handle;
    private readonly PcapWaiter _waiter;
    private readonly BatchBuilder _output = new();
    private readonly Lock _control = new();
    private readonly int _hold;
    private readonly ulong _ticksPerSecond;
    private readonly PcapBacklog _backlog;
    private readonly bool _hasSystemClock;
    private BpfProgram? _program;

    /// <summary>What libpcap was last given; null before the first filter.</summary>
    private BpfInstruction[]? _installed;
    private PcapDrops _drops;
    private long _matched, _countedAt, _stoppedAt;

    /// <summary>After a stop, packets are taken up to this time, and up to this many bytes.</summary>
    private ulong _lastTicks = ulong.MaxValue;
    private long _bytesLeft = long.MaxValue;
    private string? _loss;
    private bool _isWoken, _isDrained, _isDisposed;

    public PcapSource(string name, InterfaceInfo info, PcapLibrary library, SourceContext context, InterfaceChoice choose)
        : base(name)
    {
        const int Nanoseconds = 1;
        (_library, _context) = (library, context);
        _hold = ChooseHold(context.Options);
        _backlog = new PcapBacklog(MostBuffered);
        _handle = library.Create(info.Name);
        try
        {
            bool isPrecise = library.Set("pcap_set_tstamp_precision", _handle, Nanoseconds) == 0;
            _ticksPerSecond = isPrecise ? 1_000_000_000ul : 1_000_000;
            _hasSystemClock = TryUseSystemClock();
            Activate(info);
            SetDirection(info);
            LinkType linkType = DataLinkNumbers.ToLinkType(library.Call("pcap_datalink", _handle), library.Layout.System);
            TimestampResolution resolution = isPrecise ? TimestampResolution.Nanoseconds : TimestampResolution.Microseconds;
            (Interface, BpfProgram? program) = choose(info.ToCaptureInterface(linkType, context.Options, resolution, name, RuntimeInformation.OSDescription));
            _output.IndexOf(Interface);
            SetProgram(program);
            library.SetNonBlocking(_handle);
            _waiter = PcapWaiter.For(library, _handle);
        }
        catch
        {
            library.Close(_handle);
            throw;
        }
    }

    public override CaptureInterface Interface { get; }

    private bool IsLinux => _library.Layout.System == SystemKind.Linux;

    /// <summary>The bytes that the driver and libpcap can hold between them.</summary>
    private long MostBuffered => (2L * _context.Options.BufferSize) + (4 * LiveCaptureOptions.MaxSnapLength);

    public override PacketBatch? Read(TimeSpan wait)
    {
        long start = Stopwatch.GetTimestamp();
        _output.Clear();
        while (!_isDrained)
        {
            // Linux hands over its last, partly filled block only when that block's time is up.
            long stoppedAt = Volatile.Read(ref _stoppedAt);
            bool isAllHandedOver = stoppedAt != 0 && (!IsLinux || Stopwatch.GetElapsedTime(stoppedAt).TotalMilliseconds > (2 * _hold) + 50);
            bool hasMore = TakePackets();
            if (!_output.IsEmpty)
                return _output.Batch;

            // libpcap also gives nothing after a buffer of packets that it skipped.
            _isDrained |= isAllHandedOver && !hasMore && (_loss is not null || !IsLinux || !_waiter.Wait(0));
            if (_isDrained)
                break;

            double left = (wait - Stopwatch.GetElapsedTime(start)).TotalMilliseconds;
            if (left <= 0 || Interlocked.Exchange(ref _isWoken, false))
                return _output.Batch;
            if (!hasMore)
                _waiter.Wait((int)Math.Ceiling(Math.Min(left, _hold)));
        }

        return _loss is null ? null : throw new LiveCaptureException(LiveErrorKind.Lost, _loss);
    }

    public override void Wake()
    {
        lock (_control)
        {
            Volatile.Write(ref _isWoken, true);
            if (!_isDisposed)
                _waiter.Wake();
        }
    }

    /// <summary>A filter that rejects all would also discard the packets that wait, so reading goes on up to the first that came later.</summary>
    public override void Stop()
    {
        lock (_control)
        {
            if (_isDisposed || _stoppedAt != 0)
                return;
            CountDrops();

            // With a clock that drifts, only the size of the buffers bounds the rest.
            if (_hasSystemClock)
                _lastTicks = Interface.ToTicks(Timestamp.Now);
            _bytesLeft = MostBuffered;
            Volatile.Write(ref _stoppedAt, Stopwatch.GetTimestamp());
            Wake();
        }
    }

    public override void SetProgram(BpfProgram? program) => SetProgram(program, program);

    /// <param name="program">The filter.</param>
    /// <param name="lasting">One that passes at least the same, and changes less often. It goes to a driver for which a change has a cost.</param>
    public void SetProgram(BpfProgram? program, BpfProgram? lasting)
    {
        lock (_control)
        {
            if (_isDisposed || _stoppedAt != 0)
                return;

            // A filter must see whole packets, so libpcap cuts them only where there is none.
            BpfProgram? given = IsLinux ? program : lasting;
            BpfInstruction[] code = given is null && program is not null
                ? PcapPrefilter.PassAll
                : PcapPrefilter.For(given, Interface.LinkType, _context.Options.SnapLength, _library.Layout.System);

            // Only Linux keeps its buffer when a filter is set. Elsewhere a program that passes enough stays.
            if (IsLinux || _installed is null || PcapPrefilter.PassesNothing(_installed))
                Install(code);
            else if (!_installed.SequenceEqual(code) && !_installed.SequenceEqual(PcapPrefilter.PassAll))
                SaveBufferAndInstall(code);
            _program = program;
        }
    }

    /// <summary>What libpcap counts as received differs by system, so matches are counted here.</summary>
    public override SourceCounts GetCounts()
    {
        lock (_control)
        {
            CountDrops();
            long dropped = _drops.Dropped + _backlog.Dropped;
            return new(_matched + _backlog.Count + dropped, dropped, _drops.DroppedByInterface);
        }
    }

    public override void Send(ReadOnlySpan<byte> packet)
    {
        if (Interface.LinkType is LinkType.LinuxSll or LinkType.LinuxSll2)
            base.Send(packet);
        lock (_control)
        {
            ObjectDisposedException.ThrowIf(_isDisposed, this);
            if (!_library.TrySend(_handle, packet))
                throw Failed(LiveErrorKind.Unavailable, $"cannot send {packet.Length} bytes on {Name}");
        }
    }

    public override void Dispose()
    {
        lock (_control)
        {
            if (_isDisposed)
                return;
            CountDrops();
            _isDisposed = true;
            _waiter.Dispose();
            _library.Close(_handle);
        }
    }

    /// <summary>On Linux, libpcap's ring uses up a block of 256 KiB at each timeout. One of up to twice the length lets it outlast a stall.</summary>
    private int ChooseHold(LiveCaptureOptions options)
    {
        const int StallMilliseconds = 32_000;
        if (options.BufferTimeout <= TimeSpan.Zero)
            return LongestHold;
        int asked = (int)Math.Clamp(options.BufferTimeout.TotalMilliseconds, 1, LongestHold);
        int blocks = Math.Max(1, options.BufferSize / LiveCaptureOptions.MaxSnapLength);
        return IsLinux ? Math.Clamp(StallMilliseconds / blocks, asked, Math.Min(2 * asked, LongestHold)) : asked;
    }

    private LiveCaptureException Failed(LiveErrorKind kind, string what) => new(kind, _library.GetError(_handle) is { Length: > 0 } reason ? $"{what}: {reason}" : what);

    /// <summary>Npcap's own clock is set once, and then drifts from the system's, by which hosts are merged.</summary>
    private bool TryUseSystemClock()
    {
        const int HostHighPrecision = 2;
        if (_library.Layout.System != SystemKind.Windows || _library.Set("pcap_set_tstamp_type", _handle, HostHighPrecision) == 0)
            return true;
        _context.Warn(CaptureWarningKind.Degraded, $"{Name}: this Npcap cannot use the system's clock, so times can drift from it");
        return false;
    }

    private void Install(BpfInstruction[] code)
    {
        // Setting a filter resets the counters on macOS and BSD.
        CountDrops();

        // Where the driver refuses a program, libpcap reports success and runs it on what the one before lets through.
        if (!IsLinux && _installed is not null)
            _library.TrySetFilter(_handle, PcapPrefilter.PassAll);
        _installed = _library.TrySetFilter(_handle, code) ? code
            : _library.TrySetFilter(_handle, PcapPrefilter.PassAll) ? PcapPrefilter.PassAll
            : throw Failed(LiveErrorKind.Unavailable, $"cannot set a filter on {Name}");
        if (!IsLinux)
            _drops = _drops.Restart(ReadStatistics());
    }

    /// <summary>What arrives between the last read and the change is thrown away uncounted, so that moment is a gap.</summary>
    private void SaveBufferAndInstall(BpfInstruction[] code)
    {
        const string Reason = "the driver empties its buffer when the filter changes";
        Timestamp covered = _context.Start;
        for (long left = MostBuffered; left > 0;)
        {
            Timestamp asked = Timestamp.Now;
            int status = _library.Next(_handle, out PcapHeader header, out ReadOnlySpan<byte> data);
            covered = status == 0 ? asked : status > 0 ? Interface.ToTimestamp(TicksOf(header)) : covered;
            if (status <= 0)
                break;
            left -= Math.Max(1, data.Length);
            if (_program?.Run(data, header.Length) != 0)
                _backlog.Add(TicksOf(header), data[..Math.Min(data.Length, _context.Options.SnapLength)], header.Length);
        }

        Install(code);
        var gap = new GapNotice(covered, Timestamp.Now, IsOpen: false, Reason);
        _backlog.Add(gap.ToBlock(Interface));
        _context.Warn(CaptureWarningKind.Degraded, $"{Name}: {Reason}, so packets from {gap.From:O} to {gap.To:O} can be missing");
        Wake();
    }

    private ulong TicksOf(PcapHeader header) => (header.Seconds * _ticksPerSecond) + header.Fraction;

    private void Activate(InterfaceInfo info)
    {
        const int NotPromiscuous = 2, NoDevice = -5, Denied = -8, NotUp = -9, PromiscuousDenied = -11;
        LiveCaptureOptions options = _context.Options;
        bool isAny = IsLinux && info.Name == "any";

        // A filter must see whole packets, and one can be set later. So the prefilter does the cutting.
        _library.Set("pcap_set_snaplen", _handle, LiveCaptureOptions.MaxSnapLength);
        _library.Set("pcap_set_promisc", _handle, options.Promiscuous && !isAny ? 1 : 0);
        _library.Set("pcap_set_buffer_size", _handle, Math.Max(options.BufferSize, 2 * LiveCaptureOptions.MaxSnapLength));
        _library.Set("pcap_set_timeout", _handle, _hold);
        _library.Set("pcap_set_immediate_mode", _handle, options.BufferTimeout <= TimeSpan.Zero ? 1 : 0);
        int status = _library.Call("pcap_activate", _handle);
        if (status < 0)
        {
            throw status switch
            {
                Denied or PromiscuousDenied => LocalInterfaces.NoPermission(Name),
                NotUp => LocalInterfaces.Down(Name),
                _ => Failed(status == NoDevice ? LiveErrorKind.NoSuchInterface : LiveErrorKind.Unavailable, $"cannot capture on {Name}"),
            };
        }

        if (status > 0)
            _context.Warn(CaptureWarningKind.Degraded, status == NotPromiscuous ? $"{Name} cannot be put in promiscuous mode" : $"{Name}: {_library.GetError(_handle)}");

        // Before version 1.10 this fails, and the older cooked header stays.
        if (isAny)
            _library.Set("pcap_set_datalink", _handle, DataLinkNumbers.ToNumber(LinkType.LinuxSll2, SystemKind.Linux));
    }

    private void SetDirection(InterfaceInfo info)
    {
        const int In = 1, Out = 2;
        if (_context.Options.Direction == CaptureDirection.Both)
            return;

        // On Linux's loopback, libpcap accepts the outbound direction and then gives nothing.
        bool isOutbound = _context.Options.Direction == CaptureDirection.Outbound;
        if ((isOutbound && IsLinux && info.IsLoopback) || _library.Set("pcap_setdirection", _handle, isOutbound ? Out : In) < 0)
            throw Failed(LiveErrorKind.NotSupported, $"the capture library cannot take only {(isOutbound ? "sent" : "received")} packets on {Name}");
    }

    /// <summary>Empty if libpcap has none to give.</summary>
    private byte[] ReadStatistics()
    {
        byte[] statistics = new byte[PcapDrops.StatisticsLength];
        return _library.TryGetStatistics(_handle, statistics) ? statistics : [];
    }

    /// <summary>What is dropped after a stop was not wanted.</summary>
    private void CountDrops()
    {
        if (!_isDisposed && _stoppedAt == 0)
            _drops = _drops.Update(ReadStatistics());
        _countedAt = Stopwatch.GetTimestamp();
    }

    /// <summary>Copies the matches among a bounded number of packets. Returns whether more may be ready.</summary>
    private bool TakePackets()
    {
        lock (_control)
        {
            if (Stopwatch.GetElapsedTime(_countedAt).TotalSeconds > 10)
                CountDrops();
            if (!_backlog.IsEmpty)
            {
                _backlog.MoveTo(_output);
                _matched += _output.Batch.Count;
                return true;
            }

            for (int i = 0; i < PacketBatch.Capacity && !_output.IsFull; i++)
            {
                int status = _library.Next(_handle, out PcapHeader header, out ReadOnlySpan<byte> data);
                if (status < 0 && _stoppedAt == 0)
                {
                    _loss = $"the interface went away ({_library.GetError(_handle)})";
                    Stop();
                }

                if (status <= 0)
                    return false;

                ulong ticks = TicksOf(header);
                _bytesLeft -= data.Length;
                _isDrained = ticks > _lastTicks || _bytesLeft < 0;
                if (_isDrained)
                    return false;
                if (_program?.Run(data, header.Length) == 0)
                    continue;

                data = data[..Math.Min(data.Length, _context.Options.SnapLength)];
                data.CopyTo(_output.Add(0, ticks, data.Length, header.Length));
                _matched++;
            }

            return true;
        }
    }
}
