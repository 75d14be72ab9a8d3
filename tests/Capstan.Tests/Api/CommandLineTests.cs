using System.Text.Json;
using System.Text.RegularExpressions;
using Capstan.Tests.Cli;

namespace Capstan.Tests.Api;

/// <summary>Scripts rely on the commands, flags and JSON keys. Add to the recorded lists, and take nothing from them.</summary>
public sealed partial class CommandLineTests : CommandTest
{
    [SkippableFact]
    public void CommandsAndFlagsAreTheRecordedOnes()
    {
        AssertRecorded("flags.txt", Manual.Help.Commands.Order(StringComparer.Ordinal).Select(command => Line(
            command, FlagColumn().Matches(Run(command, "--help").Expect(0).Output).Select(flag => flag.Groups["names"].Value.Replace(" ", "", StringComparison.Ordinal) + ValuesOf(flag)))));

        static string ValuesOf(Match flag) => flag.Groups["value"].Value switch
        {
            "" => "",
            var words when words.All(letter => char.IsLower(letter) || char.IsDigit(letter) || letter == '|') => $"={words}",
            _ => "=VALUE",
        };
    }

    [SkippableFact]
    public void TheHelpGroupsCommandsByTask()
    {
        string[] sections = Run("--help").Expect(0).Output.Split("\n\n");
        string HeadingOver(string command) => sections.Single(section => section.Contains($"\n  {command} ", StringComparison.Ordinal)).Split('\n')[0];
        Assert.Equal("Commands to see what is in a capture:", HeadingOver("info"));
        Assert.Equal("Commands to record hosts and search them:", HeadingOver("fleet"));
        Assert.DoesNotContain("Commands", Run("info", "--help").Expect(0).Output, StringComparison.Ordinal);
    }

    [SkippableFact]
    public void JsonKeysAreTheRecordedOnes()
    {
        string cut = Folder.Write("cut.pcap", File.ReadAllBytes(Web).AsSpan(..^1));
        Store.Traffic.TakeIn(Folder.PathOf("store"), new(), Store.Traffic.Numbered(0, 2), Store.Traffic.Numbered(10, 2));
        string[][] commands =
        [
            ["blocks", Office], ["check", cut], ["compare", Office, Office], ["flows", Office], ["info", Office], ["linktypes", "1"],
            ["query", "store", "--count-only"], ["repair", cut, "-o", "whole.pcap"], ["show", Office, Office, "-x", "-A"], ["stats", Office],
        ];
        AssertRecorded("json-keys.txt", commands.Select(words => Line(words[0], Objects(Run([.. words, "--json"])).SelectMany(root => KeysOf(root, "")))));
    }

    private static string Line(string command, IEnumerable<string> items) => string.Join(' ', items.Distinct().Order(StringComparer.Ordinal).Prepend(command + ":"));

    /// <summary>The names of header fields are left to the tests of each decoder.</summary>
    private static IEnumerable<string> KeysOf(JsonElement element, string prefix) => element.ValueKind switch
    {
        JsonValueKind.Array => element.EnumerateArray().SelectMany(item => KeysOf(item, prefix)),
        JsonValueKind.Object when prefix != "layers.fields." => element.EnumerateObject().SelectMany(key => KeysOf(key.Value, $"{prefix}{key.Name}.").Prepend(prefix + key.Name)),
        _ => [],
    };

    private static void AssertRecorded(string name, IEnumerable<string> actual)
    {
        string[] recorded = File.ReadAllLines(Path.Join(Tool.RepositoryRoot, "tests", "Capstan.Tests", "Api", name)), lines = [.. actual];
        Assert.True(recorded.SequenceEqual(lines), $"{name} has\n{string.Join('\n', recorded.Except(lines))}\nand the command has\n{string.Join('\n', lines.Except(recorded))}\n");
    }

    [GeneratedRegex(@"^  (?!-\?)(?<names>-[^\s,]+(, -[^\s,]+)*)( <(?<value>[^>]+)>)?", RegexOptions.Multiline)]
    private static partial Regex FlagColumn();
}
