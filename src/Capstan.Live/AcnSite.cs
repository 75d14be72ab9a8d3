using System.Text.RegularExpressions;
using Capstan.Files;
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
    public string Url => Agent.ToStringWithUser();

    internal RemoteUrl Agent { get; }
}

/// <summary>The units that a hosts file names, in lines such as <c>10.0.1.2 site_I_1_2</c> for chassis 1, slot 2.</summary>
/// <remarks>The address is IPv4, IPv6 or a host name, and can have a port; or it is a URL such as <c>rpcaps://host</c>.
/// Lines without <c>_I_</c> are other hosts, and are ignored;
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
            try
            {
                AcnUnit unit = ParseUnit(words);
                if (units.TryGetValue((unit.Chassis, unit.Slot), out AcnUnit? earlier) && earlier != unit)
                    Warn(CaptureWarningKind.Malformed, $"chassis {unit.Chassis}, slot {unit.Slot} is named again, so {Show(unit)} replaces {Show(earlier)}");
                units[(unit.Chassis, unit.Slot)] = unit;
            }
            catch (Exception error) when (error is FormatException or ArgumentException)
            {
                Warn(CaptureWarningKind.Skipped, $"skipped, because {error.Message}");
            }
        }

        return new AcnSite(units.Values, name);
    }

    private static AcnUnit ParseUnit(string line)
    {
        if (line.Split((char[]?)null, 2, StringSplitOptions.RemoveEmptyEntries) is not [var address, var names]
            || !names.Contains(UnitMark, StringComparison.Ordinal))
        {
            throw new FormatException("it does not start with an address, a host name or a URL before the unit's name, as in 10.0.1.2 site_I_1_2");
        }

        if (address.Contains(UnitMark, StringComparison.Ordinal) && !address.Contains('/'))
            throw new FormatException("it starts with a unit's name, and not with an address");
        return UnitName().Match(names, names.IndexOf(UnitMark, StringComparison.Ordinal)) is { Success: true, Groups: var place }
            ? new AcnUnit(place[1].Value[0] - '0', place[2].Value[0] - '0', SiteAddress.Parse(address))
            : throw new FormatException("_I_ must be followed by a chassis and a slot from 1 to 8, as in site_I_1_2");
    }

    private static string Show(AcnUnit unit) => unit.Agent.Scheme == "acn" ? unit.Agent.Authority : unit.Url;

    [GeneratedRegex(@"\G\S*?_I_([1-8])_([1-8])(?![0-9])")]
    private static partial Regex UnitName();

    /// <summary>libpcap takes none of these for a unit, so taking them would give the two a different site.</summary>
    [GeneratedRegex(@"_i_[0-9]|([_.-][iIl][_.-]?|I[_-])[1-8][_.-][1-8](?![0-9A-Za-z_-])", RegexOptions.ExplicitCapture)]
    private static partial Regex NearMiss();
}
