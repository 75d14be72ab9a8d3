using System.Globalization;
using System.Text.RegularExpressions;

namespace Capstan.Tests.Manual;

/// <summary>A shell command that the manual shows, and the output that it shows for it, if any.</summary>
internal sealed partial record Example(string Line, string? Output = null)
{
    public int ExitCode => StatedExitCode().Match(Line) is { Success: true } stated ? int.Parse(stated.Groups[1].Value, CultureInfo.InvariantCulture) : 0;

    /// <summary>The first word of each command in the line.</summary>
    public string[] Programs => [.. Program().Matches(Ignored().Replace(Line, "")).Select(static program => program.Groups[1].Value)];

    public bool IsAgent => Has("capstan agent");

    public bool IsBroker => Line.StartsWith("nats-server", StringComparison.Ordinal);

    public bool IsFleet => Has("nats://");

    /// <summary>A recorder whose first source is no file.</summary>
    public bool IsRecorder => Has("capstan record") && !RecordsFile().IsMatch(Line);

    public bool RunsUntilStopped => (Has("capstan capture") || IsRecorder) && !Has(" -c ") && !Has(" --duration ");

    public bool IsRemote => Has("://") || Has("site.hosts");

    public bool IsLive => IsAgent || IsBroker || IsFleet || IsRecorder || Has("capstan capture") || Has("capstan interfaces")
        || Has("capstan replay") || Has("capstan extcap") || Has("tshark -i") || Has("tcpdump -i") || Has("tcpdump -D");

    /// <summary>The page's commands, in groups that share a folder: those of a code block, or one from the text or a table.</summary>
    public static IEnumerable<Example[]> On(Page page) =>
    [
        .. page.Blocks.Select(static block => InBlock(block.Language, block.Code.Replace("\\\n", "", StringComparison.Ordinal))),
        .. Page.SpansIn(page.Prose).Where(static span => Call().IsMatch(span)).Distinct().Select(static span => (Example[])[new(NameAlone().IsMatch(span) ? $"{span} --help" : span)]),
    ];

    public override string ToString() => Line;

    private static Example[] InBlock(string language, string code) => language switch
    {
        "console" => [.. $"\n{code}".Split("\n$ ").Skip(1).Select(static part => $"{part}\n".Split('\n', 2)).Select(static part => new Example(part[0], part[1].TrimEnd()))],
        "sh" or "bash" or "shell" => [.. LinesOf(code)],
        "" or "text" => [.. LinesOf(code).Where(static example => Call().IsMatch(example.Line))],
        _ => [],
    };

    private static IEnumerable<Example> LinesOf(string code) =>
        code.Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries).Where(static line => line[0] != '#').Select(static line => new Example(line));

    [GeneratedRegex(@"(^|[|(] ?)(\./)?capstan ")]
    private static partial Regex Call();

    /// <summary>Text can name a command without the arguments that it needs.</summary>
    [GeneratedRegex(@"^capstan (?!demo|interfaces|linktypes)[a-z]+$")]
    private static partial Regex NameAlone();

    [GeneratedRegex(@"capstan record.* -i \S*\.pcap")]
    private static partial Regex RecordsFile();

    [GeneratedRegex(@"# exits with (\d+)")]
    private static partial Regex StatedExitCode();

    [GeneratedRegex("'[^']*'| #.*")]
    private static partial Regex Ignored();

    [GeneratedRegex(@"(?:^|\||&&|;|\() *(?:\./)?([^ ]+)")]
    private static partial Regex Program();

    private bool Has(string words) => !Line.EndsWith("--help", StringComparison.Ordinal) && Line.Contains(words, StringComparison.Ordinal);
}
