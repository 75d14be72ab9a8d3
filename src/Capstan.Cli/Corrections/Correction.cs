using System.CommandLine.Invocation;
using System.Net.NetworkInformation;
using System.Text;
using Capstan.Cli.Commands;
using Capstan.Cli.Terminal;
using Capstan.Files;

namespace Capstan.Cli.Corrections;

/// <summary>What is wrong with a command line that follows tcpdump's habits, and the line that was meant.</summary>
internal sealed record Correction(string Problem, string[] Words)
{
    private static readonly string[] PrintingFlags = ["-x", "-A", "-V", "-t"];

    /// <summary>Null if the line has no such mistake.</summary>
    public static Correction? Find(ParseResult parsed, string[] words)
    {
        Command? command = parsed.CommandResult.Command as CapstanCommand;
        if (parsed.Action is not (null or ParseErrorAction) || (command is not null && (command.Name != words[0] || !Has(command, "--filter"))))
            return null;
        if (TypedLine.Read(command, command is not null || words[0] == "tcpdump" ? words[1..] : words) is not { } line)
            return null;

        bool isLive = TakesSources(command?.Name);
        string[] unknown = [.. line.Loose.Where(static word => word != "-" && !FilePaths.Exists(word))];
        StrayFilter? filter = StrayFilter.Find(unknown, line.Filter);
        if (filter is not null && isLive && NetworkInterface.GetAllNetworkInterfaces().Select(static found => found.Name).ToArray() is var interfaces)
            filter = StrayFilter.Find([.. unknown.Where(word => !interfaces.Contains(word))], line.Filter);

        foreach (string word in filter?.Words ?? [])
            line.Loose.Remove(word);
        bool isMistaken = command is null
            ? line.Loose.Count == 0 && (filter is not null || "riwD".Any(line.Tcpdump.Has))
            : filter is not null || !line.Tcpdump.IsEmpty;
        return isMistaken ? Rewrite(line, command?.Name, filter) : null;
    }

    public void Print()
    {
        Messages.Error($"{Problem}; nothing was done. Run:");

        // Not as a message, whose wrapping would put line breaks into what is pasted.
        using Stream error = Console.OpenStandardError();
        error.Write(Encoding.UTF8.GetBytes($"  {ShellWords.Join(["capstan", .. Words])}\n"));
    }

    private static bool TakesSources(string? command) => command is "capture" or "record";

    private static bool Has(Command command, string option) => TypedLine.FindOption(command, option) is not null;

    private static Correction Rewrite(TypedLine line, string? typed, StrayFilter? filter)
    {
        string name = line.Tcpdump.ChooseCommand(line.Counts ? "count" : typed);
        Command target = CommandTree.Build(name).Subcommands[0];
        List<(string Name, string[] Words)> flags = [.. line.Options.Select(static words => (words[0], words)), .. line.Tcpdump.Translate(name)];
        if ((filter?.Expression ?? line.Filter) is { } expression)
            flags.Add(("-f", ["-f", expression]));

        bool writes = flags.Exists(static flag => flag.Words is ["-o" or "--output", ..]);
        var byFit = flags.ToLookup(flag => flag.Words is [string first, ..] && Has(target, first) && !(writes && PrintingFlags.Contains(first)));
        List<string[]> options = [.. byFit[true].Select(static flag => flag.Words).DistinctBy(static words => string.Join('\0', words))];
        string[] files = [.. line.Tcpdump.Files.Concat(line.Loose).Select(static file => file is ['-', _, ..] ? $"./{file}" : file)];
        if (TakesSources(name))
        {
            int sources = options.FindIndex(static words => words[0] is "-i" or "--interface");
            if (sources >= 0)
                options[sources] = [.. options[sources], .. files];
            else
                options.Insert(0, ["-i", .. files.DefaultIfEmpty("any")]);
        }
        else if (name != "interfaces")
        {
            options.Insert(0, [.. files.DefaultIfEmpty("FILE")]);
        }

        string[] leftOut = [.. byFit[false].Select(static flag => flag.Name).Distinct()];
        return new(Describe(line, typed, filter, leftOut), [name, .. options.SelectMany(static words => words)]);
    }

    private static string Describe(TypedLine line, string? typed, StrayFilter? filter, string[] leftOut)
    {
        List<string> problems = [];
        if (typed is null)
            problems.Add("this reads as a line for tcpdump, and capstan starts with a command");
        else if (!line.Tcpdump.IsEmpty)
            problems.Add($"{typed} does not take tcpdump's {string.Join(", ", line.Tcpdump.Names)}");
        if (typed is not null && filter is not null)
        {
            string kind = TakesSources(typed) ? "source" : "file";
            problems.Add($"'{string.Join(' ', filter.Words)}' names no {kind} and reads as a filter, which goes after -f as one argument");
        }

        if (leftOut.Length > 0)
            problems.Add($"the line below does without {string.Join(", ", leftOut)}");
        return string.Join("; ", problems);
    }
}
