using System.Net;
using System.Net.Sockets;
using System.Text.RegularExpressions;
using Capstan.Files;
using Capstan.Live.Acn;
using Capstan.Live.Remote;

namespace Capstan.Live;

/// <summary>One machine of an <see cref="AcnSite"/>, which runs an agent.</summary>
public sealed record AcnUnit
{
    internal AcnUnit(int chassis, int slot, RemoteUrl agent) => (Chassis, Slot, Agent) = (chassis, slot, agent);

    /// <summary>Its chassis, from 1 to 8.</summary>
    public int Chassis { get; }

    /// <summary>Its slot in that chassis, from 1 to 8.</summary>
    public int Slot { get; }

    /// <summary>Its agent, as in <c>acn://10.0.1.2:49152/</c>. With an interface's name appended, it is a source.</summary>
    public string Url => Agent.ToString();

    internal RemoteUrl Agent { get; }
}

/// <summary>The units that a hosts file names, in lines such as <c>10.0.1.2 site_I_1_2</c> for chassis 1, slot 2.</summary>
/// <remarks>The address is IPv4 or IPv6, and can have a port. Lines without <c>_I_</c> are other hosts, and are ignored;
/// one that nearly has it, as <c>site_i_1_2</c> does, gets a warning.</remarks>
/// <example><code>
/// using var capture = LiveCapture.Open(["wan_81", "acn://*/eth0"], new() { Site = AcnSite.Load("site.hosts") });
/// </code></example>
public sealed partial class AcnSite
{
    /// <summary>Hosts files that block advertising run to several megabytes.</summary>
    private const int MaxMebibytes = 16;

    private const string UnitMark = "_I_";

    private AcnSite(IEnumerable<AcnUnit> units, string name) => (Units, Name) = ([.. units.OrderBy(static unit => (unit.Chassis, unit.Slot))], name);

    /// <summary>Its units, by chassis and then slot.</summary>
    public IReadOnlyList<AcnUnit> Units { get; }

    /// <summary>What messages call it.</summary>
    internal string Name { get; }

    /// <summary>Reads a hosts file; the system's if the path is null. A bad line is skipped, with a warning.</summary>
    /// <exception cref="IOException">The file cannot be read.</exception>
    /// <exception cref="FormatException">It is not text.</exception>
    public static AcnSite Load(string? path = null, Action<CaptureWarning>? onWarning = null)
    {
        path ??= OperatingSystem.IsWindows() ? Path.Join(Environment.SystemDirectory, "drivers", "etc", "hosts") : "/etc/hosts";
        using FileStream file = InputFile.Open(path);
        return Parse(TextFile.ReadSized(file, MaxMebibytes, "hosts file"), path, onWarning);
    }

    /// <summary>Reads the text of a hosts file. A bad line is skipped, with a warning.</summary>
    public static AcnSite Parse(string text, Action<CaptureWarning>? onWarning = null) => Parse(text ?? throw new ArgumentNullException(nameof(text)), "the site", onWarning);

    private static AcnSite Parse(string text, string name, Action<CaptureWarning>? onWarning)
    {
        Dictionary<(int, int), AcnUnit> units = [];
        int number = 0;
        void Warn(CaptureWarningKind kind, string problem) => onWarning?.Invoke(new CaptureWarning(kind, $"{name}, line {number}: {problem}"));
        foreach (ReadOnlySpan<char> line in text.AsSpan().EnumerateLines())
        {
            number++;
            ReadOnlySpan<char> entry = line.IndexOf('#') is >= 0 and int comment ? line[..comment] : line;
            if (!entry.Contains(UnitMark, StringComparison.Ordinal))
            {
                if (NearMiss().IsMatch(entry))
                    Warn(CaptureWarningKind.Skipped, "skipped, because a unit's name needs _I_ with a capital I and underscores, as in site_I_1_2");
                continue;
            }

            // Files that were joined have a byte order mark in the middle.
            string words = entry.ToString().Replace('\uFEFF', ' ');
            if (UnitName().Match(words, words.IndexOf(UnitMark, StringComparison.Ordinal)) is not { Success: true, Groups: var place })
            {
                Warn(CaptureWarningKind.Skipped, "skipped, because _I_ must be followed by a chassis and a slot from 1 to 8, as in site_I_1_2");
            }
            else if (ParseAddress(words.Split((char[]?)null, 2, StringSplitOptions.RemoveEmptyEntries)[0]) is not { } agent)
            {
                Warn(CaptureWarningKind.Skipped, "skipped, because it does not start with an address such as 10.0.1.2, 10.0.1.2:49152 or [fd00::2]:49152");
            }
            else
            {
                var unit = new AcnUnit(place[1].Value[0] - '0', place[2].Value[0] - '0', agent);
                if (units.TryGetValue((unit.Chassis, unit.Slot), out AcnUnit? earlier) && earlier != unit)
                    Warn(CaptureWarningKind.Malformed, $"chassis {unit.Chassis}, slot {unit.Slot} is named again, so {agent.Authority} replaces {earlier.Agent.Authority}");
                units[(unit.Chassis, unit.Slot)] = unit;
            }
        }

        return new AcnSite(units.Values, name);
    }

    /// <summary>IPv4 must be in its usual form: the system would read 10.1 as 10.0.0.1, and 010 as 8.</summary>
    private static RemoteUrl? ParseAddress(string text)
    {
        bool isBareIPv6 = !text.StartsWith('[') && text.AsSpan().Count(':') > 1;
        return RemoteUrl.ParseAuthority(isBareIPv6 ? $"[{text}]" : text, AcnWire.DefaultPort) is var (host, port)
            && IPAddress.TryParse(host, out IPAddress? address) && (address.AddressFamily == AddressFamily.InterNetworkV6 || address.ToString() == host)
            ? new RemoteUrl("acn", host, port, "")
            : null;
    }

    [GeneratedRegex(@"\G\S*?_I_([1-8])_([1-8])(?![0-9])")]
    private static partial Regex UnitName();

    /// <summary>libpcap takes none of these for a unit, so taking them would give the two a different site.</summary>
    [GeneratedRegex(@"_i_[0-9]|([_.-][iIl][_.-]?|I[_-])[1-8][_.-][1-8](?![0-9A-Za-z_-])", RegexOptions.ExplicitCapture)]
    private static partial Regex NearMiss();
}
