using System.CommandLine.Help;
using Capstan.Cli.Commands;

namespace Capstan.Cli;

/// <summary>The list of commands, in the order of the help.</summary>
internal static class CommandTree
{
    private static readonly (string Name, Func<CapstanCommand> Create)[] Commands =
    [
        ("demo", static () => new DemoCommand()),
        ("info", static () => new InfoCommand()),
        ("count", static () => new CountCommand()),
        ("stats", static () => new StatsCommand()),
        ("flows", static () => new FlowsCommand()),
        ("follow", static () => new FollowCommand()),
        ("show", static () => new ShowCommand()),
        ("blocks", static () => new BlocksCommand()),
        ("convert", static () => new ConvertCommand()),
        ("anonymize", static () => new AnonymizeCommand()),
        ("merge", static () => new MergeCommand()),
        ("sort", static () => new SortCommand()),
        ("index", static () => new IndexCommand()),
        ("split", static () => new SplitCommand()),
        ("repair", static () => new RepairCommand()),
        ("check", static () => new CheckCommand()),
        ("compare", static () => new CompareCommand()),
        ("export", static () => new ExportCommand()),
        ("interfaces", static () => new InterfacesCommand()),
        ("capture", static () => new CaptureCommand()),
        ("replay", static () => new ReplayCommand()),
        ("record", static () => new RecordCommand()),
        ("query", static () => new QueryCommand()),
        ("fleet", static () => new FleetCommand()),
        ("agent", static () => new AgentCommand()),
        ("extcap", static () => new ExtcapCommand()),
        ("certificate", static () => new CertificateCommand()),
        ("bpf", static () => new BpfCommand()),
        ("linktypes", static () => new LinkTypesCommand()),
        ("completion", static () => new CompletionCommand()),
    ];

    /// <summary>The root with every command, or only the one with the given name: building them all takes longer than a small job.</summary>
    public static Command Build(string? name = null)
    {
        var root = new Command("capstan", "Capture packets, and summarise, select, convert and print pcap and pcapng files.");
        int named = Array.FindIndex(Commands, command => command.Name == name);
        foreach ((_, Func<CapstanCommand> create) in named < 0 ? Commands : Commands.AsSpan(named, 1))
            root.Add(create());
        root.Add(new HelpOption { Action = new HelpWithExamples() });
        root.Add(new VersionOption());
        return root;
    }
}
