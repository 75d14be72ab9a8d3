using System.Net;
using System.Net.NetworkInformation;
using System.Net.Sockets;
using Capstan.Live.Sources;
using Capstan.PcapNg;

namespace Capstan.Live;

/// <summary>An interface that can be captured from.</summary>
public sealed record InterfaceInfo
{
    internal InterfaceInfo(string name) => Name = Source = name;

    /// <summary>Its name on its own machine.</summary>
    public string Name { get; }

    /// <summary>What to pass to <see cref="LiveCapture"/> to open it.</summary>
    public string Source { get; internal init; }

    /// <summary>Its machine, port and name as a URL; null for an interface of this machine.</summary>
    public string? Url { get; internal init; }

    /// <summary>What it is; null if nothing says.</summary>
    public string? Description { get; internal init; }

    /// <summary>The link type of its packets; null if only opening it tells.</summary>
    public LinkType? LinkType { get; internal init; }

    /// <summary>Whether it is switched on.</summary>
    public bool IsUp { get; internal init; } = true;

    /// <summary>Whether it is a loopback interface.</summary>
    public bool IsLoopback { get; internal init; }

    /// <summary>Its hardware address, if it has one.</summary>
    public PhysicalAddress? MacAddress { get; internal init; }

    /// <summary>Its IPv4 and IPv6 addresses.</summary>
    public IReadOnlyList<PrefixedAddress> Addresses { get; internal init; } = [];

    /// <summary>Whether an agent serves it from a file, which cannot hold the traffic of the connection that it is sent on.</summary>
    internal bool IsFile { get; init; }

    /// <summary>The first names of a remote machine's listing, for a message.</summary>
    internal static string NamesOf(List<InterfaceInfo> listed)
    {
        const int Shown = 20;
        return string.Join(", ", listed.Take(Shown).Select(static info => info.Name)) + (listed.Count > Shown ? ", ..." : "");
    }

    /// <summary>The interface that its packets refer to, with all that a pcapng file can say of it.</summary>
    internal CaptureInterface ToCaptureInterface(LinkType linkType, LiveCaptureOptions options, TimestampResolution resolution, string? name = null, string? system = null)
    {
        List<PcapNgOption> facts = [.. Addresses.Select(Describe)];
        if (Description is { Length: > 0 })
            facts.Add(InterfaceOptions.Description.Create(Description));
        if (MacAddress?.GetAddressBytes().Length == 6)
            facts.Add(InterfaceOptions.MacAddress.Create(MacAddress));

        // An option holds 65,535 bytes, which a long list of hosts exceeds.
        if (options.Filter?.Expression.Trim() is { Length: > 0 and < 20_000 } filter)
            facts.Add(InterfaceOptions.Filter.Create(new TaggedValue(0, System.Text.Encoding.UTF8.GetBytes(filter))));
        if (system is not null)
            facts.Add(InterfaceOptions.OperatingSystem.Create(system));
        return new CaptureInterface(linkType, name ?? Name, (uint)options.KeptLength, resolution, facts);
    }

    private static PcapNgOption Describe(PrefixedAddress address) => address.Address.AddressFamily == AddressFamily.InterNetwork
        ? InterfaceOptions.IPv4Address.Create(new MaskedAddress(address.Address, new IPAddress(Netmasks.Of(address))))
        : InterfaceOptions.IPv6Address.Create(address);
}
