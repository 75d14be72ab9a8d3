namespace Capstan.Tests.Manual;

/// <summary>What the real command says that it has.</summary>
internal static class Help
{
    public static string[] Commands => [.. Entries("Commands to ").Select(static entry => entry.Split(' ')[0])];

    /// <summary>The spellings of each flag.</summary>
    public static string[][] FlagsOf(string command) =>
        [.. Entries("Options:", command).Select(static entry => Array.FindAll(entry.Split(' ', ','), static word => word.StartsWith('-')))];

    private static string[] Entries(string heading, params string[] command)
    {
        string[] entries =
        [
            .. Tool.Capstan.Run([.. command, "--help"]).Expect(0).Output.Split("\n\n")
                .Where(section => section.StartsWith(heading, StringComparison.Ordinal)).SelectMany(static section => section.Split('\n'))
                .Where(static line => line is [' ', ' ', not ' ', ..]).Select(static line => line[2..].Split("  ")[0]),
        ];
        Assert.NotEmpty(entries);
        return entries;
    }
}
