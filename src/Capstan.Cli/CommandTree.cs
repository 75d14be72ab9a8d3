using System.CommandLine.Help;
using Capstan.Cli.Commands;

namespace Capstan.Cli;

/// <summary>The list of commands, grouped by purpose, in the order of the help.</summary>
internal static class CommandTree
{
    private const string Look = "see what is in a capture";
    private const string Change = "cut, join and change captures";
    private const string Mend = "examine and mend a file";
    private const string Live = "capture and send packets";
    private const string Record = "record hosts and search them";
    private const string SetUp = "set things up and look things up";

    private static readonly (string Name, string Purpose, Func<CapstanCommand> Create)[] Commands =
    [
        ("info", Look, static () => new InfoCommand()),
        ("stats", Look, static () => new StatsCommand()),
        ("show", Look, static () => new ShowCommand()),
        ("count", Look, static () => new CountCommand()),
        ("flows", Look, static () => new FlowsCommand()),
        ("follow", Look, static () => new FollowCommand()),
        ("compare", Look, static () => new CompareCommand()),
        ("export", Look, static () => new ExportCommand()),
        ("convert", Change, static () => new ConvertCommand()),
        ("anonymize", Change, static () => new AnonymizeCommand()),
        ("merge", Change, static () => new MergeCommand()),
        ("split", Change, static () => new SplitCommand()),
        ("sort", Change, static () => new SortCommand()),
        ("index", Change, static () => new IndexCommand()),
        ("check", Mend, static () => new CheckCommand()),
        ("repair", Mend, static () => new RepairCommand()),
        ("blocks", Mend, static () => new BlocksCommand()),
        ("demo", Live, static () => new DemoCommand()),
        ("interfaces", Live, static () => new InterfacesCommand()),
        ("capture", Live, static () => new CaptureCommand()),
        ("agent", Live, static () => new AgentCommand()),
        ("replay", Live, static () => new ReplayCommand()),
        ("record", Record, static () => new RecordCommand()),
        ("query", Record, static () => new QueryCommand()),
        ("fleet", Record, static () => new FleetCommand()),
        ("extcap", SetUp, static () => new ExtcapCommand()),
        ("certificate", SetUp, static () => new CertificateCommand()),
        ("completion", SetUp, static () => new CompletionCommand()),
        ("bpf", SetUp, static () => new BpfCommand()),
        ("linktypes", SetUp, static () => new LinkTypesCommand()),
    ];

    /// <summary>The first command of each group, and what the group is for.</summary>
    public static IEnumerable<(string First, string Purpose)> Groups =>
        Commands.DistinctBy(static command => command.Purpose).Select(static command => (command.Name, command.Purpose));

    /// <summary>The root with every command, or only the one with the given name: building them all takes longer than a small job.</summary>
    public static Command Build(string? name = null)
    {
        var root = new Command("capstan", "Capture packets, and summarise, select, convert and print pcap and pcapng files.");
        int named = Array.FindIndex(Commands, command => command.Name == name);
        foreach ((_, _, Func<CapstanCommand> create) in named < 0 ? Commands : Commands.AsSpan(named, 1))
            root.Add(create());
        root.Add(new HelpOption { Action = new HelpWithExamples() });
        root.Add(new VersionOption());
        return root;
    }
}
