using Capstan.Files;
using Capstan.Live.Acn;
using Capstan.Live.Local;
using Capstan.Live.Namespaces;
using Capstan.Live.Rpcap;
using Capstan.Live.Sources;
using Capstan.Live.Ssh;

namespace Capstan.Live.Remote;

/// <summary>Decides from a URL's scheme, or from a site name, which protocol and machines are meant.</summary>
internal static class RemoteSources
{
    /// <summary>A plain stream has no interfaces. As a unit of a site, it stands for this one.</summary>
    private const string StreamInterface = "eth0";

    /// <summary>Null if the scheme is unknown.</summary>
    /// <exception cref="FormatException">It is not a valid URL.</exception>
    public static RemoteUrl? ParseUrl(string url) => SchemeOf(url) switch
    {
        "acn" => RemoteUrl.Parse(url, AcnWire.DefaultPort),
        "tcp" => RemoteUrl.Parse(url, TcpStreams.DefaultPort),
        "rpcap" or "rpcaps" => RemoteUrl.ParseWithUser(url, RpcapWire.DefaultPort),
        "ssh" => SshUrl.Parse(url),
        "netns" => NamespaceSource.ParseUrl(url),
        null => throw new FormatException($"'{url}' is not a URL such as acn://host"),
        _ => null,
    };

    public static IReadOnlyList<InterfaceInfo> List(string url, SourceContext context) => SchemeOf(url) == "tcp"
        ? throw new LiveCaptureException(LiveErrorKind.NotSupported, "a plain stream has no list of interfaces")
        : List(ParseUrl(url) ?? throw Unknown(url), context);

    public static List<InterfaceInfo> List(RemoteUrl url, SourceContext context) => url.Scheme switch
    {
        "acn" => Discovery.List(url, context),
        "tcp" => [new InterfaceInfo(StreamInterface) { Url = url.ToString(), Description = "A plain stream" }],
        "ssh" => SshListing.List(url),
        "netns" => NamespaceSource.List(url),
        _ => RpcapClient.List(url, context),
    };

    /// <summary>The sources that a name stands for; null if it is not remote. No machine is contacted yet.</summary>
    public static SourcePlan[]? Plan(string name, SourceContext context) => SchemeOf(name) is null ? PlanSiteName(name, context) : ParseUrl(name) switch
    {
        null => throw Unknown(name),
        { Scheme: "acn", Host: Discovery.EveryUnit } url => PlanEveryUnit(name, url, context),
        var url => [Plan(name, url, siteName: null, context)],
    };

    private static string? SchemeOf(string name) => name.Split("://", 2) is [var scheme, _] ? scheme.ToLowerInvariant() : null;

    private static LiveCaptureException Unknown(string url) => new(LiveErrorKind.NotSupported, $"{url}: Capstan does not know this kind of URL");

    private static SourcePlan Plan(string name, RemoteUrl url, string? siteName, SourceContext context)
    {
        if (url.Scheme == "tcp")
            return TcpStreams.Plan(name, url, context);

        Dialer dial = url.Scheme switch
        {
            "acn" => (_, settle) => AcnSource.Dial(name, url, siteName, context.Options, settle),
            "ssh" => SshSource.DialerFor(name, SshUrl.WithInterface(url), context),
            "netns" => NamespaceSource.DialerFor(name, url, context),
            _ => (isFirst, settle) => RpcapSource.Dial(name, url, context, isFirst, settle),
        };
        return new(name, () => ReconnectingSource.Open(dial, context), url) { Dial = dial, Description = siteName };
    }

    private static SourcePlan[] PlanEveryUnit(string name, RemoteUrl url, SourceContext context) => url.Name.Length > 0
        ? [.. Discovery.UnitsFor(url, context).Select(unit => PlanUnit(name: null, unit, url.Name, context) with { MayBeMissing = true })]
        : throw new FormatException($"'{name}' names no interface, as acn://*/eth0 does");

    /// <summary>Unless a site was given, a local interface or file of that name comes first.</summary>
    private static SourcePlan[]? PlanSiteName(string name, SourceContext context)
    {
        if (SiteNames.Parse(name) is not var (chassis, slot, own) || (context.Options.Site is null && (FilePaths.IsFile(name) || LocalInterfaces.Exists(name))))
            return null;
        return context.Site.Units.FirstOrDefault(unit => (unit.Chassis, unit.Slot) == (chassis, slot)) is { } found
            ? [PlanUnit(name, found, own, context)]
            : throw new LiveCaptureException(LiveErrorKind.NoSuchInterface, $"{name} is {own} of chassis {chassis}, slot {slot}, and {context.Site.Name} has no line with _I_{chassis}_{slot}");
    }

    private static SourcePlan PlanUnit(string? name, AcnUnit unit, string own, SourceContext context)
    {
        bool isStream = unit.Agent.Scheme == "tcp";
        RemoteUrl url = isStream ? unit.Agent : unit.Agent with { Name = own };
        name ??= url.ToString();
        return isStream && own != StreamInterface
            ? new(name, () => throw new LiveCaptureException(LiveErrorKind.NoSuchInterface, $"{name}: a plain stream stands only for its unit's {StreamInterface}"), url)
            : Plan(name, url, SiteNames.Of(unit, own), context);
    }
}
