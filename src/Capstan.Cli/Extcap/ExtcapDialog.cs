using Capstan.Live;

namespace Capstan.Cli.Extcap;

/// <summary>The records from which Wireshark builds its list of interfaces and their dialogs.</summary>
internal static class ExtcapDialog
{
    public const string Remote = "capstan-remote", Site = "capstan-site", Fleet = "capstan-fleet";
    public const int MaxSnapLength = 262_144;

    private const string ExistingFile = "{type=fileselect}{mustexist=true}";
    private const int NameField = 1;

    private static readonly string[] RemoteFields =
    [
        "{call=--url}{display=URL}{type=string}{required=true}{placeholder=acn://host}{tooltip=acn://, rpcap://, rpcaps:// or tcp://, then host:port}{group=Source}",
        "{call=--name}{display=Interface}{type=selector}{reload=true}{placeholder=List interfaces}{tooltip=Not needed if the URL ends with a name}{group=Source}",
        "{call=--user}{display=User}{type=string}{group=rpcap}",
        $"{{call=--password-file}}{{display=Password file}}{ExistingFile}{{group=rpcap}}",
        $"{{call=--tls-ca}}{{display=CA file}}{ExistingFile}{{tooltip=The authorities to trust for rpcaps}}{{group=rpcap}}",
        "{call=--tls-fingerprint}{display=Certificate fingerprint}{type=string}{tooltip=The SHA-256 of a self-signed certificate}{group=rpcap}",
    ];

    private static readonly string[] SiteFields =
    [
        $"{{call=--site}}{{display=Hosts file}}{ExistingFile}{{tooltip=The default is the system's}}{{group=Source}}",
        "{call=--name}{display=Interface}{type=string}{default=eth0}{required=true}{tooltip=Captured on every unit that has it}{group=Source}",
    ];

    private static readonly string[] FleetFields =
    [
        "{call=--url}{display=URL}{type=string}{required=true}{placeholder=nats://host:4222}{tooltip=nats:// or tls://, then host:port}{group=Source}",
        "{call=--hosts}{display=Hosts}{type=string}{placeholder=web*}{tooltip=A pattern of names. The default is every host.}{group=Source}",
        "{call=--nats-user}{display=User}{type=string}{group=Login}",
        $"{{call=--nats-password-file}}{{display=Password file}}{ExistingFile}{{group=Login}}",
        $"{{call=--nats-token-file}}{{display=Token file}}{ExistingFile}{{group=Login}}",
        $"{{call=--nats-creds}}{{display=Credentials file}}{ExistingFile}{{group=Login}}",
        $"{{call=--nats-ca}}{{display=CA file}}{ExistingFile}{{tooltip=The authorities to trust}}{{group=Login}}",
        $"{{call=--nats-cert}}{{display=Certificate file}}{ExistingFile}{{group=Login}}",
        $"{{call=--nats-key}}{{display=Key file}}{ExistingFile}{{group=Login}}",
    ];

    private static readonly string[] CaptureFields =
    [
        $"{{call=--snaplen}}{{display=Snap length}}{{type=unsigned}}{{range=0,{MaxSnapLength}}}{{default={MaxSnapLength}}}{{group=Capture}}",
        "{call=--no-promiscuous}{display=No promiscuous mode}{type=boolflag}{group=Capture}",
    ];

    public static string Interfaces() =>
        $"extcap {{version={typeof(ExtcapDialog).Assembly.GetName().Version?.ToString(3)}}}\n"
        + $"interface {{value={Remote}}}{{display=Capstan remote interface}}\n"
        + $"interface {{value={Site}}}{{display=Capstan whole site}}\n"
        + $"interface {{value={Fleet}}}{{display=Capstan fleet}}\n";

    /// <summary>Wireshark lists no interface without a link type. The real ones are in the stream.</summary>
    public static string LinkTypes() => "dlt {number=147}{name=USER0}{display=That of each remote interface}\n";

    public static string Fields(string kind) =>
        string.Concat(FieldsOf(kind).Select(static (field, number) => $"arg {{number={number}}}{field}\n"));

    /// <summary>The syntax has no escapes and Windows' names have braces, so values are percent-encoded.</summary>
    public static string Choices(IEnumerable<InterfaceInfo> interfaces) =>
        string.Concat(interfaces.Select(static info => $"value {{arg={NameField}}}{{value={Uri.EscapeDataString(info.Name)}}}{{display={Label(info)}}}\n"));

    public static string NameOf(string choice) => Uri.UnescapeDataString(choice);

    /// <summary>In a fleet, each recorder has chosen how it captures.</summary>
    private static string[] FieldsOf(string kind) => kind == Fleet ? FleetFields : [.. kind == Remote ? RemoteFields : SiteFields, .. CaptureFields];

    private static string Label(InterfaceInfo info) => SafeText.Escape(info.Description is null ? info.Name : $"{info.Name}: {info.Description}").Replace('{', '(').Replace('}', ')');
}
