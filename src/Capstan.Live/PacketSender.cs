using Capstan.Live.Local;
using Capstan.Live.Sending;

namespace Capstan.Live;

/// <summary>Sends packets out of one of this machine's interfaces, and receives none. It is for one thread at a time.</summary>
/// <example><code>
/// using var sender = PacketSender.Open("eth0");
/// sender.Send(frame);
/// </code></example>
public sealed class PacketSender : IDisposable
{
    private readonly ISendingLink _link;
    private readonly FullQueueWait _wait;
    private bool _isDisposed;

    internal PacketSender(string interfaceName, ISendingLink link)
    {
        (InterfaceName, _link, LinkType) = (interfaceName, link, link.LinkType);
        _wait = new FullQueueWait(link, new SendClock());
    }

    /// <summary>The name that it was opened by.</summary>
    public string InterfaceName { get; }

    /// <summary>What a packet must start with: an Ethernet header on most interfaces, and the IP header on a tun interface.</summary>
    public LinkType LinkType { get; }

    internal ISendingLink Link => _isDisposed ? throw new ObjectDisposedException(nameof(PacketSender)) : _link;

    /// <summary>The link's header, or on a link that has none, IPv4's.</summary>
    internal int ShortestPacket => LinkType switch
    {
        LinkType.Ethernet => 14,
        LinkType.Raw => 20,
        _ => 1,
    };

    /// <summary>Opens the interface of exactly this name. That needs the same privileges as capturing.</summary>
    /// <exception cref="LiveCaptureException">It is missing, down, or not one local interface, or the process may not send.</exception>
    public static PacketSender Open(string interfaceName)
    {
        ArgumentNullException.ThrowIfNull(interfaceName);
        if (interfaceName == "any" || interfaceName.AsSpan().ContainsAny("*?[") || interfaceName.Contains("://", StringComparison.Ordinal))
            throw new LiveCaptureException(LiveErrorKind.NotSupported, $"cannot send on '{interfaceName}': name one interface of this machine");

        ISendingLink link = LocalInterfaces.OpenForSending(interfaceName);
        if (link.LinkType is not (LinkType.LinuxSll or LinkType.LinuxSll2 or LinkType.Netlink or LinkType.LinuxIrda or LinkType.LinuxLapd))
            return new PacketSender(interfaceName, link);
        link.Dispose();
        throw new LiveCaptureException(LiveErrorKind.NotSupported, $"cannot send on {interfaceName}: its link-layer header is not known");
    }

    /// <summary>Hands one packet to the system, from its link-layer header on. If the queue is full, it waits for up to a second.</summary>
    /// <exception cref="LiveCaptureException">The packet is too long or too short, the system refused it, or the interface is down or has gone.</exception>
    public void Send(ReadOnlySpan<byte> packet)
    {
        ISendingLink link = Link;
        SendResult result = packet.Length < ShortestPacket ? SendResult.TooShort : link.Send(packet);
        while (result == SendResult.Full && _wait.TryWait())
            result = link.Send(packet);
        if (result == SendResult.Sent)
        {
            _wait.NoteSent();
            return;
        }

        (LiveErrorKind kind, string reason) = result switch
        {
            SendResult.TooLong => (LiveErrorKind.NotSupported, "that is too long for its MTU"),
            SendResult.TooShort => (LiveErrorKind.NotSupported, "that is too short for its header"),
            SendResult.Down => (LiveErrorKind.Lost, "it is down or has gone"),
            _ => (LiveErrorKind.Unavailable, link.Error),
        };
        throw new LiveCaptureException(kind, $"cannot send {packet.Length} bytes on {InterfaceName}: {reason}");
    }

    /// <summary>Closes it. Packets in the interface's queue still leave.</summary>
    public void Dispose()
    {
        if (!Interlocked.Exchange(ref _isDisposed, true))
            _link.Dispose();
    }
}
