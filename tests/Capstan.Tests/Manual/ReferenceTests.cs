namespace Capstan.Tests.Manual;

public sealed class ReferenceTests
{
    [Fact]
    public void LinksAndAnchorsResolve() => Assert.All(Page.All, static page => Assert.All(page.LinksIn(page.Prose), static link =>
    {
        Assert.True(Path.Exists(link.Target.FullPath), $"There is no {link.Target.Name}");
        if (link.Anchor.Length > 0)
            Assert.Contains(link.Anchor, link.Target.Anchors);
    }));

    [Fact]
    public void TheReadmeLeadsToEveryPage()
    {
        var readme = new Page("README.md");
        var development = new Page("docs/contributing/development.md");
        IEnumerable<Page> forContributors = development.LinksIn(development.Prose).Select(static link => link.Target)
            .Where(static page => page.Name.StartsWith("docs/contributing/", StringComparison.Ordinal));
        Assert.Empty(Page.All.Except([readme, .. readme.LinksIn(readme.Prose).Select(static link => link.Target), .. forContributors]).Select(static page => page.Name));
    }

    [Fact]
    public void EveryFlagIsOnAPageOfItsCommand()
    {
        var commands = new Page("docs/commands.md");
        Assert.All(Help.Commands, command =>
        {
            string[] row = commands.Rows.First(row => row[0] == $"`{command}`");
            Page[] pages = [commands, .. commands.LinksIn(row[1]).Select(static link => link.Target)];
            HashSet<string> words = [.. pages.SelectMany(static page => Page.SpansIn(page.Prose)).SelectMany(static span => span.Split(' ', '|', '[', ']'))];
            Assert.Empty(Help.FlagsOf(command).Where(spellings => !words.Overlaps(spellings)).Select(static spellings => spellings[^1]));
        });
    }
}
