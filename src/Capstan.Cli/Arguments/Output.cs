using Capstan.Cli.Terminal;
using Capstan.Files;

namespace Capstan.Cli.Arguments;

/// <summary>The capture that a command writes.</summary>
internal sealed class Output
{
    private readonly Option<string> _path = new("--output", "-o")
    {
        HelpName = "FILE",
        Description = "The file to write; - for standard output. An extension of .gz, .zst or .lz4 compresses it.",
        Required = true,
    };

    private readonly Option<CaptureFormat?> _format = Parsed.Choice(
        "--format", "The format. Otherwise the extension decides, then the input.", [("pcap", CaptureFormat.Pcap), ("pcapng", CaptureFormat.PcapNg)], "-F");

    private readonly Option<CaptureCompression?> _compression = CompressionOption("The compression, where the extension does not say.");

    private readonly Option<TimestampResolution?> _precision = Parsed.Choice(
        "--precision", "The precision of times. Otherwise they stay exact.", [("micro", TimestampResolution.Microseconds), ("nano", TimestampResolution.Nanoseconds)]);

    private readonly Option<ByteOrder?> _byteOrder = Parsed.Choice(
        "--byte-order", "The byte order. Otherwise that of the input.", [("little", ByteOrder.LittleEndian), ("big", ByteOrder.BigEndian)]);

    private readonly Option<bool> _append = new("--append-output") { Description = "Add to an existing capture instead of replacing it." };

    public Output(Command command)
    {
        foreach (Option option in (Option[])[_path, _format, _compression, _precision, _byteOrder, _append])
            command.Add(option);
    }

    /// <summary>Whether the command line must name an output.</summary>
    public bool IsRequired { get => _path.Required; init => _path.Required = value; }

    public static Option<CaptureCompression?> CompressionOption(string description) => Parsed.Choice(
        "--compress",
        description,
        [("none", CaptureCompression.None), ("gzip", CaptureCompression.Gzip), ("zstd", CaptureCompression.Zstd), ("lz4", CaptureCompression.Lz4)]);

    public string? GivenPath(Job job) => job.Arguments.GetValue(_path);

    public string PathOf(Job job) => job.Arguments.GetRequiredValue(_path);

    public bool Appends(Job job) => job.Arguments.GetValue(_append);

    /// <summary>Ends the command if the output would replace an input that could be read only in part.</summary>
    public void ProtectUnread(Job job, string input)
    {
        if (!Appends(job) && FilePaths.IsFile(Overwrites.PathOfInput(input)) && Overwrites.WouldReplace(PathOf(job), input))
            throw new CommandException(SafeText.Escape($"{Inputs.NameOf(input)} is also the output, and replacing it would lose what could not be read; name another output"));
    }

    /// <summary>Whether the options leave the input's bytes as they are, if the format is the same.</summary>
    public bool ChangesNothing(Job job) =>
        job.Arguments.GetValue(_precision) is null && job.Arguments.GetValue(_byteOrder) is null && !Appends(job);

    /// <summary>Opens the output, runs the work, and finishes the file. If anything fails, or a signal comes, no file is left.</summary>
    public void Write(Job job, CaptureFormat defaultFormat, bool isLive, Action<CaptureWriter> work) =>
        Write(job, defaultFormat, isLive, (path, options) => Open(path, options, Appends(job)), static started => started.Abort(), work);

    /// <summary>Words the help for a command that calls <see cref="WritePieces"/>.</summary>
    public void DescribeAsPieces() =>
        (_path.Description, _append.Hidden) = ("The name that the pieces' names, format and compression follow; or a folder, as in pieces/.", true);

    /// <summary>The same for a writer of several files. Those that it has finished stay.</summary>
    public void WritePieces<T>(Job job, CaptureFormat defaultFormat, Func<string, CaptureWriterOptions, T> open, Action<T> abort, Action<T> work)
        where T : IDisposable
    {
        if (job.Arguments.GetRequiredValue(_path) is "-" or "")
            throw new CommandException("pieces are files; give -o a name or a folder");
        if (Appends(job))
            throw new CommandException("pieces are new files, so --append-output does not apply");
        Write(job, defaultFormat, isLive: false, open, abort, work);
    }

    /// <summary>Words the help for a command that calls <see cref="RecordingPath"/>.</summary>
    public void DescribeAsRecording() => (_format.Description, _append.Hidden) = ("The format. Otherwise the extension decides, then pcapng.", true);

    /// <summary>Where a live capture goes; null if it is printed.</summary>
    public string? RecordingPath(Job job)
    {
        if (Appends(job))
            throw new CommandException("a capture starts a new file, so --append-output does not apply");
        if (GivenPath(job) is { } path)
            CheckPath(path);
        RefuseStrayOptions(job);
        return GivenPath(job);
    }

    /// <summary>For a command that prints packets unless it has an output.</summary>
    public void RefuseStrayOptions(Job job)
    {
        if (GivenPath(job) is null && job.FirstGiven(_format, _compression, _precision, _byteOrder, _append) is { } option)
            throw new CommandException($"{option} needs -o");
    }

    /// <summary>Words the help for a command that calls <see cref="WriteAnswer"/>.</summary>
    public void DescribeAsAnswer() => _format.Description = "The format. Otherwise the extension decides, then pcapng. Only pcapng holds the coverage.";

    /// <summary>Writes a store's answer. One that follows the store has its name from the start, and gets each batch at once.</summary>
    public void WriteAnswer(Job job, bool follows, Action<CaptureWriter> work) => Write(
        job,
        CaptureFormat.PcapNg,
        isLive: false,
        (path, options) => Open(path, options with { WriteInPlace = follows, AutoFlush = follows }, Appends(job)),
        follows ? static _ => { }
    : static started => started.Abort(),
        work);

    public CaptureWriterOptions WriterOptions(Job job) => new()
    {
        Format = job.Arguments.GetValue(_format),
        Compression = job.Arguments.GetValue(_compression),
        Resolution = job.Arguments.GetValue(_precision),
        ByteOrder = job.Arguments.GetValue(_byteOrder),
        OnWarning = warning => Messages.Warning($"{Name(job)}: {warning.Message}"),
    };

    public string DescribeFailure(Job job, Exception error) => DescribeFailure(Name(job), error);

    /// <summary>Opens a writer and runs the work. If anything fails, or a signal comes, the writer is aborted.</summary>
    public static void Complete<T>(Job job, string name, Func<T> open, Action<T> abort, Action<T> work)
        where T : IDisposable
    {
        try
        {
            using T writer = job.Start(open, abort);
            try
            {
                work(writer);
            }
            catch
            {
                abort(writer);
                throw;
            }
        }
        catch (Exception error) when (FileErrors.IsFailedWrite(error))
        {
            throw Failure(name, error);
        }
    }

    public static CommandException Failure(string name, Exception error) => new(SafeText.Escape(DescribeFailure(name, error)));

    private static string DescribeFailure(string name, Exception error) => $"cannot write {name}: {FileErrors.Describe(error)}";

    private void Write<T>(Job job, CaptureFormat defaultFormat, bool isLive, Func<string, CaptureWriterOptions, T> open, Action<T> abort, Action<T> work)
        where T : IDisposable
    {
        string path = job.Arguments.GetRequiredValue(_path);
        CaptureWriterOptions options = WriterOptions(job) with
        {
            DefaultFormat = defaultFormat,
            AutoFlush = isLive && (path is "-" or "" || FilePaths.IsEmptyOrPipe(path)),
        };

        Complete(job, Name(job), () => open(path, options), abort, work);
    }

    private string Name(Job job) => GivenPath(job) is not (null or "-") and var path ? path : "standard output";

    private static CaptureWriter Open(string path, CaptureWriterOptions options, bool appends)
    {
        if (path == "-" && appends)
            throw new CommandException("--append-output needs a file, not standard output");
        CheckPath(path);
        return path == "-" ? CaptureWriter.Create(StandardStreams.Output, options with { LeaveOpen = true })
            : appends ? CaptureWriter.Append(path, options) : CaptureWriter.Create(path, options);
    }

    private static void CheckPath(string path)
    {
        if (path.Length == 0)
            throw new CommandException("the output's name is empty");
        if (path == "-" && !Console.IsOutputRedirected)
            throw new CommandException("a capture is binary, and standard output is a terminal; pipe it or name a file");
    }
}
