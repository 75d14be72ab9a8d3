namespace Capstan.Cli.Corrections;

/// <summary>The flags of tcpdump on a command line, and what Capstan has for each.</summary>
internal sealed class TcpdumpFlags
{
    private const string Switches = "AbDefHJKlLnNOpqStuUvxX#", WithValue = "BcCEFGijMQrswWyzZ";

    private readonly List<(char Letter, string? Value)> _flags = [];

    public bool IsEmpty => _flags.Count == 0;

    public IEnumerable<string> Files => _flags.Where(static flag => flag.Letter == 'r').Select(static flag => flag.Value!);

    /// <summary>The flags as tcpdump's manual names them, each once.</summary>
    public IEnumerable<string> Names => _flags.Select(static flag => $"-{flag.Letter}").Distinct();

    public static bool Knows(char letter) => Switches.Contains(letter, StringComparison.Ordinal) || TakesValue(letter);

    public static bool TakesValue(char letter) => WithValue.Contains(letter, StringComparison.Ordinal);

    public void Add(char letter, string? value) => _flags.Add((letter, value));

    public bool Has(char letter) => _flags.Exists(flag => flag.Letter == letter);

    /// <summary>The command that does what these flags ask for.</summary>
    /// <param name="typed">The command on the line, if there is one.</param>
    public string ChooseCommand(string? typed)
    {
        bool readsFile = Has('r') || (typed is not (null or "capture") && !Has('i'));
        return typed switch
        {
            _ when Has('D') => "interfaces",
            not (null or "show" or "capture" or "convert" or "count") => typed,
            _ when !readsFile => "capture",
            _ when Has('w') || typed == "convert" => Has('C') || Has('G') ? "split" : "convert",
            _ => typed == "count" ? typed : "show",
        };
    }

    /// <summary>Each flag but -r, with Capstan's words for it; none if it needs none.</summary>
    public IEnumerable<(string Name, string[] Words)> Translate(string command) => _flags.Distinct().Where(static flag => flag.Letter is not ('r' or 'D'))
        .Select(flag => ($"-{flag.Letter}", Translate(flag.Letter, flag.Value ?? "", isSplit: command == "split")));

    private string[] Translate(char letter, string value, bool isSplit) => letter switch
    {
        'w' => ["-o", value],
        'i' or 'c' => [$"-{letter}", value],
        's' when value != "0" => ["-s", value],
        'A' or 'p' => [$"-{letter}"],
        'x' or 'X' => ["-x"],
        'e' or 'v' => ["-V"],
        'F' => ["--filter-file", value],
        'B' => ["--buffer-size", WithUnit(value, "KiB")],
        'Q' => ["--direction", value == "inout" ? "both" : value],
        'C' => [isSplit ? "--every-size" : "--rotate-size", WithUnit(value, "MB")],
        'G' => [isSplit ? "--every-time" : "--rotate-time", WithUnit(value, "s")],
        'W' => ["--rotate-files", value],
        't' => _flags.Count(static flag => flag.Letter == 't') switch
        {
            2 => ["-t", "unix"],
            3 => ["-t", "delta"],
            4 => ["-t", "absolute"],
            5 => ["-t", "relative"],
            _ => [],
        },
        _ => [],
    };

    private static string WithUnit(string value, string unit) => value.All(char.IsAsciiDigit) ? value + unit : value;
}
