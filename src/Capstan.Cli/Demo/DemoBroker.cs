using System.ComponentModel;
using System.Diagnostics;

namespace Capstan.Cli.Demo;

/// <summary>A nats-server of the demo's own, on a free loopback port.</summary>
internal sealed class DemoBroker : IDisposable
{
    private const string Listening = "Listening for client connections on ", Ready = "Server is ready";

    private readonly Process _process;
    private readonly TaskCompletionSource<bool> _isReady = new();
    private string? _address, _lastLine;

    public DemoBroker(string program, string folder)
    {
        // Port -1 lets the system choose.
        var start = new ProcessStartInfo(program, ["--addr", "127.0.0.1", "--port", "-1", "--jetstream", "--store_dir", folder]) { RedirectStandardError = true };
        try
        {
            _process = Process.Start(start)!;
        }
        catch (Win32Exception error)
        {
            throw new CommandException(SafeText.Escape($"cannot start {program}: {new Win32Exception(error.NativeErrorCode).Message}"));
        }

        _process.ErrorDataReceived += (_, line) => ReadLog(line.Data);
        _process.BeginErrorReadLine();
    }

    public static string FindProgram() => Programs.Find("nats-server", "/usr/sbin") ?? throw new CommandException(
        "this demo needs nats-server, which is not on the path\n"
        + "On Debian or Ubuntu: sudo apt install nats-server\n"
        + "Elsewhere, put the program from https://github.com/nats-io/nats-server/releases on the path.");

    /// <summary>Waits until it takes clients.</summary>
    public string AwaitUrl(TimeSpan patience) => _isReady.Task.Wait(patience) && _isReady.Task.Result && _address is not null
        ? $"nats://{_address}"
        : throw new CommandException(SafeText.Escape($"nats-server did not start: {_lastLine ?? "it said nothing"}"));

    public void Dispose()
    {
        _process.Kill(entireProcessTree: true);
        _process.WaitForExit();
        _process.Dispose();
    }

    private void ReadLog(string? line)
    {
        _lastLine = line ?? _lastLine;
        if (line?.Split(Listening) is [_, var address])
            _address = address.Trim();
        if (line is null || line.EndsWith(Ready, StringComparison.Ordinal))
            _isReady.TrySetResult(line is not null);
    }
}
