using System.Net;
using System.Net.NetworkInformation;
using System.Runtime.InteropServices;
using System.Text;
using Capstan.PcapNg;

namespace Capstan.Live.Local.Linux;

/// <summary>A Linux network interface. Index 0 stands for all of them.</summary>
/// <param name="Index">The kernel's number for it.</param>
/// <param name="Info">What users are told of it.</param>
/// <param name="Missed">The packets that its hardware has lost.</param>
internal sealed record LinuxLink(int Index, InterfaceInfo Info, long Missed = 0)
{
    public const ushort LoopbackHardware = 772, CanHardware = 280;
    public const string AnyName = "any";
    private const ushort GetLinks = 18, GetAddresses = 22, NameAttribute = 3, Properties = 52, OtherNameAttribute = 53, LongestFirstName = 15;

    /// <summary>Its alternative names, such as udev gives.</summary>
    public IReadOnlyList<string> OtherNames { get; init; } = [];

    /// <inheritdoc cref="SwitchTags.Of"/>
    public string? SwitchTag { get; init; }

    /// <summary>Whether it is connected to anything: IFF_LOWER_UP.</summary>
    public bool HasCarrier { get; init; }

    /// <summary>How often the carrier has come or gone.</summary>
    public uint CarrierChanges { get; init; }

    /// <summary>The packets that its driver has failed to send.</summary>
    public long SendDrops { get; init; }

    public uint Mtu { get; init; }

    /// <summary>The longest packet that its MTU and its segmentation and receive offloads allow, without the link's header.</summary>
    public uint LongestPacket { get; init; }

    public LinkType LinkType => Info.LinkType.GetValueOrDefault();

    /// <summary>The length of the header that is made up in place of the link's own; 0 if packets keep theirs.</summary>
    public int CookedLength => LinkType switch
    {
        LinkType.LinuxSll2 => 20,
        LinkType.LinuxSll or LinkType.Netlink or LinkType.LinuxIrda or LinkType.LinuxLapd => 16,
        _ => 0,
    };

    public static List<LinuxLink> List()
    {
        using var netlink = new Netlink();
        return List(netlink);
    }

    public static List<LinuxLink> List(Netlink netlink)
    {
        ILookup<int, PrefixedAddress> addresses = netlink.Dump(GetAddresses, 8)
            .Select(static entry => (Index: MemoryMarshal.Read<int>(entry.Header.AsSpan(4)), Prefix: entry.Header[1], Bytes: entry.Attributes.GetValueOrDefault(2) ?? entry.Attributes.GetValueOrDefault(1) ?? []))
            .Where(static entry => entry.Bytes.Length is 4 or 16)
            .ToLookup(static entry => entry.Index, static entry => new PrefixedAddress(new IPAddress(entry.Bytes), entry.Prefix));
        var any = new InterfaceInfo(AnyName) { Description = "All interfaces", LinkType = LinkType.LinuxSll2 };
        LinuxLink[] links = [.. netlink.Dump(GetLinks, 16).Select(entry => Describe(entry, addresses))];
        return [.. links, new LinuxLink(0, any) { LongestPacket = links.Select(static link => link.LongestPacket).DefaultIfEmpty().Max() }];
    }

    /// <summary>By any of its names; null if there is none.</summary>
    public static LinuxLink? Named(string name) => List().Find(link => link.Info.Name == name || link.OtherNames.Contains(name));

    /// <summary>One link, without its addresses; null if none has that name.</summary>
    public static LinuxLink? Find(Netlink netlink, string name)
    {
        // Either attribute finds names of both kinds, but the old one holds only short names, and old kernels lack the new one.
        ushort attribute = Encoding.UTF8.GetByteCount(name) > LongestFirstName ? OtherNameAttribute : NameAttribute;
        return netlink.Get(GetLinks, 16, attribute, Encoding.UTF8.GetBytes(name + '\0')) is { } entry ? Describe(entry, addresses: null) : null;
    }

    private static LinuxLink Describe(NetlinkEntry entry, ILookup<int, PrefixedAddress>? addresses)
    {
        const int Mac = 1, Alias = 20, Statistics = 23, CarrierChangeCount = 35, Up = 1, Loopback = 8, LowerUp = 0x10000, FifoErrors = 14, MissedErrors = 15;
        const int MaxTransfer = 4, GsoMax = 41, GroMax = 58, GsoIPv4Max = 63, GroIPv4Max = 64, SendErrors = 5, SendDropped = 7;
        uint Number(int type) => entry.Attributes.GetValueOrDefault(type) is { Length: sizeof(uint) } bytes ? MemoryMarshal.Read<uint>(bytes) : 0;
        string? Text(int type) => entry.Attributes.TryGetValue(type, out byte[]? bytes) ? Encoding.UTF8.GetString(bytes).TrimEnd('\0') : null;

        (ushort hardware, int index, int flags) = (MemoryMarshal.Read<ushort>(entry.Header.AsSpan(2)), MemoryMarshal.Read<int>(entry.Header.AsSpan(4)), MemoryMarshal.Read<int>(entry.Header.AsSpan(8)));
        string name = Text(NameAttribute) ?? $"if{index}";
        ReadOnlySpan<long> counters = MemoryMarshal.Cast<byte, long>(entry.Attributes.GetValueOrDefault(Statistics));
        var info = new InterfaceInfo(name)
        {
            Description = Text(Alias),
            LinkType = name.StartsWith("cdma_rmnet", StringComparison.Ordinal) ? LinkType.Raw : LinkTypeOf(hardware),
            IsUp = (flags & Up) != 0,
            IsLoopback = (flags & Loopback) != 0,
            MacAddress = entry.Attributes.GetValueOrDefault(Mac) is { Length: >= 6 } mac && mac.AsSpan().ContainsAnyExcept((byte)0) ? new PhysicalAddress(mac) : null,
            Addresses = [.. addresses?[index] ?? []],
        };
        string? tag = info.LinkType == LinkType.Ethernet ? SwitchTags.Of(name, index, info.MacAddress) : null;
        info = info with { LinkType = SwitchTags.LinkTypeOf(tag) ?? info.LinkType };
        return new LinuxLink(index, info, counters.Length > MissedErrors ? counters[FifoErrors] + counters[MissedErrors] : 0)
        {
            OtherNames =
            [
                .. Netlink.Split(entry.Attributes.GetValueOrDefault(Properties))
                    .Where(static property => property.Type == OtherNameAttribute)
                    .Select(static property => Encoding.UTF8.GetString(property.Value).TrimEnd('\0')),
            ],
            SwitchTag = tag,
            HasCarrier = (flags & LowerUp) != 0,
            CarrierChanges = Number(CarrierChangeCount),
            SendDrops = counters.Length > SendDropped ? counters[SendErrors] + counters[SendDropped] : 0,
            Mtu = Number(MaxTransfer),
            LongestPacket = ((int[])[MaxTransfer, GsoMax, GroMax, GsoIPv4Max, GroIPv4Max]).Max(Number),
        };
    }

    /// <summary>From the kernel's ARPHRD number. A link whose own header is unknown or unreliable is captured cooked.</summary>
    private static LinkType LinkTypeOf(ushort hardware) => hardware switch
    {
        1 or 23 or LoopbackHardware => LinkType.Ethernet,
        65534 or 768 or 776 or (>= 256 and <= 259) or 264 or 518 or 15 => LinkType.Raw,
        801 => LinkType.Ieee80211,
        802 => LinkType.Ieee80211Prism,
        803 => LinkType.Ieee80211Radiotap,
        CanHardware => LinkType.CanSocketCan,
        804 => LinkType.Ieee802154NoFcs,
        826 => LinkType.Vsock,
        513 => LinkType.CHdlc,
        770 => LinkType.Frelay,
        773 => LinkType.Ltalk,
        774 => LinkType.Fddi,
        2 => LinkType.ExpEthernet,
        3 => LinkType.Ax25Kiss,
        4 => LinkType.Pronet,
        5 => LinkType.Chaos,
        6 or 800 => LinkType.Ieee8025,
        7 => LinkType.ArcnetLinux,
        18 => LinkType.IpOverFc,
        >= 784 and <= 787 => LinkType.Fc2,
        824 => LinkType.Netlink,
        783 => LinkType.LinuxIrda,
        8445 => LinkType.LinuxLapd,
        _ => LinkType.LinuxSll,
    };
}
