using System.Runtime.InteropServices;
using System.Text;
using Capstan.Files;

namespace Capstan.Cli.Terminal;

/// <summary>Standard error for a command that runs for days. Each line starts with the time, and no caller waits for it or fails with it.</summary>
internal sealed class ServiceLog
{
    private readonly Action<string> _add;

    private ServiceLog(Action<string> add) => _add = add;

    /// <summary>It lasts until the process ends, which waits a moment for the last lines.</summary>
    public static ServiceLog Open()
    {
        Stream error = HasStandardError() ? Console.OpenStandardError() : Stream.Null;
        var lines = new BackgroundLog(line => Write(error, line), static line => $"{Messages.Now} {line}");
        AppDomain.CurrentDomain.ProcessExit += (_, _) => lines.Dispose();
        return new(lines.Add);
    }

    public void Add(string line) => _add(line);

    private static void Write(Stream error, string line)
    {
        try
        {
            error.Write(Encoding.UTF8.GetBytes($"{line}\n"));
        }
        catch (Exception refusal) when (FileErrors.IsFailedWrite(refusal))
        {
            // The next line is tried again, as the log may have room by then.
        }
    }

    /// <summary>If it was closed, its number now belongs to a file or pipe of this process. Those are marked close-on-exec, and nothing inherited is.</summary>
    private static bool HasStandardError()
    {
        const int StandardError = 2, GetFlags = 1;
        return OperatingSystem.IsWindows() || Control(StandardError, GetFlags) == 0;
    }

    [DllImport("libc", EntryPoint = "fcntl")]
    private static extern int Control(int descriptor, int command);
}
