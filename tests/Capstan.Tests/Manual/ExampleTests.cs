using System.Text.RegularExpressions;

namespace Capstan.Tests.Manual;

/// <summary>Runs every command that the manual shows.</summary>
public sealed partial class ExampleTests
{
    /// <summary>What cannot run inside the tests: the project's scripts, and installations.</summary>
    private static readonly string[] Exempt = ["test.sh", "bench.sh", "fuzz.sh", "pack.sh", "sudo ", "dotnet tool ", "dotnet new nugetconfig", "dotnet nuget add", "dotnet add package"];

    /// <summary>No other program is run, so that a new example cannot change the machine unnoticed.</summary>
    private static readonly string[] Allowed = ["capstan", "tcpdump", "tshark", "ssh", "nats-server"];

    public static IEnumerable<object[]> PagesWithCommands =>
        from page in Page.All from isLive in (bool[])[false, true] where GroupsOn(page, isLive).Length > 0 select (object[])[page.Name, isLive];

    [SkippableTheory]
    [MemberData(nameof(PagesWithCommands))]
    public void CommandsRunAsShown(string page, bool isLive)
    {
        Example[][] groups = GroupsOn(new Page(page), isLive);
        Assert.All(groups.SelectMany(static group => group), static example => Assert.All(example.Programs, static program => Assert.Contains(program, Allowed)));
        Need(groups.SelectMany(static group => group));
        using ExampleSite? site = isLive ? new() : null;
        Assert.All(groups, group =>
        {
            using var shell = new ExampleShell(site);
            bool needsAgents = isLive && group.Any(static example => example.IsRemote) && !group.Any(static example => example.IsAgent);
            bool needsFleet = group.Any(static example => example.IsFleet);
            if (needsFleet)
                Assert.All(ExampleSite.Fleet, shell.Serve);
            Assert.All([.. !needsFleet && needsAgents ? ExampleSite.Agents : [], .. group], example => shell.Run(example));
            shell.StopAgents();
        });
    }

    [Fact]
    public void EveryCommandHasAnExample()
    {
        string[] lines = [.. Page.All.SelectMany(Example.On).SelectMany(static group => group).Select(static example => example.Line).Where(static line => !line.EndsWith("--help", StringComparison.Ordinal))];
        Assert.All(Help.Commands, command => Assert.Contains(lines, line => line.Contains($"capstan {command}", StringComparison.Ordinal)));
    }

    [SkippableTheory]
    [InlineData(false)]
    [InlineData(true)]
    public void OtherToolsGiveTheSameResults(bool isLive)
    {
        (Example Theirs, Example Ours, string Same)[] pairs =
        [
            .. from row in new Page("docs/migration.md").Rows
               where row is [_, ['`', ..], ['`', ..], _]
               let pair = (Theirs: new Example(Page.SpansIn(row[1]).Single()), Ours: new Example(Page.SpansIn(row[2]).Single()), Same: row[3])
               where pair.Ours.IsLive == isLive
               select pair,
        ];
        Assert.NotEmpty(pairs);
        Need(pairs.Select(static pair => pair.Theirs));
        using ExampleSite? site = isLive ? new() : null;
        Assert.All(pairs, pair =>
        {
            string expected = Outcome(pair.Theirs, pair.Same, site);
            Assert.True(pair.Same.Length == 0 || expected is not ("" or "0"), "There is nothing to compare.");
            Assert.Equal(expected, Outcome(pair.Ours, pair.Same, site));
        });
    }

    private static Example[][] GroupsOn(Page page, bool isLive) =>
    [
        .. Example.On(page).Select(static group => Array.FindAll(group, static example => !Exempt.Any(exempt => example.Line.Contains(exempt, StringComparison.Ordinal))))
            .Where(group => group.Length > 0 && group.Any(static example => example.IsLive) == isLive),
    ];

    private static void Need(IEnumerable<Example> examples)
    {
        foreach (string program in examples.SelectMany(static example => example.Programs).Except(["capstan", "ssh"]))
            _ = new Tool(program).FullPath;
    }

    private static string Outcome(Example example, string part, ExampleSite? site)
    {
        using var shell = new ExampleShell(site);
        string output = shell.Run(example);
        return part switch
        {
            "" => "",
            "Output" => output,
            "Count" => Number().Matches(output)[^1].Value,
            "Number of lines" => $"{output.Count('\n')}",
            "Number of packets" => $"{shell.Written.Sum(static file => file.Count)}",
            "Packets" => string.Join("\n\n", shell.Written.Select(static file => string.Join('\n', file))),
            _ => throw new InvalidOperationException($"There is no way to compare '{part}'."),
        };
    }

    [GeneratedRegex(@"\d+")]
    private static partial Regex Number();
}
