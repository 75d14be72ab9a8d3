using Capstan.Cli.Terminal;
using Capstan.Live;

namespace Capstan.Cli.Arguments;

/// <summary>The store that a command records into, and what it keeps.</summary>
internal sealed class StoreSettings
{
    private readonly Option<string?> _folder = new("--store") { HelpName = "DIR", Description = "The folder of the store. It is made if it is missing." };

    private readonly Option<long?> _maxSize = Parsed.Option<long?>(
        "--max-size", "SIZE", "Delete the oldest files to stay within this size, as in 500GB.", text => Size(text, 256 << 10, long.MaxValue, "256KiB up"));

    private readonly Option<TimeSpan?> _maxAge = Parsed.Option(
        "--max-age", "DURATION", "Delete files whose packets are older than this, as in 7d.", PositiveDuration);

    private readonly Option<long?> _minFree = Parsed.Option<long?>(
        "--min-free",
        "SIZE",
        "Delete the oldest files to leave this much of the disk free. The default is 5% of it, at most 1GiB.",
        text => Size(text, 0, 1L << 60, "0 to a billion GiB"));

    private readonly Option<long?> _cutoff = Parsed.Option<long?>(
        "--cutoff", "BYTES", "Keep only this much of each conversation, as in 15kB.", text => Parsed.Positive(Quantities.ParseSize(text), text));

    private readonly Option<CaptureCompression?> _compression = Output.CompressionOption("The compression of the store's files. The default is none.");

    private readonly Option<string?> _name = Parsed.Option(
        "--name", "HOST", "The name that answers give for this store. A new store takes the machine's.", CheckName);

    private readonly Option<long?> _fileSize = Parsed.Option<long?>(
        "--rotate-size", "SIZE", "Start a new file before this size.", text => Size(text, 4 << 10, 1 << 30, "4KiB to 1GiB"));

    private readonly Option<TimeSpan?> _fileDuration = Parsed.Option(
        "--rotate-time", "DURATION", "Start a new file after this time, as in 15m.", PositiveDuration);

    private readonly Option<TimeSpan?> _syncInterval = Parsed.Option(
        "--sync", "DURATION", "How often packets are made safe against a power cut. The default is 5s.", PositiveDuration);

    public StoreSettings(Command command)
    {
        foreach (Option option in (Option[])[_folder, _maxSize, _maxAge, _minFree, _cutoff, _compression, _name, _fileSize, _fileDuration, _syncInterval])
            command.Add(option);
    }

    public static CaptureStore Open(string folder, StoreOptions options)
    {
        try
        {
            return CaptureStore.Open(folder, options);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or NotSupportedException)
        {
            throw new CommandException(SafeText.Escape($"cannot record into {folder}: {FileErrors.Describe(error)}"));
        }
    }

    public string Folder(Job job) =>
        job.Arguments.GetValue(_folder) is [_, ..] folder ? folder : throw new CommandException("name the store's folder with --store");

    public StoreOptions Options(Job job, Sources sources)
    {
        long? cutoff = job.Arguments.GetValue(_cutoff);
        if (cutoff is not null)
            sources.AllowInnerAlone();

        if (job.Arguments.GetResult(_maxAge)?.Tokens is [.., { Value: var age }] && char.IsAsciiDigit(age.TrimEnd()[^1]))
            Messages.Warning($"--max-age {age} means {age} seconds; write {age}d for days, or {age}s if seconds are meant");

        var defaults = new StoreOptions();
        return new StoreOptions
        {
            Name = job.Arguments.GetValue(_name),
            MaxSize = job.Arguments.GetValue(_maxSize),
            MaxAge = job.Arguments.GetValue(_maxAge),
            MinFree = job.Arguments.GetValue(_minFree),
            Cutoff = cutoff,
            CutoffTunnels = cutoff is not null && sources.IsInner(job) ? sources.TunnelPorts(job) : null,
            Compression = job.Arguments.GetValue(_compression) ?? defaults.Compression,
            FileSize = job.Arguments.GetValue(_fileSize),
            FileDuration = job.Arguments.GetValue(_fileDuration),
            SyncInterval = job.Arguments.GetValue(_syncInterval) ?? defaults.SyncInterval,
            OnWarning = static warning => Messages.Warning(warning.Message),
            OnEvent = Messages.Event,
        };
    }

    private static string? CheckName(string text)
    {
        try
        {
            return new StoreOptions { Name = text }.Name;
        }
        catch (ArgumentOutOfRangeException error)
        {
            throw new FormatException(error.Message.Split(" (Parameter")[0]);
        }
    }

    private static long Size(string text, long least, long most, string range) => Parsed.Within(Quantities.ParseSize(text), least, most, text, range);

    private static TimeSpan? PositiveDuration(string text) =>
        Parsed.Duration(text) is { Ticks: > 0 } duration ? duration : throw new FormatException($"'{text}' is not more than 0");
}
