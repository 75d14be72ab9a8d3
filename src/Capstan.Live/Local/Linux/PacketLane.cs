using Capstan.Bpf;
using Capstan.Live.Sources;
using static Capstan.Filtering.Bpf.BpfCode;

namespace Capstan.Live.Local.Linux;

/// <summary>A socket and its ring, which take a link's packets of a range of lengths. The ranges of a source's lanes never overlap.</summary>
internal sealed class PacketLane : IDisposable
{
    private SourceCounts _counts;
    private volatile Recheck? _recheck;
    private BpfInstruction[] _code = KernelFilter.RejectAll;

    public PacketLane(LinuxLink link, RingLayout layout)
    {
        Layout = layout;
        Socket = new PacketSocket(link);
        try
        {
            Ring = PacketRing.Create(Socket.Handle, layout);
        }
        catch
        {
            Socket.Dispose();
            throw;
        }
    }

    public RingLayout Layout { get; }

    public PacketSocket Socket { get; }

    public PacketRing Ring { get; }

    /// <summary>As of the last <see cref="CountQueued"/>.</summary>
    public SourceCounts Counts => _counts;

    /// <summary>The packets that have left the ring.</summary>
    public long Taken { get; private set; }

    /// <summary>The program that must still judge the oldest packet, if any.</summary>
    public BpfProgram? Judge => _recheck is { } recheck && Taken < recheck.Until ? recheck.Program : null;

    public void Advance()
    {
        Taken++;
        Ring.Advance();
    }

    /// <summary>The packets that the kernel has ever put in the ring.</summary>
    public long CountQueued()
    {
        (uint received, uint dropped) = Socket.TakeCounts();
        _counts = _counts.Plus(new(received, dropped));
        return _counts.Received - _counts.Dropped;
    }

    /// <summary>Replaces the filter, and returns the step that puts the old one back. Null if the kernel refuses, and the old one stays.</summary>
    public Action? TrySetProgram(BpfProgram? program, LinuxLink link, LiveCaptureOptions options)
    {
        // Until the packets that the old filter passed are out of the ring, the new one judges them in user space.
        (Recheck? recheck, BpfInstruction[] code) = (_recheck, _code);
        _recheck = program is null ? null : new(program, long.MaxValue);
        var filter = new KernelFilter(program, link, options);
        if (!TryAttach(filter.Code) && !TryAttach((filter = new KernelFilter(program, link, options, isRefused: true)).Code))
        {
            _recheck = recheck;
            return null;
        }

        if (program is not null && filter.IsExact)
            _recheck = new(program, CountQueued());
        return () => _recheck = TryAttach(code) ? recheck : _recheck;
    }

    public void Dispose()
    {
        Ring.Dispose();
        Socket.Dispose();
    }

    private bool TryAttach(BpfInstruction[] code)
    {
        BpfInstruction length = new(Ld | Len, 0, 0, 0);
        BpfInstruction[] range =
            Layout.Shortest > 0 ? [length, new(Jmp | Jge, 1, 0, Layout.Shortest), .. KernelFilter.RejectAll]
            : Layout.Longest < uint.MaxValue ? [length, new(Jmp | Jgt, 0, 1, Layout.Longest), .. KernelFilter.RejectAll]
            : [];
        if (!Socket.TryAttach([.. range, .. code]))
            return false;
        _code = code;
        return true;
    }

    /// <summary>The program that judges packets in user space, up to which packet of the ring, counted from its start.</summary>
    private sealed record Recheck(BpfProgram Program, long Until);
}
