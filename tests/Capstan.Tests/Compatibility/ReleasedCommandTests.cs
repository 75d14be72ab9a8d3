using System.Text.Json.Nodes;
using Capstan.Tests.Cli;

namespace Capstan.Tests.Compatibility;

/// <summary>Today's command against the files that 0.1.0 wrote, and what it said of them.</summary>
public sealed class ReleasedCommandTests : CommandTest
{
    /// <summary>An index holds its capture's modification time, which git does not keep.</summary>
    private static readonly DateTime Indexed = DateTime.UnixEpoch.AddSeconds(1_700_000_000);

    public ReleasedCommandTests()
    {
        foreach (string path in Directory.GetFiles(FirstRelease.PathOf("files")))
            File.Copy(path, Folder.PathOf(Path.GetFileName(path)));
        Folder.Write("long.pcap", new Tool("zstd").Run("-dc", Folder.PathOf("long.pcap.zst")).Expect(0).Bytes);
        foreach (string name in Folder.Names)
            File.SetLastWriteTimeUtc(Folder.PathOf(name), Indexed);
    }

    [Fact]
    public void WhatItSaidOfItsFilesStillHolds()
    {
        string[] answers = File.ReadAllText(FirstRelease.PathOf("said.txt")).Split("$ capstan ")[1..];
        Assert.NotEmpty(answers);
        Assert.All(answers.Select(static answer => answer.Split('\n', StringSplitOptions.RemoveEmptyEntries)), answer =>
        {
            ToolResult result = Run(answer[0].Split(' ')).Expect(0);
            Assert.Equal(("", answer.Length - 1), (result.Error, result.Lines.Length));
            if (answer[0].Contains("--json", StringComparison.Ordinal))
                Assert.Empty(answer[1..].Zip(result.Lines).SelectMany(static pair => Changes(JsonNode.Parse(pair.First), JsonNode.Parse(pair.Second))));
            else
                Assert.Equal(answer[1..], result.Lines);
        });
    }

    [Theory]
    [InlineData("long.pcap")]
    [InlineData("office.pcapng")]
    public void ItsIndexesAreReadAndNotPassedOver(string name)
    {
        Assert.Empty(Run("count", name, "--packets", "5-").Expect(0).Error);
        File.SetLastWriteTimeUtc(Folder.PathOf(name), Indexed.AddDays(1));
        Assert.Contains("index", Run("count", name, "--packets", "5-").Error, StringComparison.Ordinal);
    }

    /// <summary><see cref="Api.CommandLineTests"/> holds today's lists to the command.</summary>
    [Theory]
    [InlineData("flags.txt")]
    [InlineData("json-keys.txt")]
    public void ItsFlagsAndKeysAreAllStillThere(string list)
    {
        HashSet<string> current = [.. Entries(Path.Join(Tool.RepositoryRoot, "tests", "Capstan.Tests", "Api", list))];
        string[] released = [.. Entries(FirstRelease.PathOf(list))];
        Assert.NotEmpty(released);
        Assert.Empty(released.Except(current));
    }

    /// <summary>One for each spelling and choice, so that a flag can gain more of either.</summary>
    private static IEnumerable<string> Entries(string path) =>
        from line in File.ReadLines(path)
        let words = line.Split(' ')
        from word in words
        let parts = word.Split('=')
        from name in parts[0].Split(',')
        from choice in parts.ElementAtOrDefault(1)?.Split('|') ?? [""]
        select $"{words[0]} {name} {choice}";

    /// <summary>New keys are no change.</summary>
    private static IEnumerable<string> Changes(JsonNode? released, JsonNode? current) => (released, current) switch
    {
        (JsonObject before, JsonObject now) =>
            before.SelectMany(key => now.ContainsKey(key.Key) ? Changes(key.Value, now[key.Key]) : [$"{key.Key} is gone from {before.GetPath()}"]),
        (JsonArray before, JsonArray now) when before.Count == now.Count => before.Zip(now).SelectMany(static pair => Changes(pair.First, pair.Second)),
        _ => JsonNode.DeepEquals(released, current) ? [] : [$"{released?.GetPath()}: {released?.ToJsonString()} became {current?.ToJsonString()}"],
    };
}
