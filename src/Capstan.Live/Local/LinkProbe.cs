using Capstan.Live.Local.Linux;
using Capstan.Live.Sources;

namespace Capstan.Live.Local;

/// <summary>What one look at a local interface has shown.</summary>
/// <param name="Fault">Why it gives no packets now; null if it does.</param>
/// <param name="WasInterrupted">Whether it went down or lost its carrier at some time since the last look.</param>
/// <param name="IsReplaced">Whether the name no longer belongs to the link that the source captures on.</param>
/// <param name="Exists">Whether any link has the name.</param>
internal readonly record struct LinkState(string? Fault = null, bool WasInterrupted = false, bool IsReplaced = false, bool Exists = true);

/// <summary>Looks at the interface that has a name. Only Linux's links are asked; of anything else, a fault shows when libpcap fails.</summary>
internal sealed class LinkProbe(string name, LiveSource? first) : IDisposable
{
    public const string Down = "the interface is down", Gone = "the interface went away", NoCarrier = "the interface has no carrier";

    /// <summary>libpcap also opens devices that are no links, such as nflog.</summary>
    private readonly Netlink? _netlink =
        first is PacketSocketSource || (OperatingSystem.IsLinux() && LinuxLink.Named(name) is not null) ? new() : null;

    private LinuxLink? _previous;

    /// <exception cref="LiveCaptureException">The kernel does not answer.</exception>
    public LinkState Look(LiveSource? source)
    {
        if (_netlink is null)
            return new(Fault: null);

        // The socket is asked first. If the link is then up, every outage that was taken here is over.
        var socket = source as PacketSocketSource;
        bool hadOutage = socket?.TakeOutage() == true;
        (LinuxLink? before, LinuxLink? link) = (_previous, LinuxLink.Find(_netlink, name));
        _previous = link;
        if (link is null)
            return new(Gone, IsReplaced: true, Exists: false);

        return new(
            Fault: !link.Info.IsUp ? Down : !link.HasCarrier ? NoCarrier : null,
            WasInterrupted: hadOutage || (before is not null && before.CarrierChanges != link.CarrierChanges),
            IsReplaced: socket is not null ? !socket.IsBoundTo(link.Index) : before is not null && before.Index != link.Index);
    }

    public void Dispose() => _netlink?.Dispose();
}
