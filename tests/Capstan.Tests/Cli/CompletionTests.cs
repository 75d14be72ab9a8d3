using System.Text;
using System.Text.RegularExpressions;

namespace Capstan.Tests.Cli;

public sealed partial class CompletionTests : CommandTest
{
    /// <summary>Each line as it is typed, and the last argument that it has after a Tab.</summary>
    private static readonly (string Typed, string Completed)[] Keystrokes =
    [
        ("capstan conv", "convert"),
        ("capstan convert 'a b.pcap' --byte-o", "--byte-order"),
        ("capstan convert --compress z", "zstd"),
        ("capstan convert --compress=z", "--compress=zstd"),
        ("capstan convert --dedup-ignore mac,v", "mac,vlan"),
        ("capstan bpf --link-type linux_sll2", "LINUX_SLL2"),
        ("capstan info my", "my trace.pcap"),
        ("capstan convert --output=my", "--output=my trace.pcap"),
        ("true; capstan extcap u", "uninstall"),
    ];

    [Theory]
    [InlineData("capstan co", "count compare convert completion")]
    [InlineData("capstan --", "--help --version")]
    [InlineData("capstan linktypes -", "--json --help -h")]
    [InlineData("capstan convert -F ", "pcap pcapng")]
    [InlineData("capstan show -f 'a -t ", "")]
    [InlineData("capstan show -f 'udp port 53' -t u", "utc unix")]
    [InlineData("capstan convert --comment --format p", "")]
    [InlineData("capstan convert --add-secrets ", "tls: wireguard:")]
    [InlineData("capstan convert --dedup-ignore vlan,", "vlan,mac vlan,ttl")]
    [InlineData("capstan export --columns time,payloadL", "time,payloadLength")]
    [InlineData("capstan linktypes LINUX_SL", "LINUX_SLL LINUX_SLL2")]
    [InlineData("capstan completion ", "bash fish powershell zsh")]
    [InlineData("capstan completion bash ", "--help -h")]
    [InlineData("capstan info -- --", "")]
    [InlineData("capstan nothing --", "")]
    [InlineData("", "")]
    public void SuggestsWhatFitsThere(string line, string expected) => Assert.Equal(expected, string.Join(' ', Suggest(line)));

    [Fact]
    public void SuggestsThisMachinesInterfaces()
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "the loopback interface has another name here");
        Assert.Contains("lo", Suggest("capstan capture -i any l"));
        Assert.Contains("lo", Suggest("capstan record --store s -i l"));
    }

    [Fact]
    public void SuggestsEveryCommandAndFlagOfTheHelp()
    {
        string[] commands = Suggest("capstan ");
        Assert.Equal(Manual.Help.Commands, commands);
        foreach (string command in commands)
        {
            IEnumerable<string> flags = ListedIn(Run(command, "--help").Output.Split("Options:")[1].Split("Examples:")[0]).SelectMany(static row => Flag().Matches(row)).Select(static flag => flag.Value);
            Assert.Equal(flags.Order(), Suggest($"capstan {command} -").Order());
        }
    }

    /// <summary>Types into the shell's own line editor, on a terminal.</summary>
    [Theory]
    [InlineData("bash", "--norc", "eval \"$(capstan completion bash)\"")]
    [InlineData("zsh", "-f", "autoload compinit; compinit -u -D; eval \"$(capstan completion zsh)\"")]
    [InlineData("zsh", "-f", "capstan completion zsh > _capstan; fpath+=$PWD; autoload compinit; compinit -u -D")]
    public void TabCompletesIn(string shell, string flags, string setup)
    {
        string keys = $"{setup}\n{string.Concat(Keystrokes.Select(static each => $"{each.Typed}\t\n"))}exit 0\n";
        InShell(keys, new Tool("script").FullPath, "--quiet", "--return", "--command", $"{new Tool(shell).FullPath} {flags}", "/dev/null");
        Assert.Equal(Keystrokes.Select(static each => each.Completed), File.ReadAllLines(Folder.PathOf("seen")));
    }

    [Fact]
    public void FishCompletes()
    {
        string script = $"capstan completion fish | source\n{string.Concat(Keystrokes.Select(static each => $"complete --do-complete \"{each.Typed}\"\n"))}";
        Assert.Equal(Keystrokes.Select(static each => each.Completed), InShell(script, new Tool("fish").FullPath, "--no-config").Lines.Select(static line => line.Split('\t')[0]));
    }

    private static IEnumerable<string> ListedIn(string help) => Row().Matches(help).Select(static row => row.Groups[1].Value);

    /// <summary>On this shell's path, capstan only records its last argument, unless it is asked to complete.</summary>
    private ToolResult InShell(string input, params string[] shell)
    {
        Folder.Write("my trace.pcap", []);
        Folder.Write("capstan", """
            #!/bin/sh
            [ "$1" = completion ] && exec "$REAL" "$@"
            for word; do :; done
            echo "$word" >> seen
            """u8);
        new Tool("chmod").Run("+x", Folder.PathOf("capstan")).Expect(0);
        string[] variables = [$"REAL={Command.FullPath}", $"PATH={Folder.Root}:{Environment.GetEnvironmentVariable("PATH")}", $"HOME={Folder.Root}", "TERM=dumb", "SHELL=/bin/sh"];
        return new Tool("env") { Folder = Folder.Root, Input = Encoding.UTF8.GetBytes(input) }.Run([.. variables, .. shell]).Expect(0);
    }

    private string[] Suggest(string line) =>
        [.. (Command with { Input = Encoding.UTF8.GetBytes(line) }).Run("completion", "bash", "--suggest").Expect(0).Lines.Select(static row => row.Split('\t')[0])];

    [GeneratedRegex(@"^  (\S.*?)  ", RegexOptions.Multiline)]
    private static partial Regex Row();

    [GeneratedRegex(@"(?<=^| )--?[a-zA-Z][-a-z]*")]
    private static partial Regex Flag();
}
