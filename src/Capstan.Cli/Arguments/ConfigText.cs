using Capstan.Files;

namespace Capstan.Cli.Arguments;

/// <summary>One line of a config file.</summary>
/// <param name="Place">The file and the line, for messages.</param>
/// <param name="Name">As it was written.</param>
/// <param name="Value">Without quotes; null for a name that stands alone.</param>
internal sealed record Setting(string Place, string Name, string? Value)
{
    public CommandException Mistake(string problem) => new(SafeText.Escape($"{Place}: {problem}"));
}

/// <summary>The syntax of a config file: lines of <c>name = value</c>, with comments. It knows no names.</summary>
internal static class ConfigText
{
    private const int MaxLength = 1 << 20;

    /// <summary>Word processors and web pages turn straight quotes into the others.</summary>
    private const string OpeningQuotes = "\"'\u201C\u2018", ClosingQuotes = "\"'\u201D\u2019";

    /// <exception cref="FormatException">The file is not text, or is too long.</exception>
    /// <exception cref="CommandException">A line has a mistake.</exception>
    public static List<Setting> Read(Stream stream, string path)
    {
        List<Setting> settings = [];
        foreach ((int index, string text) in TextFile.Read(stream, MaxLength, "config file").Split('\n').Index())
        {
            // Files that were joined have a byte order mark inside.
            string line = text.TrimStart('\uFEFF').Trim();
            if (line is not ("" or ['#' or ';', ..]))
                settings.Add(ReadLine(line, $"{path}:{index + 1}"));
        }

        return settings;
    }

    private static Setting ReadLine(string line, string place)
    {
        string[] parts = WithoutComment(line).Split('=', 2, StringSplitOptions.TrimEntries);
        var setting = new Setting(place, parts[0], Value: null);
        if (line[0] == '[')
            throw setting.Mistake("a config file has no sections; remove this line");
        if (setting.Name.Length == 0 || !setting.Name.All(static letter => char.IsLetterOrDigit(letter) || letter is '-' or '_'))
            throw setting.Mistake("this is not of the form 'name = value'");
        if (parts is not [_, var bare])
            return setting;

        string value = line[(line.IndexOf('=', StringComparison.Ordinal) + 1)..].TrimStart();
        if (bare.Length == 0 || OpeningQuotes.IndexOf(value[0], StringComparison.Ordinal) is not (>= 0 and int quote))
            return setting with { Value = bare };

        int end = value.IndexOf(ClosingQuotes[quote], 1);
        if (end < 0)
            throw setting.Mistake("the quote is not closed");
        return value[(end + 1)..].TrimStart() is "" or ['#', ..]
            ? setting with { Value = value[1..end] }
            : throw setting.Mistake("there is more after the closing quote; a line has one value");
    }

    /// <summary>A # inside a word, as in a file's name, starts no comment.</summary>
    private static string WithoutComment(string line)
    {
        for (int index = 1; index < line.Length; index++)
        {
            if (line[index] == '#' && char.IsWhiteSpace(line[index - 1]))
                return line[..index];
        }

        return line;
    }
}
