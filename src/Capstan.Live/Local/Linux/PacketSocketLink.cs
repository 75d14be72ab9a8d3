using System.Diagnostics;
using System.Runtime.InteropServices;
using Capstan.Live.Sending;

namespace Capstan.Live.Local.Linux;

/// <summary>Sends through a packet socket. It is bound to protocol 0, so it receives nothing.</summary>
/// <remarks>Packets go through the interface's queue: one that bypasses it is not shaped, nor seen by a capture on that interface.</remarks>
internal sealed class PacketSocketLink : ISendingLink
{
    private const int Domain = 17, Raw = 3, SocketLevel = 1, SendTimeoutOption = 21;
    private const int NoAddress = 6, TryAgain = 11, Invalid = 22, MessageTooLong = 90, NoBuffers = 105;

    /// <summary>An mmsghdr is eight words on any processor. The third points to its iovecs, and the fourth counts them.</summary>
    private const int MessageWords = 8;

    private readonly nint[] _messages = GC.AllocateArray<nint>(MessageWords * ISendingLink.MostFrames, pinned: true);
    private readonly nint[] _vectors = GC.AllocateArray<nint>(2 * ISendingLink.MostFrames, pinned: true);
    private readonly Descriptor _socket;
    private readonly Netlink _netlink = new();
    private readonly uint _queueDropsAtStart;
    private readonly long _driverDropsAtStart;
    private LinuxLink _link;
    private int _error;

    /// <summary>The drops that a call reported, which the kernel's counters hold too.</summary>
    private long _refusals;
    private bool _wasCutShort;

    public PacketSocketLink(LinuxLink link)
    {
        _link = link;
        _socket = new Descriptor(Libc.Socket(Domain, Raw | Libc.CloseOnExec, 0));
        try
        {
            Bind();
            (_queueDropsAtStart, _driverDropsAtStart) = (ReadQueue().Drops, link.SendDrops);
        }
        catch
        {
            Dispose();
            throw;
        }

        for (int i = 0; i < ISendingLink.MostFrames; i++)
            (_messages[(MessageWords * i) + 2], _messages[(MessageWords * i) + 3]) = (Marshal.UnsafeAddrOfPinnedArrayElement(_vectors, 2 * i), 1);
    }

    public LinkType LinkType => _link.LinkType;

    public string Error => Marshal.GetPInvokeErrorMessage(_error);

    public bool HasQueue => ReadQueue().Length > 0;

    public SendResult Send(ReadOnlySpan<byte> frame) => Libc.Write(_socket, frame, frame.Length) < 0 ? Failed() : SendResult.Sent;

    public int Send(byte[] buffer, ReadOnlySpan<FramePlace> frames, out SendResult result)
    {
        using var pin = new PinnedGCHandle<byte[]>(buffer);
        for (int i = 0; i < frames.Length; i++)
            (_vectors[2 * i], _vectors[(2 * i) + 1]) = (Marshal.UnsafeAddrOfPinnedArrayElement(buffer, frames[i].Start), frames[i].Length);

        int taken = Libc.SendMany(_socket, _messages, frames.Length, 0);
        result = taken < 0 ? Failed() : SendResult.Sent;

        // A call that stops part of the way loses its error. That was a drop, unless the same frame now fails otherwise.
        if (_wasCutShort && (taken > 0 || _error == NoBuffers))
            _refusals++;
        _wasCutShort = taken > 0 && taken < frames.Length;
        return Math.Max(0, taken);
    }

    public bool HasStayedUp()
    {
        if (LinuxLink.Find(_netlink, _link.Info.Name) is not { } now || now.Index != _link.Index)
            return false;
        bool isSteady = now.HasCarrier && now.CarrierChanges == _link.CarrierChanges;
        _link = now;
        return isSteady;
    }

    public long CountLateDrops()
    {
        for (long start = Stopwatch.GetTimestamp(); HasQueue && Stopwatch.GetElapsedTime(start).TotalSeconds < 1;)
            Thread.Sleep(2);
        if (LinuxLink.Find(_netlink, _link.Info.Name) is not { } now || now.Index != _link.Index)
            return 0;

        // A queue that was replaced counts from 0 again.
        long queueDrops = Math.Max(0, (int)(ReadQueue().Drops - _queueDropsAtStart));
        return Math.Max(0, queueDrops + (now.SendDrops - _driverDropsAtStart) - _refusals - (_wasCutShort ? 1 : 0));
    }

    public void Dispose()
    {
        _socket.Dispose();
        _netlink.Dispose();
    }

    private void Bind()
    {
        string name = _link.Info.Name;
        if (_socket.IsInvalid && Libc.Error is Libc.NotPermitted or Libc.AccessDenied)
            throw LocalInterfaces.NoPermission(name, "send");
        if (_socket.IsInvalid)
            throw Libc.Failure("cannot open a packet socket");
        if (!_link.Info.IsUp)
            throw LocalInterfaces.Down(name);
        if (!_link.HasCarrier)
            throw new LiveCaptureException(LiveErrorKind.Unavailable, $"{name} has no carrier: nothing is connected to it, or its other end is down");

        const int TimeoutMicroseconds = 100_000;
        Span<byte> address = stackalloc byte[20];
        MemoryMarshal.Write(address, (ushort)Domain);
        MemoryMarshal.Write(address[4..], _link.Index);
        if (Libc.Bind(_socket, address, address.Length) < 0 || !Libc.TrySetOption<nint>(_socket, SocketLevel, SendTimeoutOption, 0, TimeoutMicroseconds))
            throw Libc.Failure($"cannot send on {name}");
    }

    private SendResult Failed()
    {
        _error = Libc.Error;
        _refusals += _error == NoBuffers ? 1 : 0;
        return _error switch
        {
            MessageTooLong => SendResult.TooLong,
            Invalid => SendResult.TooShort,
            NoBuffers or TryAgain or Libc.Interrupted or Libc.NoMemory => SendResult.Full,
            Libc.NetworkDown or Libc.NoDevice or NoAddress => SendResult.Down,
            _ => SendResult.Refused,
        };
    }

    /// <summary>From the tc_stats of the interface's root queueing discipline.</summary>
    private (uint Drops, uint Length) ReadQueue()
    {
        const int GetQueues = 38, HeaderLength = 20, Statistics = 3, Root = -1;
        foreach (NetlinkEntry entry in _netlink.Dump(GetQueues, HeaderLength))
        {
            if (MemoryMarshal.Cast<byte, int>(entry.Header) is [_, int index, _, Root, _] && index == _link.Index
                && entry.Attributes.GetValueOrDefault(Statistics) is { Length: >= 32 } counters)
            {
                return (MemoryMarshal.Read<uint>(counters.AsSpan(12)), MemoryMarshal.Read<uint>(counters.AsSpan(28)));
            }
        }

        return default;
    }
}
