using Capstan.Live.Acn;
using Capstan.Live.Local;
using Capstan.Live.Rpcap;
using Capstan.Live.Sources;

namespace Capstan.Live.Remote;

/// <summary>Decides from a URL's scheme, or from a site name, which protocol and machines are meant.</summary>
internal static class RemoteSources
{
    public static IReadOnlyList<InterfaceInfo> List(string url, SourceContext context) => SchemeOf(url) switch
    {
        "acn" => Discovery.List(RemoteUrl.Parse(url, AcnWire.DefaultPort), context),
        "tcp" => throw new LiveCaptureException(LiveErrorKind.NotSupported, "a plain stream has no list of interfaces"),
        "rpcap" or "rpcaps" => RpcapClient.List(RemoteUrl.ParseWithUser(url, RpcapWire.DefaultPort), context),
        null => throw new FormatException($"'{url}' is not a URL such as acn://host"),
        _ => throw Unknown(url),
    };

    /// <summary>The sources that a name stands for; null if it is not remote. No machine is contacted yet.</summary>
    public static SourcePlan[]? Plan(string name, SourceContext context) => SchemeOf(name) switch
    {
        "acn" => PlanAcn(name, RemoteUrl.Parse(name, AcnWire.DefaultPort), context),
        "tcp" => [TcpStreams.Plan(name, context)],
        "rpcap" or "rpcaps" => [PlanRpcap(name, RemoteUrl.ParseWithUser(name, RpcapWire.DefaultPort), context)],
        null => PlanSiteName(name, context),
        _ => throw Unknown(name),
    };

    private static string? SchemeOf(string name) => name.Split("://", 2) is [var scheme, _] ? scheme.ToLowerInvariant() : null;

    private static LiveCaptureException Unknown(string url) => new(LiveErrorKind.NotSupported, $"{url}: Capstan does not know this kind of URL");

    private static SourcePlan PlanRpcap(string name, RemoteUrl url, SourceContext context) =>
        PlanAgent(name, url, (isFirst, settle) => RpcapSource.Dial(name, url, context, isFirst, settle), context);

    private static SourcePlan PlanAcn(string name, RemoteUrl url, string? siteName, SourceContext context) =>
        PlanAgent(name, url, (_, settle) => AcnSource.Dial(name, url, siteName, context.Options, settle), context) with { Description = siteName };

    private static SourcePlan PlanAgent(string name, RemoteUrl url, Dialer dial, SourceContext context) =>
        new(name, () => ReconnectingSource.Open(dial, context), url) { Dial = dial };

    private static SourcePlan[] PlanAcn(string name, RemoteUrl url, SourceContext context)
    {
        if (url.Host != Discovery.EveryUnit)
            return [PlanAcn(name, url, siteName: null, context)];
        return url.Name.Length > 0
            ? [.. Discovery.UnitsFor(url, context).Select(unit => PlanUnit(name: null, unit, url.Name, context) with { MayBeMissing = true })]
            : throw new FormatException($"'{name}' names no interface, as acn://*/eth0 does");
    }

    /// <summary>Unless a site was given, a local interface or file of that name comes first.</summary>
    private static SourcePlan[]? PlanSiteName(string name, SourceContext context)
    {
        if (SiteNames.Parse(name) is not var (chassis, slot, own) || (context.Options.Site is null && (File.Exists(name) || LocalInterfaces.Exists(name))))
            return null;
        return context.Site.Units.FirstOrDefault(unit => (unit.Chassis, unit.Slot) == (chassis, slot)) is { } found
            ? [PlanUnit(name, found, own, context)]
            : throw new LiveCaptureException(LiveErrorKind.NoSuchInterface, $"{name} is {own} of chassis {chassis}, slot {slot}, and {context.Site.Name} has no line with _I_{chassis}_{slot}");
    }

    private static SourcePlan PlanUnit(string? name, AcnUnit unit, string own, SourceContext context)
    {
        RemoteUrl url = unit.Agent with { Name = own };
        return PlanAcn(name ?? url.ToString(), url, SiteNames.Of(unit, own), context);
    }
}
