using System.Diagnostics;

namespace Capstan.Tests.Live;

/// <summary>A command that is still running, with all that it has printed on either stream.</summary>
internal sealed class RunningCommand : IDisposable
{
    private readonly Process _process;
    private readonly Thread[] _readers;
    private readonly List<string> _lines = [];

    public RunningCommand(Process process)
    {
        _process = process;
        _readers = [new(() => Collect(process.StandardOutput)), new(() => Collect(process.StandardError))];
        Array.ForEach(_readers, reader => reader.Start());
    }

    public string Said
    {
        get
        {
            lock (_lines)
                return string.Join('\n', _lines);
        }
    }

    public void Await(string text)
    {
        Wait.Until(() => Said.Contains(text, StringComparison.Ordinal) || Array.TrueForAll(_readers, reader => !reader.IsAlive), text);
        Assert.True(Said.Contains(text, StringComparison.Ordinal), Said);
    }

    /// <summary>What Ctrl+C does, if it leads a process group.</summary>
    public void InterruptGroup() => new Tool("bash").Run("-c", $"kill -INT -- -{_process.Id}").Expect(0);

    public void Kill() => _process.Kill();

    public string Expect(int exitCode)
    {
        Assert.True(_process.WaitForExit(Tool.Patience), Said);
        Array.ForEach(_readers, reader => reader.Join());
        Assert.True(_process.ExitCode == exitCode, $"Exit code {_process.ExitCode}: {Said}");
        return Said;
    }

    public void Dispose()
    {
        _process.Kill(entireProcessTree: true);
        Array.ForEach(_readers, reader => reader.Join());
        _process.Dispose();
    }

    private void Collect(StreamReader stream)
    {
        while (stream.ReadLine() is { } line)
        {
            lock (_lines)
                _lines.Add(line);
        }
    }
}
