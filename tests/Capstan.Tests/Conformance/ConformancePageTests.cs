using System.Text.RegularExpressions;

namespace Capstan.Tests.Conformance;

/// <summary>Keeps docs/contributing/conformance.md in step with the tree.</summary>
public sealed partial class ConformancePageTests
{
    private static string Page => File.ReadAllText(Path.Join(Tool.RepositoryRoot, "docs", "contributing", "conformance.md"));

    [Fact]
    public void EveryNamedFileExists()
    {
        string[] files = [.. Directory.EnumerateFiles(Path.Join(Tool.RepositoryRoot, "src"), "*.cs", SearchOption.AllDirectories).Select(path => path.Replace('\\', '/'))];
        Assert.Equal("", string.Join(' ', Names(FileName()).Where(name => files.Count(path => path.EndsWith($"/{name}", StringComparison.Ordinal)) != 1)));
    }

    [Fact]
    public void EveryNamedTestExists() => Assert.Equal("", string.Join(' ', Names(TestName()).Except(
        from type in typeof(ConformancePageTests).Assembly.GetTypes()
        from method in type.GetMethods()
        where method.IsDefined(typeof(Xunit.FactAttribute), inherit: false)
        select $"{type.Name}.{method.Name}")));

    [SkippableFact]
    public void EveryDescribedLinkTypeHasARow()
    {
        MatchCollection headings = LinkTypeHeading().Matches(File.ReadAllText(Corpus.DataPath("specs/link-types.txt")));
        string[][] rows = [.. Page.Split('\n').Select(line => line.Split('|', StringSplitOptions.TrimEntries)).Where(cells => cells.Length > 2)];
        Assert.NotEmpty(headings);
        Assert.All(headings, heading => Assert.Contains(
            rows, cells => cells[1].Split(", ").Contains(heading.Groups[1].Value) && cells[2].Split(", ").Contains($"`{heading.Groups[2].Value}`")));
    }

    private static string[] Names(Regex pattern)
    {
        string[] names = [.. pattern.Matches(Page).Select(match => match.Groups[1].Value).Distinct()];
        Assert.NotEmpty(names);
        return names;
    }

    [GeneratedRegex(@"`([^`]+\.cs)`")]
    private static partial Regex FileName();

    [GeneratedRegex(@"`(\w+Tests\.[^`]+)`")]
    private static partial Regex TestName();

    [GeneratedRegex(@"^(4\.\d+)\.  LINKTYPE_(\w+)", RegexOptions.Multiline)]
    private static partial Regex LinkTypeHeading();
}
