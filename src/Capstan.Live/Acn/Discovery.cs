using Capstan.Live.Remote;
using Capstan.Live.Sources;

namespace Capstan.Live.Acn;

/// <summary>Finds the agents and interfaces that a site has.</summary>
internal static class Discovery
{
    /// <summary>The host in a URL that stands for every unit.</summary>
    public const string EveryUnit = "*";

    /// <summary>The interfaces of one agent or of every unit. A name in the URL keeps only those of that name.</summary>
    public static List<InterfaceInfo> List(RemoteUrl url, SourceContext context) =>
        (url.Host == EveryUnit ? ListSite(UnitsFor(url, context), context) : AcnClient.List(url)).FindAll(info => url.Name.Length == 0 || info.Name == url.Name);

    /// <summary>The units that a URL for every unit stands for. An agent that is named twice counts once.</summary>
    public static AcnUnit[] UnitsFor(RemoteUrl url, SourceContext context)
    {
        if (url.Port != AcnWire.DefaultPort)
            throw new FormatException($"'{url}' cannot have a port; the hosts file gives each unit's");
        return context.Site.Units.Count > 0
            ? [.. context.Site.Units.DistinctBy(static unit => unit.Agent)]
            : throw new LiveCaptureException(LiveErrorKind.NoSuchInterface, $"{context.Site.Name} names no unit. A unit's line looks like: 10.0.1.2 site_I_1_2");
    }

    /// <summary>Each unit gets a thread, so that all the dead ones together cost one time limit.</summary>
    private static List<InterfaceInfo> ListSite(AcnUnit[] units, SourceContext context)
    {
        Task<List<InterfaceInfo>>[] listings =
            [.. units.Select(unit => Task.Factory.StartNew(
                () => RemoteSources.List(unit.Agent, context), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default))];
        List<InterfaceInfo> found = [];
        foreach ((AcnUnit unit, Task<List<InterfaceInfo>> listing) in units.Zip(listings))
        {
            try
            {
                found.AddRange(listing.GetAwaiter().GetResult().Select(info => info with { Source = SiteNames.Of(unit, info.Name) ?? info.Source }));
            }
            catch (LiveCaptureException error)
            {
                context.Warn(CaptureWarningKind.SourceLost, $"skipped chassis {unit.Chassis}, slot {unit.Slot}: {error.Message}");
            }
        }

        return Array.Exists(listings, static listing => listing.IsCompletedSuccessfully)
            ? found
            : throw new LiveCaptureException(LiveErrorKind.Unavailable, $"no unit of {context.Site.Name} answers");
    }
}
