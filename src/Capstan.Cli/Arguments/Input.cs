using Capstan.Cli.Terminal;
using Capstan.Files;

namespace Capstan.Cli.Arguments;

/// <summary>One open capture.</summary>
internal sealed class Input : IDisposable
{
    private readonly Job _job;
    private readonly FileTurn _turn;
    private int _warningsShown;
    private bool _isReading;

    private Input(Job job, FileTurn turn, Stream stream, CaptureReaderOptions options)
    {
        _job = job;
        _turn = turn;
        options = options with { OnWarning = _ => ShowWarnings() };
        Reader = CaptureReader.Open(stream, options);
    }

    public string Path => _turn.Path;

    public CaptureReader Reader { get; }

    /// <summary>Whether packets can arrive slowly, so that each must be passed on at once.</summary>
    public bool IsLive => Reader.Length is null;

    /// <summary>Whether sections that cannot be read still reach the output, as in a plain copy.</summary>
    public bool KeepsSkippedSections { get; set; }

    public static Input? TryOpen(Job job, string path, bool follow = false, Stream? opened = null) => TryOpen(job, new FileTurn(path), follow, opened);

    public static Input? TryOpen(Job job, FileTurn turn, bool follow = false, Stream? opened = null)
    {
        try
        {
            return new Input(job, turn, opened ?? OpenStream(turn.Path), new CaptureReaderOptions { Follow = follow });
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            turn.Do(() => job.ReportPartial($"{Inputs.NameOf(turn.Path)}: {FileErrors.Describe(error)}"));
            return null;
        }
    }

    public static Stream OpenStream(string path)
    {
        if (path != "-")
            return InputFile.Open(path);
        return Console.IsInputRedirected ? StandardStreams.OpenInput() : throw new IOException("it is a terminal; pipe a capture in, or name a file");
    }

    /// <summary>Runs work that reads the capture, then <paramref name="finish"/>, and only then reports any damage. The last two wait for the file's turn.</summary>
    public void Read(Action work, Action? finish = null, bool showsProgress = true)
    {
        CaptureFormatException? damage = null;
        _isReading = true;
        ShowWarnings();
        try
        {
            _turn.Read(showsProgress ? Reader.Length : null, () => Reader.BytesRead, work);
        }
        catch (CaptureFormatException error)
        {
            damage = error;
        }

        if (finish is not null)
            _turn.Do(finish);
        if (damage is not null)
            _turn.Do(() => _job.ReportPartial($"{Inputs.NameOf(Path)}: {damage.Message}"));
    }

    public void Dispose() => Reader.Dispose();

    private void ShowWarnings()
    {
        for (; _isReading && _warningsShown < Reader.Warnings.Count; _warningsShown++)
        {
            CaptureWarning warning = Reader.Warnings[_warningsShown];
            _turn.Do(() => Show(warning));
        }
    }

    private void Show(CaptureWarning warning)
    {
        bool isSkip = warning.Kind == CaptureWarningKind.Skipped;
        Messages.Warning($"{Inputs.NameOf(Path)}: {warning.Message}{(isSkip && KeepsSkippedSections ? "; its bytes are copied unread" : "")}");
        if (isSkip && !KeepsSkippedSections)
            _job.Result = ExitCode.Partial;
    }
}
