using Capstan.Files;
using Capstan.Live;

namespace Capstan.Cli.Arguments;

/// <summary>
/// <c>--config</c>: a file that gives any of a command's options by their long names. An option takes a path if its help calls the
/// value FILE, DIR or HOSTS, and can be repeated if it takes several values.
/// </summary>
internal sealed class ConfigFile
{
    /// <summary>Options that exclude each other, so that one on the command line overrides the other in the file.</summary>
    private static readonly string[][] Alternatives = [["--filter", "--filter-file"], ["--tls-ca", "--tls-fingerprint"]];

    private readonly Option<string?> _path = new("--config")
    {
        HelpName = "FILE",
        Description = "Take options from a file of 'name = value' lines, with the long names of this list. The command line overrides it.",
    };

    private readonly Command _command;
    private List<(Option Option, Setting Setting)> _used = [];

    public ConfigFile(Command command)
    {
        _command = command;
        command.Add(_path);
    }

    /// <summary>The command line with the file's settings added.</summary>
    /// <param name="parsed">The command line alone.</param>
    /// <param name="typed">Its words, from the command's name on.</param>
    public ParseResult Complete(ParseResult parsed, string[] typed)
    {
        if (parsed.GetValue(_path) is not { } path)
            return parsed;

        ParseResult Parse(IEnumerable<string> words) => parsed.RootCommandResult.Command.Parse([_command.Name, .. words], parsed.Configuration);

        (List<Setting> settings, string folder) = Read(path);
        Dictionary<Option, Setting> seen = [];
        List<string> words = [];
        List<(Option, Setting)> used = [];
        foreach (Setting written in settings)
        {
            Option option = Find(written);
            if (!seen.TryAdd(option, written) && option.Arity.MaximumNumberOfValues <= 1)
                throw written.Mistake($"'{written.Name}' is already set at {seen[option].Place}");

            Setting setting = written with { Value = written.Value is [_, ..] value ? Resolve(option, value, folder) : written.Value };
            if (ToWord(option, setting) is not { } word)
                continue;
            if (Parse([word]).Errors is [var error, ..])
                throw setting.Mistake(error.Message.TrimStart('-'));
            if (IsOverridden(option, parsed))
                continue;
            words.Add(word);
            used.Add((option, setting));
        }

        _used = used;
        return Parse([.. words, .. typed.SkipWhile(word => word != _command.Name).Skip(1)]);
    }

    /// <summary>The line behind a failure that shows only when the setting is used, such as a bad filter or a missing file; null if there is none.</summary>
    public string? PlaceOf(Exception error) => _used
        .Select(used => (used.Setting.Place, Position: error is FilterException ? (used.Option.Name == "--filter" ? 0 : -1) : FindIn(error.Message, used)))
        .Where(static found => found.Position >= 0)
        .OrderBy(static found => found.Position)
        .Select(static found => found.Place)
        .FirstOrDefault();

    /// <summary>Where a message names a setting's path or source as a whole word. A list of what else there is does not count.</summary>
    private static int FindIn(string message, (Option Option, Setting Setting) used)
    {
        if (used.Setting.Value is not { } value || used.Option.HelpName is not ("FILE" or "DIR" or "HOSTS" or "SOURCE" or "ADDR:PORT"))
            return -1;
        string sentence = $" {message.Split(". ")[0]} ", name = SafeText.Escape(value);
        return ((string[])[$" '{name}'", $" {name}: ", $" {name} "]).Max(form => sentence.IndexOf(form, StringComparison.Ordinal));
    }

    private static (List<Setting> Settings, string Folder) Read(string path)
    {
        if (path.Length == 0)
            throw new CommandException("--config needs the name of a file");
        try
        {
            // A pipe is in no folder that means anything.
            using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
            return (ConfigText.Read(file, path), file.CanSeek ? Path.GetDirectoryName(file.Name)! : Environment.CurrentDirectory);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or FormatException)
        {
            string reason = FilePaths.IsFolder(path) ? "it is a folder" : FileErrors.Describe(error);
            throw new CommandException(SafeText.Escape($"--config: cannot use {path}: {reason}"));
        }
    }

    private static bool IsOverridden(Option option, ParseResult typed) =>
        (Array.Find(Alternatives, group => group.Contains(option.Name)) ?? [option.Name])
        .Any(name => typed.CommandResult.Command.Options.Any(given => given.Name == name && typed.GetResult(given) is { Implicit: false }));

    /// <summary>Null for a flag that is switched off.</summary>
    private static string? ToWord(Option option, Setting setting)
    {
        if (option.Arity.MaximumNumberOfValues > 0)
            return string.IsNullOrWhiteSpace(setting.Value) ? throw setting.Mistake($"'{setting.Name}' needs a value") : $"{option.Name}={setting.Value}";
        return setting.Value?.ToLowerInvariant() switch
        {
            null or "true" or "yes" or "on" or "1" => option.Name,
            "false" or "no" or "off" or "0" => null,
            _ => throw setting.Mistake($"'{setting.Name}' is either true or false"),
        };
    }

    private static string Resolve(Option option, string value, string folder)
    {
        if (option.HelpName is not ("FILE" or "DIR" or "HOSTS") && !(option.HelpName == "SOURCE" && IsPathOfSource(value, folder)))
            return value;
        return value is "~" or ['~', '/', ..] && Environment.GetFolderPath(Environment.SpecialFolder.UserProfile) is [_, ..] home
            ? home + value[1..]
            : Path.Combine(folder, value);
    }

    /// <summary>As on the command line, a bare word is an interface if one has that name.</summary>
    private static bool IsPathOfSource(string value, string folder) =>
        !value.Contains("://", StringComparison.Ordinal)
        && (value.AsSpan().ContainsAny('/', Path.DirectorySeparatorChar) || (FilePaths.IsFile(Path.Join(folder, value)) && !IsInterface(value)));

    private static bool IsInterface(string name)
    {
        try
        {
            return LiveCapture.ListInterfaces().Any(info => info.Name == name);
        }
        catch (LiveCaptureException)
        {
            return false;
        }
    }

    private Option Find(Setting setting)
    {
        string name = setting.Name.TrimStart('-').Replace('_', '-').ToLowerInvariant();
        Option[] options = [.. _command.Options.Where(static option => !option.Hidden)];
        if (Array.Find(options, option => option.Name == $"--{name}") is { } found)
            return found != _path ? found : throw setting.Mistake("one config file cannot name another");

        string? meant = Array.Find(options, option => option.Aliases.Contains($"-{name}"))?.Name[2..]
            ?? Spelling.Nearest(name, options.Select(static option => option.Name[2..]));
        string help = meant is null ? $"'capstan {_command.Name} --help' lists them" : $"did you mean '{meant}'?";
        throw setting.Mistake($"there is no setting '{setting.Name[..Math.Min(setting.Name.Length, 60)]}'; {help}");
    }
}
