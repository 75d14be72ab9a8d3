using System.CommandLine.Invocation;
using System.Runtime.InteropServices;
using Capstan.Cli.Arguments;
using Capstan.Cli.Commands;
using Capstan.Cli.Corrections;
using Capstan.Cli.Terminal;

namespace Capstan.Cli;

/// <summary>One run of a command: its arguments, its exit code so far, and what a signal must undo.</summary>
internal sealed class Job(ParseResult arguments)
{
    private const PosixSignal FileSizeExceeded = (PosixSignal)25;

    /// <summary>Never disposed: the signal is handled on another thread, which can come to it after the job has ended.</summary>
    private static PosixSignalRegistration? _tooLarge;

    private readonly Lock _gate = new();
    private readonly TaskCompletionSource _ended = new();
    private Action? _undo;

    public ParseResult Arguments => arguments;

    public ExitCode Result { get; set; }

    /// <summary>What Ctrl-C means: an interruption, unless that is the only way for the job to end.</summary>
    public ExitCode ResultOnSignal { get; set; } = ExitCode.Interrupted;

    /// <summary>Asks the job to finish by itself on a signal. If it returns false, the process ends at once.</summary>
    public Func<bool>? OnSignal { get; set; }

    /// <summary>Called for SIGHUP, which then does not end the job.</summary>
    public Action? OnHangUp { get; set; }

    /// <summary>Gives the warnings that only the end of the work can tell.</summary>
    public Action? OnDone { get; set; }

    /// <summary>Runs what the command line asks for. Every failure ends here, as one plain message.</summary>
    /// <param name="parsed">The command line.</param>
    /// <param name="typed">Its words, if a person wrote them.</param>
    public static ExitCode Run(ParseResult parsed, string[]? typed = null)
    {
        try
        {
            if (typed is not null && Correction.Find(parsed, typed) is { } correction)
            {
                correction.Print();
                return ExitCode.NothingDone;
            }

            if (parsed.Errors.Count > 0 && parsed.Action is ParseErrorAction)
                throw new CommandException(UsageErrors.Describe(parsed));
            if (parsed is not { Action: null, CommandResult.Command: CapstanCommand command })
                return PrintHelpOrVersion(parsed);

            if (command.IsService)
                Messages.Log = ServiceLog.Open();
            if (typed is not null && command.Config is { } config)
                parsed = config.Complete(parsed, typed);
            BareSizes.Warn(parsed);
            var job = new Job(parsed);
            job.RunWithSignals(command);
            return job.Result;
        }
        catch (IOException error) when (StandardStreams.IsClosedPipe(error))
        {
            return ExitCode.Done;
        }
        catch (Exception error) when (error is CommandException or IOException or UnauthorizedAccessException or NotSupportedException or FormatException)
        {
            string message = error is IOException or UnauthorizedAccessException ? FileErrors.Describe(error) : error.Message;
            if ((parsed.CommandResult.Command as CapstanCommand)?.Config?.PlaceOf(error) is { } place)
                message = $"{SafeText.Escape(place)}: {message}";
            Messages.Error(message, keepLines: error is CommandException or FilterException);
            return ExitCode.NothingDone;
        }
    }

    /// <summary>Starts something that a signal must undo. No signal is handled between the two.</summary>
    public T Start<T>(Func<T> start, Action<T> undo)
    {
        lock (_gate)
        {
            T started = start();
            _undo += () => undo(started);
            return started;
        }
    }

    /// <summary>The name of the first of these options that is on the command line; null if none is.</summary>
    public string? FirstGiven(params Option[] options) => Array.Find(options, option => arguments.GetResult(option) is { Implicit: false })?.Name;

    /// <summary>Reports a problem that leaves the rest of the work valid.</summary>
    public void ReportPartial(string message)
    {
        Messages.Error(message);
        Result = ExitCode.Partial;
    }

    private static ExitCode PrintHelpOrVersion(ParseResult parsed)
    {
        using var text = new StringWriter();
        parsed.Invoke(new InvocationConfiguration { Output = text, EnableDefaultExceptionHandler = false });
        StandardStreams.Print(text.ToString());
        return ExitCode.Done;
    }

    private void RunWithSignals(CapstanCommand command)
    {
        using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Stop);
        using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Stop);
        using var hangUp = PosixSignalRegistration.Create(PosixSignal.SIGHUP, Stop);

        // This is Ctrl+Break. On Unix it asks for a core dump, and is left alone.
        using PosixSignalRegistration? quit = OperatingSystem.IsWindows() ? PosixSignalRegistration.Create(PosixSignal.SIGQUIT, Stop) : null;

        // With this signal ignored, a write past the size limit fails like one to a full disk, and is cleaned up.
        _tooLarge ??= OperatingSystem.IsWindows() ? null : PosixSignalRegistration.Create(FileSizeExceeded, static signal => signal.Cancel = true);
        try
        {
            command.Run(this);
            if (Result != ExitCode.NothingDone)
                OnDone?.Invoke();
        }
        finally
        {
            _ended.SetResult();

            // If a signal is being handled, its exit code is the one that counts.
            _gate.Enter();
        }
    }

    private void Stop(PosixSignalContext signal)
    {
        signal.Cancel = true;

        // On Windows these two are the closing of the console and a shutdown. The process ends when the handler returns.
        bool isLastCall = OperatingSystem.IsWindows() && signal.Signal is PosixSignal.SIGHUP or PosixSignal.SIGTERM;
        if (signal.Signal == PosixSignal.SIGHUP && !isLastCall && OnHangUp is { } carryOn)
        {
            carryOn();
            return;
        }

        if (OnSignal?.Invoke() == true)
        {
            if (isLastCall)
                _ended.Task.Wait();
            return;
        }

        // The lock can be held for good by the opening of a FIFO, which leaves nothing to undo.
        if (_gate.TryEnter(TimeSpan.FromSeconds(1)))
            _undo?.Invoke();
        if (ResultOnSignal == ExitCode.Done)
            OnDone?.Invoke();
        ProgressBar.RestoreCursor();
        Environment.Exit((int)(Result == ExitCode.Partial && ResultOnSignal == ExitCode.Done ? Result : ResultOnSignal));
    }
}
