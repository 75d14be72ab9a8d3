using Capstan.Files;

namespace Capstan.Cli.Corrections;

/// <summary>A command line, sorted into the command's own options, tcpdump's flags, and the words that belong to neither.</summary>
internal sealed class TypedLine
{
    private readonly Command? _command;
    private readonly Queue<string> _words;

    private TypedLine(Command? command, IEnumerable<string> words) => (_command, _words) = (command, new(words));

    /// <summary>The command's own options but -f, each with its value.</summary>
    public List<string[]> Options { get; } = [];

    public string? Filter { get; private set; }

    public TcpdumpFlags Tcpdump { get; } = new();

    /// <summary>Files, further sources, and perhaps a filter.</summary>
    public List<string> Loose { get; } = [];

    /// <summary>Whether it has tcpdump's --count, which takes no value.</summary>
    public bool Counts { get; private set; }

    /// <summary>Null if a flag is neither the command's nor tcpdump's, or lacks its value.</summary>
    /// <param name="command">Null for a line that names no command.</param>
    /// <param name="words">What follows the command.</param>
    public static TypedLine? Read(Command? command, IEnumerable<string> words)
    {
        var line = new TypedLine(command, words);
        while (line._words.TryDequeue(out string? word))
        {
            if (!line.TryTake(word))
                return null;
        }

        return line;
    }

    public static Option? FindOption(Command? command, string name) =>
        command?.Options.FirstOrDefault(option => option.Name == name || option.Aliases.Contains(name));

    private static bool TakesOptionalValue(Option option) => option.Arity.MaximumNumberOfValues > 0 && option.ValueType != typeof(bool);

    private bool TryTake(string word)
    {
        if (word == "--")
        {
            Loose.AddRange(_words);
            _words.Clear();
            return true;
        }

        if (word is ['-', _, ..] && word.Split(['=', ':'], 2) is var parts && FindOption(_command, parts[0]) is { } option && !IsTcpdumpTime(word))
            return TryTakeOwn(option, parts[0], parts.ElementAtOrDefault(1));
        if (word == "--count")
            return Counts = _command is null;
        if (word is ['-', _, ..] && !FilePaths.IsFile(word))
            return word[1] != '-' && FindOption(_command, "-" + word) is null && TryTakeBundle(word);

        Loose.Add(word);
        return true;
    }

    /// <summary>Our -t is followed by a style, and tcpdump's by nothing.</summary>
    private bool IsTcpdumpTime(string word) =>
        word == "-t" && _words.TryPeek(out string? next) && (next.StartsWith('-') || (next.Contains('.', StringComparison.Ordinal) && FilePaths.IsFile(next)));

    private bool TryTakeBundle(string word)
    {
        for (int index = 1; index < word.Length; index++)
        {
            (char letter, string? rest) = (word[index], index + 1 < word.Length ? word[(index + 1)..] : null);
            bool isTcpdumpTime = letter == 't' && (word.Contains("tt", StringComparison.Ordinal) || (rest is null && !Tcpdump.IsEmpty));
            if (!isTcpdumpTime && FindOption(_command, $"-{letter}") is { } option)
            {
                if (option.Arity.MinimumNumberOfValues > 0)
                    return TryTakeOwn(option, $"-{letter}", rest?.TrimStart('='));
                Options.Add([$"-{letter}"]);
            }
            else if (!TcpdumpFlags.Knows(letter))
            {
                return false;
            }
            else if (TcpdumpFlags.TakesValue(letter))
            {
                if (rest is null && !_words.TryDequeue(out rest))
                    return false;
                Tcpdump.Add(letter, rest);
                return true;
            }
            else
            {
                Tcpdump.Add(letter, null);
            }
        }

        return true;
    }

    private bool TryTakeOwn(Option option, string name, string? value)
    {
        if (value is null && option.Arity.MinimumNumberOfValues > 0 && !_words.TryDequeue(out value))
            return false;
        if (value is null && TakesOptionalValue(option) && _words.TryPeek(out string? next) && !next.StartsWith('-'))
            value = _words.Dequeue();
        if (option.Name == "--filter")
            Filter = value;
        else
            Options.Add(value is null ? [name] : [name, value]);
        return true;
    }
}
