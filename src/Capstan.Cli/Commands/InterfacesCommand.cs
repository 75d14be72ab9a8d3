using System.Text.Json;
using Capstan.Cli.Arguments;
using Capstan.Cli.Terminal;
using Capstan.Live;

namespace Capstan.Cli.Commands;

internal sealed class InterfacesCommand : CapstanCommand
{
    private readonly Argument<string?> _url = new("URL") { Description = "acn://host:port, rpcap[s]://host:port, ssh://user@host, netns://NAME, netns://PID, or acn://* for every unit of the site.", Arity = ArgumentArity.ZeroOrOne };
    private readonly Site _site;
    private readonly Option<bool> _json;

    public InterfacesCommand()
        : base("interfaces", "List the interfaces that can be captured from.", "capstan interfaces", "capstan interfaces acn://10.0.1.2", "capstan interfaces --site site.hosts --json")
    {
        Add(_url);
        _site = new Site(this);
        _json = AddFlag("--json", "Print one JSON object an interface.");
    }

    public override void Run(Job job)
    {
        string? url = job.Arguments.GetValue(_url);
        if (url is ['-', _, ..])
            throw new CommandException(UsageErrors.DescribeUnknown(url, this));

        LiveCaptureOptions options = _site.Options(job);
        IReadOnlyList<InterfaceInfo> interfaces = url is null && options.Site is null ? LiveCapture.ListInterfaces() : LiveCapture.ListInterfaces(url ?? "acn://*", options);
        if (job.Arguments.GetValue(_json))
        {
            using var lines = new JsonLines();
            foreach (InterfaceInfo info in interfaces)
                lines.Write(json => Write(json, info));
        }
        else if (interfaces.Count > 0)
        {
            StandardStreams.Print(Tables.Columns(["Name", "URL", "State", "Link type", "Hardware address", "Addresses", "Description"], [.. interfaces.Select(Row)]));
        }
    }

    private static string?[] Row(InterfaceInfo info) =>
    [
        info.Source, info.Url == info.Source ? null : info.Url, info.Url is not null ? null : info.IsUp ? "up" : "down", LinkTypeName(info), MacAddress(info),
        info.Addresses.Count > 0 ? string.Join(", ", Addresses(info)) : null, info.Description,
    ];

    private static string? LinkTypeName(InterfaceInfo info) => info.LinkType is { } type ? LinkTypes.NameOf(type) : null;

    private static string? MacAddress(InterfaceInfo info) => info.MacAddress?.GetAddressBytes() is [_, ..] bytes ? string.Join(':', bytes.Select(static each => $"{each:x2}")) : null;

    private static IEnumerable<string> Addresses(InterfaceInfo info) => info.Addresses.Select(static each => $"{each.Address}/{each.PrefixLength}");

    private static void Write(Utf8JsonWriter json, InterfaceInfo info)
    {
        json.WriteString("name", info.Name);
        json.WriteString("source", info.Source);
        json.WriteString("url", info.Url);
        json.WriteString("description", info.Description);
        json.WriteCount("linkType", (int?)info.LinkType);
        json.WriteString("linkTypeName", LinkTypeName(info));
        json.WriteBoolean("up", info.IsUp);
        json.WriteBoolean("loopback", info.IsLoopback);
        json.WriteString("macAddress", MacAddress(info));
        json.WriteStrings("addresses", Addresses(info));
    }
}
