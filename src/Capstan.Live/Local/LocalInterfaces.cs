using Capstan.Bpf;
using Capstan.Live.Local.Libpcap;
using Capstan.Live.Local.Linux;
using Capstan.Live.Sending;
using Capstan.Live.Sources;

namespace Capstan.Live.Local;

/// <summary>Given the interface that a source offers, chooses the one that its packets get, and their filter.</summary>
internal delegate (CaptureInterface Interface, BpfProgram? Program) InterfaceChoice(CaptureInterface offered);

/// <summary>This machine's interfaces: through packet sockets on Linux, and through libpcap elsewhere or where CAPSTAN_BACKEND=libpcap asks for it.</summary>
internal static class LocalInterfaces
{
    /// <summary>For tests: makes the calling flow use libpcap, loaded by one of these names.</summary>
    public static AsyncLocal<string[]?> ChosenLibrary { get; } = new();

    /// <summary>For tests: the system that the chosen library stands in for.</summary>
    public static AsyncLocal<PcapLayout?> ChosenLayout { get; } = new();

    /// <summary>Null where packet sockets are used.</summary>
    private static PcapLibrary? Library =>
        ChosenLibrary.Value is { } names ? PcapLibrary.Load(names, ChosenLayout.Value)
        : !OperatingSystem.IsLinux() || Environment.GetEnvironmentVariable("CAPSTAN_BACKEND") == "libpcap" ? PcapLibrary.Installed
        : null;

    public static IReadOnlyList<InterfaceInfo> List() => Library is { } library ? PcapInterfaces.List(library) : [.. LinuxLink.List().Select(static link => link.Info)];

    /// <summary>By any of its names; null if there is none.</summary>
    public static InterfaceInfo? Find(string name) => Library is { } library ? Find(name, library) : LinuxLink.Named(name)?.Info;

    /// <summary>False where interfaces cannot be listed, so that files open without a capture library.</summary>
    public static bool Exists(string name)
    {
        try
        {
            return Find(name) is not null;
        }
        catch (LiveCaptureException)
        {
            return false;
        }
    }

    public static LiveSource Open(string name, SourceContext context) => Open(name, context, offered => (offered, context.CompileFilter(offered)));

    public static LiveSource Open(string name, SourceContext context, InterfaceChoice choose) => Library is { } library
        ? new PcapSource(name, Find(name, library) ?? throw Unknown(name, List()), library, context, choose)
        : new PacketSocketSource(LinuxLink.Named(name) ?? throw Unknown(name, List()), context, choose);

    public static ISendingLink OpenForSending(string name) => Library is { } library
        ? new PcapLink(Find(name, library) ?? throw Unknown(name, List(), "interface"), library)
        : new PacketSocketLink(LinuxLink.Named(name) ?? throw Unknown(name, List(), "interface"));

    public static LiveCaptureException Unknown(string name, IEnumerable<InterfaceInfo> known, string sought = "interface or file") =>
        new(LiveErrorKind.NoSuchInterface, $"there is no {sought} named '{name}'. The interfaces are: {string.Join(", ", known.Select(static info => info.Name))}");

    public static LiveCaptureException NoPermission(string name, string act = "capture") => new(LiveErrorKind.NoPermission, $"no permission to {act} on {name}. " + (
        OperatingSystem.IsLinux() ? $"Run as root, or grant CAP_NET_RAW with: sudo setcap cap_net_raw+ep {Environment.ProcessPath}"
        : OperatingSystem.IsWindows() ? "Run as administrator, or install Npcap without restricting it to administrators"
        : "Run as root, or give your user read and write access to /dev/bpf*"));

    public static LiveCaptureException Down(string name) =>
        new(LiveErrorKind.Unavailable, OperatingSystem.IsLinux() ? $"{name} is down. Bring it up with: sudo ip link set {name} up" : $"{name} is down")
        {
            IsUnreachable = true,
        };

    /// <summary>libpcap lists a Linux link only by its first name.</summary>
    private static InterfaceInfo? Find(string name, PcapLibrary library) =>
        PcapInterfaces.Find(library.Layout.System == SystemKind.Linux ? LinuxLink.Named(name)?.Info.Name ?? name : name, PcapInterfaces.List(library));
}
