using Capstan.Cli.Terminal;
using Capstan.Files;

namespace Capstan.Cli.Arguments;

/// <summary>One open capture.</summary>
internal sealed class Input : IDisposable
{
    private readonly Job _job;
    private int _warningsShown;
    private bool _isReading;

    private Input(Job job, string path, Stream stream, CaptureReaderOptions options)
    {
        _job = job;
        Path = path;
        options = options with { OnWarning = _ => ShowWarnings() };
        Reader = CaptureReader.Open(stream, options);
    }

    public string Path { get; }

    public CaptureReader Reader { get; }

    /// <summary>Whether packets can arrive slowly, so that each must be passed on at once.</summary>
    public bool IsLive => Reader.Length is null;

    /// <summary>Whether sections that cannot be read still reach the output, as in a plain copy.</summary>
    public bool KeepsSkippedSections { get; set; }

    public static Input? TryOpen(Job job, string path, bool follow = false, Stream? opened = null)
    {
        try
        {
            return new Input(job, path, opened ?? OpenStream(path), new CaptureReaderOptions { Follow = follow });
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            job.ReportPartial($"{Inputs.NameOf(path)}: {FileErrors.Describe(error)}");
            return null;
        }
    }

    public static Stream OpenStream(string path)
    {
        if (path != "-")
            return InputFile.Open(path);
        return Console.IsInputRedirected ? StandardStreams.OpenInput() : throw new IOException("it is a terminal; pipe a capture in, or name a file");
    }

    /// <summary>Runs work that reads the capture, then <paramref name="finish"/>, and only then reports any damage.</summary>
    public void Read(Action work, Action? finish = null, bool showsProgress = true)
    {
        CaptureFormatException? damage = null;
        _isReading = true;
        ShowWarnings();
        try
        {
            ProgressBar.While(System.IO.Path.GetFileName(Path), showsProgress ? Reader.Length : null, () => Reader.BytesRead, work);
        }
        catch (CaptureFormatException error)
        {
            damage = error;
        }

        finish?.Invoke();
        if (damage is not null)
            _job.ReportPartial($"{Inputs.NameOf(Path)}: {damage.Message}");
    }

    public void Dispose() => Reader.Dispose();

    private void ShowWarnings()
    {
        for (; _isReading && _warningsShown < Reader.Warnings.Count; _warningsShown++)
        {
            CaptureWarning warning = Reader.Warnings[_warningsShown];
            bool isSkip = warning.Kind == CaptureWarningKind.Skipped;
            Messages.Warning($"{Inputs.NameOf(Path)}: {warning.Message}{(isSkip && KeepsSkippedSections ? "; its bytes are copied unread" : "")}");
            if (isSkip && !KeepsSkippedSections)
                _job.Result = ExitCode.Partial;
        }
    }
}
