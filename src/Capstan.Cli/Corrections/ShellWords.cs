using System.Text;

namespace Capstan.Cli.Corrections;

/// <summary>Writes a command line so that it can be pasted into a shell.</summary>
internal static class ShellWords
{
    public static string Join(IEnumerable<string> words) => string.Join(' ', words.Select(Quote));

    private static string Quote(string word)
    {
        if (word.Length > 0 && word.All(static letter => char.IsAsciiLetterOrDigit(letter) || "_-+.,/:".Contains(letter, StringComparison.Ordinal)))
            return word;
        if (OperatingSystem.IsWindows())
            return $"\"{SafeText.Escape(word).Replace("\"", "\"\"", StringComparison.Ordinal)}\"";
        if (SafeText.Escape(word) == word)
            return $"'{word.Replace("'", @"'\''", StringComparison.Ordinal)}'";

        // Control characters must not reach the terminal.
        IEnumerable<string> bytes = Encoding.UTF8.GetBytes(word)
            .Select(static value => value is >= 0x20 and < 0x7F and not ((byte)'\'' or (byte)'\\') ? $"{(char)value}" : $@"\x{value:x2}");
        return $"$'{string.Concat(bytes)}'";
    }
}
