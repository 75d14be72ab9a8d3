using System.ComponentModel;
using System.Diagnostics;
using System.Text;
using Capstan.Live.Remote;

namespace Capstan.Live.Ssh;

/// <summary>One run of the system's ssh, with a <see cref="RemoteScript"/> at its other end.</summary>
internal sealed class SshSession : IDisposable
{
    /// <summary>Login scripts can print before ours does.</summary>
    private const int LongestGreeting = 1 << 20, SshFailed = 255;

    private static readonly TimeSpan StartLimit = TimeSpan.FromSeconds(30), ExitLimit = TimeSpan.FromSeconds(2);

    /// <summary>Nobody is there to answer a prompt when a recorder reconnects. The rest undoes what a configuration sets up for logins.</summary>
    private static readonly string[] Settings =
    [
        "BatchMode=yes", "ConnectTimeout=10", "ServerAliveInterval=5", "ServerAliveCountMax=3", "ControlMaster=no", "ClearAllForwardings=yes",
        "RemoteCommand=none", "PermitLocalCommand=no",
    ];

    private readonly RemoteUrl _url;
    private readonly Process _process;
    private readonly Stream _input;
    private readonly Thread _listener;
    private readonly Lock _lock = new();
    private volatile string? _abortReason;
    private bool _isDisposed;

    /// <exception cref="LiveCaptureException">There is no ssh.</exception>
    public SshSession(RemoteUrl url)
    {
        _url = url;
        try
        {
            _process = Process.Start(CommandFor(url))!;
        }
        catch (Win32Exception error)
        {
            throw new LiveCaptureException(LiveErrorKind.NotSupported, $"{url}: ssh cannot be run; install the OpenSSH client", error);
        }

        (_input, Output) = (_process.StandardInput.BaseStream, _process.StandardOutput.BaseStream);
        _listener = new Thread(Listen) { IsBackground = true, Name = "Capstan ssh" };
        _listener.Start(_process.StandardError);
    }

    public Stream Output { get; }

    public RemoteReport Report { get; } = new();

    /// <summary>The program that the script chose.</summary>
    public string Tool { get; private set; } = "";

    /// <summary>Runs a script, and reads the start of what its program prints, within a time limit.</summary>
    /// <exception cref="LiveCaptureException">It fails, in the words of ssh or of that program.</exception>
    public T Begin<T>(string script, Func<Stream, T> read)
    {
        using var limit = new Timer(_ => Abort($"no answer in {StartLimit.TotalSeconds} seconds"), null, StartLimit, Timeout.InfiniteTimeSpan);
        try
        {
            Send(script);
            Tool = ReadToolName();
            return read(Output);
        }
        catch (IOException error)
        {
            string reason = Explain(error.Message);
            throw new LiveCaptureException(
                KindOf(reason), $"{_url}: {reason}", error)
            { IsUnreachable = reason.Contains("ssh: connect to host", StringComparison.Ordinal) };
        }
    }

    public void Send(string text)
    {
        try
        {
            _input.Write(Encoding.UTF8.GetBytes(text));
            _input.Flush();
        }
        catch (Exception error) when (error is IOException or ObjectDisposedException)
        {
            // It has ended, which its reader finds and explains.
        }
    }

    /// <summary>Makes the remote program tell its counts and end.</summary>
    public void EndInput()
    {
        try
        {
            _input.Dispose();
        }
        catch (IOException)
        {
            // It has ended already.
        }
    }

    /// <summary>Ends ssh, and so every read of its output.</summary>
    public void Abort(string reason)
    {
        lock (_lock)
        {
            if (_isDisposed)
                return;
            _abortReason ??= reason;
            _process.Kill();
        }
    }

    /// <summary>Waits a moment for ssh's end and last words. Null if it is still running, or was ended here.</summary>
    public int? AwaitExit()
    {
        lock (_lock)
        {
            if (_isDisposed || !_process.WaitForExit(ExitLimit))
                return null;
            _listener.Join(ExitLimit);
            return _abortReason is null ? _process.ExitCode : null;
        }
    }

    /// <summary>Why the output has ended or cannot be read.</summary>
    public string Explain(string seenHere) => (AwaitExit(), _abortReason, Report.LastWords) switch
    {
        (_, { } reason, _) => reason,
        (null, _, _) => seenHere,
        (_, _, { Length: > 0 } words) => words,
        (SshFailed, _, _) => "ssh has lost its connection",
        (var status, _, _) => $"{(Tool.Length > 0 ? Tool : "the remote shell")} ended with status {status}",
    };

    public void Dispose()
    {
        EndInput();
        Abort("it was closed");
        lock (_lock)
        {
            _isDisposed = true;
            _process.Dispose();
        }
    }

    private static ProcessStartInfo CommandFor(RemoteUrl url)
    {
        string[] arguments =
        [
            "-T", "-x", "-a", .. Settings.SelectMany(static setting => (string[])["-o", setting]),
            .. url.Port > 0 ? (string[])["-p", $"{url.Port}"] : [], .. url.User is { } user ? (string[])["-l", user] : [], "--", url.Host, "sh",
        ];

        // Ctrl+C and a service manager signal ssh too, which must outlive them to bring the last packets and counts.
        const string Shielded =
            "trap '' INT TERM HUP; command -v ssh >/dev/null && exec ssh \"$@\"; echo 'there is no ssh here; install the OpenSSH client' >&2; exit 127";
        ProcessStartInfo command =
            OperatingSystem.IsWindows() ? new("ssh", arguments) { CreateNewProcessGroup = true } : new("/bin/sh", ["-c", Shielded, "sh", .. arguments]);
        command.RedirectStandardInput = command.RedirectStandardOutput = command.RedirectStandardError = true;
        command.StandardErrorEncoding = Encoding.UTF8;
        return command;
    }

    private LiveErrorKind KindOf(string reason)
    {
        bool Says(params string[] phrases) => Array.Exists(phrases, phrase => reason.Contains(phrase, StringComparison.OrdinalIgnoreCase));
        return Says("permission", "not permitted", "Host key verification failed") ? LiveErrorKind.NoPermission
            : Says("no such device", "no interface", "no device named") ? LiveErrorKind.NoSuchInterface
            : _process is { HasExited: true, ExitCode: RemoteScript.NoProgram } ? LiveErrorKind.NotSupported
            : LiveErrorKind.Unavailable;
    }

    private string ReadToolName()
    {
        var line = new StringBuilder();
        for (int count = 0, next; count < LongestGreeting && (next = Output.ReadByte()) >= 0; count++)
        {
            if (next != '\n')
                line.Append((char)next);
            else if (line.ToString().Split(' ') is [RemoteScript.Mark, var tool])
                return tool;
            else
                line.Clear();
        }

        throw new IOException("the remote shell does not run the capture");
    }

    private void Listen(object? errors)
    {
        using var reader = (StreamReader)errors!;
        try
        {
            Report.ReadAll(reader);
        }
        catch (IOException)
        {
            // What it said until then is kept.
        }
    }
}
