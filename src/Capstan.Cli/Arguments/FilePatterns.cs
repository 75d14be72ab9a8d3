using System.Text.RegularExpressions;
using Capstan.Cli.Terminal;
using Capstan.Files;

namespace Capstan.Cli.Arguments;

/// <summary>Turns a folder or a glob into the files that it stands for, since not every shell does, and a command line holds only so many.</summary>
internal static partial class FilePatterns
{
    /// <summary>The files in name order, with 2 before 10. Anything else, and a glob that matches nothing, stands for itself.</summary>
    public static IEnumerable<string> Expand(string argument)
    {
        if (FilePaths.IsNamedPipe(argument))
            return [argument];
        if (Directory.Exists(argument))
            return CapturesIn(argument);
        if (File.Exists(argument) || !IsGlob(argument))
            return [argument];

        string root = Path.GetPathRoot(argument) ?? "";
        IEnumerable<string> paths = [root];
        string[] parts = argument[root.Length..].Split([Path.DirectorySeparatorChar, Path.AltDirectorySeparatorChar], StringSplitOptions.RemoveEmptyEntries);
        foreach (string part in parts)
            paths = Match(paths, part);
        return InOrder(paths.Where(Path.Exists).Distinct()) is { Length: > 0 } found
            ? found.SelectMany(static path => Directory.Exists(path) ? CapturesIn(path) : [path]).Distinct()
            : [argument];
    }

    /// <summary>Leaves out the indexes of the other files, which a folder or a glob brings along.</summary>
    public static string[] WithoutIndexes(string[] paths)
    {
        HashSet<string> indexes = [.. paths.Select(CaptureIndex.PathFor)];
        return Array.FindAll(paths, path => !indexes.Contains(path));
    }

    /// <summary>Whether a word was surely meant as a file, even if there is none of that name.</summary>
    public static bool LooksLikePath(string word) =>
        word is ['/' or '.' or '~', _, ..] || word.Contains("://", StringComparison.Ordinal) || word.EndsWith('/') || CaptureName().IsMatch(word);

    private static bool IsGlob(string text) => text.AsSpan().ContainsAny("*?[");

    private static IEnumerable<string> Match(IEnumerable<string> folders, string part)
    {
        if (part == "**")
            return folders.SelectMany(SelfAndBelow);
        if (!IsGlob(part))
            return folders.Select(folder => Path.Join(folder, part));

        string pattern = GlobToken().Replace(part, static token => token.Value switch
        {
            "*" => ".*",
            "?" => ".",
            ['[', '!' or '^', _, .., ']'] set => $"[^{Regex.Escape(set[2..^1])}]",
            ['[', _, .., ']'] set => $"[{Regex.Escape(set[1..^1])}]",
            string text => Regex.Escape(text),
        });
        try
        {
            var name = new Regex($@"^{pattern}\z", RegexOptions.Singleline | (OperatingSystem.IsWindows() ? RegexOptions.IgnoreCase : RegexOptions.None));
            return folders.SelectMany(folder => Entries(folder, withHidden: part[0] == '.')).Where(path => name.IsMatch(Path.GetFileName(path)));
        }
        catch (RegexParseException)
        {
            // A range such as [z-a] matches nothing.
            return [];
        }
    }

    private static IEnumerable<string> SelfAndBelow(string folder) =>
        Entries(folder).Where(static path => new DirectoryInfo(path) is { Exists: true, LinkTarget: null }).SelectMany(SelfAndBelow).Prepend(folder);

    private static IEnumerable<string> Entries(string folder, bool withHidden = false) => folder.Length > 0 && !Directory.Exists(folder)
        ? []
        : Directory.EnumerateFileSystemEntries(folder.Length > 0 ? folder : ".")
            .Select(static path => Path.GetFileName(path)).Where(name => withHidden || name[0] != '.').Select(name => Path.Join(folder, name));

    private static string[] CapturesIn(string folder)
    {
        // An index outlives its capture for a moment when a recorder deletes both.
        static bool IsIndex(string path) => Path.ChangeExtension(path, null) is var capture && CaptureIndex.PathFor(capture) == path && CaptureName().IsMatch(capture);
        string[] paths = WithoutIndexes(InOrder(Entries(folder).Where(static path => !IsIndex(path) && File.Exists(path))));
        ILookup<bool, string> files = paths.ToLookup(static path => CaptureName().IsMatch(path) || MayBeCapture(path));
        if (files[false].FirstOrDefault() is { } other)
            Messages.Warning($"{folder}: passed over files that are not captures ({files[false].Count()}), such as {Path.GetFileName(other)}");
        return files[true].Any() ? [.. files[true]] : [folder];
    }

    private static bool MayBeCapture(string path)
    {
        try
        {
            if (FilePaths.LengthOf(path) == 0)
                return false;
            CaptureReader.Open(path).Dispose();
            return true;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return error is not CaptureFormatException { Kind: CaptureErrorKind.NotACapture };
        }
    }

    private static string[] InOrder(IEnumerable<string> paths) =>
        [.. paths.OrderBy(static path => Digits().Replace(path, static number => number.Value.PadLeft(20, '0')), StringComparer.Ordinal).ThenBy(static path => path, StringComparer.Ordinal)];

    [GeneratedRegex(@"\[[^\]]+\]|.", RegexOptions.Singleline)]
    private static partial Regex GlobToken();

    [GeneratedRegex(@"\.(pcap|pcapng|cap|ntar)[0-9]*(\.(gz|zst|lz4))?\z", RegexOptions.IgnoreCase | RegexOptions.ExplicitCapture)]
    private static partial Regex CaptureName();

    [GeneratedRegex("[0-9]+")]
    private static partial Regex Digits();
}
