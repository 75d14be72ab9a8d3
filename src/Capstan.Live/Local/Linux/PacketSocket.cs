using System.Runtime.InteropServices;
using Capstan.Bpf;
using Capstan.Live.Namespaces;

namespace Capstan.Live.Local.Linux;

/// <summary>An AF_PACKET socket for one link. It takes no packets until <see cref="Start"/>.</summary>
internal sealed class PacketSocket : IDisposable
{
    public const int Level = 263;
    private const int Domain = 17, Raw = 3, Datagram = 2, SocketLevel = 1;
    private const int ErrorOption = 4, AttachFilterOption = 26, MembershipOption = 1, StatisticsOption = 6;

    private readonly LinuxLink _link;
    private readonly Descriptor _wakeEvent;
    private readonly Lock _takingError = new();
    private bool _hadOutage;

    public PacketSocket(LinuxLink link)
    {
        _link = link;
        Handle = new Descriptor(NetworkNamespace.Socket(Domain, (link.CookedLength > 0 ? Datagram : Raw) | Libc.CloseOnExec, 0));
        if (Handle.IsInvalid && Libc.Error is Libc.NotPermitted or Libc.AccessDenied)
            throw LocalInterfaces.NoPermission(link.Info.Name);

        _wakeEvent = Handle.IsInvalid ? throw Libc.Failure("cannot open a packet socket") : new Descriptor(Libc.CreateEvent(0, Libc.CloseOnExec | Libc.NonBlocking));
        if (_wakeEvent.IsInvalid)
            throw Libc.Failure("cannot open a packet socket");
    }

    public Descriptor Handle { get; }

    /// <summary>Whether the interface was removed, which unbinds the socket.</summary>
    public bool IsGone
    {
        get
        {
            Span<byte> address = stackalloc byte[64];
            int length = address.Length;
            return Libc.GetName(Handle, address, ref length) == 0 && MemoryMarshal.Read<int>(address[4..]) == -1;
        }
    }

    /// <summary>The kernel ends it when the socket closes, however the process ends.</summary>
    public bool TryEnterPromiscuousMode()
    {
        const ushort Promiscuous = 1;
        Span<byte> request = stackalloc byte[16];
        MemoryMarshal.Write(request, _link.Index);
        MemoryMarshal.Write(request[4..], Promiscuous);
        return Libc.TrySetOption<byte>(Handle, Level, MembershipOption, request);
    }

    /// <summary>On a link that is down, the kernel starts it when the link comes up, as it does after every later outage.</summary>
    public void Start()
    {
        const byte AllProtocols = 3;
        Span<byte> address = stackalloc byte[20];
        MemoryMarshal.Write(address, (ushort)Domain);
        address[3] = AllProtocols;
        MemoryMarshal.Write(address[4..], _link.Index);
        if (Libc.Bind(Handle, address, address.Length) < 0)
            throw Libc.Failure($"cannot capture on {_link.Info.Name}", Libc.Error == Libc.NoDevice ? LiveErrorKind.NoSuchInterface : LiveErrorKind.Unavailable);
    }

    /// <summary>Whether the interface has gone down since the last call, however briefly, or was down at the start. Any thread may ask.</summary>
    public bool TakeOutage()
    {
        lock (_takingError)
        {
            TakeError();
            return Interlocked.Exchange(ref _hadOutage, false);
        }
    }

    public bool TryAttach(BpfInstruction[] program)
    {
        // sock_filter is the instruction's four fields in their order, and sock_fprog a count and a pointer.
        ulong[] code = GC.AllocateArray<ulong>(program.Length, pinned: true);
        for (int i = 0; i < code.Length; i++)
        {
            Span<byte> bytes = MemoryMarshal.AsBytes(code.AsSpan(i, 1));
            MemoryMarshal.Write(bytes, program[i].Code);
            (bytes[2], bytes[3]) = (program[i].JumpIfTrue, program[i].JumpIfFalse);
            MemoryMarshal.Write(bytes[4..], program[i].Operand);
        }

        Span<nint> request = [0, Marshal.UnsafeAddrOfPinnedArrayElement(code, 0)];
        MemoryMarshal.Write(MemoryMarshal.AsBytes(request), (ushort)code.Length);
        bool isAttached = Libc.TrySetOption<nint>(Handle, SocketLevel, AttachFilterOption, request);
        GC.KeepAlive(code);
        return isAttached;
    }

    /// <summary>The packets that passed the filter since the last call, and those of them that found no room.</summary>
    public (uint Received, uint Dropped) TakeCounts()
    {
        Span<uint> counts = stackalloc uint[3];
        return Libc.TryGetOption(Handle, Level, StatisticsOption, counts) ? (counts[0], counts[1]) : default;
    }

    /// <summary>Waits for packets on some sockets, for a wake-up of this one, or for the time limit. False if the interface went down.</summary>
    public bool Wait(TimeSpan limit, ReadOnlySpan<PacketSocket> sockets)
    {
        Span<PollRequest> requests = stackalloc PollRequest[sockets.Length + 1];
        for (int i = 0; i < sockets.Length; i++)
            requests[i] = new((int)sockets[i].Handle.DangerousGetHandle(), Libc.Readable);
        requests[^1] = new((int)_wakeEvent.DangerousGetHandle(), Libc.Readable);
        if (Libc.Poll(requests, (nuint)requests.Length, (int)Math.Ceiling(Math.Max(0, limit.TotalMilliseconds))) < 0 && Libc.Error != Libc.Interrupted)
            throw Libc.Failure("cannot wait for packets", LiveErrorKind.Lost);
        if (requests[^1].Returned != 0)
            _ = Libc.Read(_wakeEvent, stackalloc byte[8], 8);

        bool isUp = true;
        for (int i = 0; i < sockets.Length; i++)
            isUp &= (requests[i].Returned & Libc.Failed) == 0 || sockets[i].TakeError() == 0;
        return isUp;
    }

    public void Wake() => _ = Libc.Write(_wakeEvent, BitConverter.GetBytes(1L), 8);

    public void Send(ReadOnlySpan<byte> packet)
    {
        while (Libc.Write(Handle, packet, packet.Length) < 0)
        {
            if (Libc.Error != Libc.Interrupted)
                throw Libc.Failure($"cannot send {packet.Length} bytes on {_link.Info.Name}");
        }
    }

    public void Dispose()
    {
        Handle.Dispose();
        _wakeEvent.Dispose();
    }

    /// <summary>The kernel gives an error only once, to whichever thread asks first, so an outage is remembered.</summary>
    private uint TakeError()
    {
        Span<uint> error = [0];
        lock (_takingError)
            _hadOutage |= Libc.TryGetOption(Handle, SocketLevel, ErrorOption, error) && error[0] == Libc.NetworkDown;
        return error[0];
    }
}
