using System.Diagnostics;
using System.IO.Pipes;
using System.Runtime.InteropServices;

/// <summary>
/// Stands in for Wireshark and the console, inside the command's process under Wine. It obeys a file named "order", and then deletes it.
/// The runtime finds it by this name, outside any namespace.
/// </summary>
internal static partial class StartupHook
{
    private const string Order = "order";
    private const int ConsoleClosed = 2;

    private static FileStream? _held;

    public static void Initialize()
    {
        Obey();
        InBackground(static () =>
        {
            for (; ; Thread.Sleep(20))
                Obey();
        });
    }

    private static Thread InBackground(ThreadStart work)
    {
        var thread = new Thread(work) { IsBackground = true };
        thread.Start();
        return thread;
    }

    private static void Obey()
    {
        if (!File.Exists(Order))
            return;
        foreach (string line in File.ReadAllLines(Order))
        {
            switch (line.Split(' '))
            {
                case ["hold", var path]:
                    _held = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
                    break;
                case ["release"]:
                    _held!.Dispose();
                    break;
                case ["break"]:
                    InBackground(static () => _ = RunConsoleHandlers(1));
                    break;
                case ["close"]:
                    InBackground(CloseConsole);
                    break;
                case [var verb and ("feed" or "drain"), var name, var path]:
                    Serve(name, path, verb == "feed");
                    break;
                default:
                    throw new InvalidOperationException(line);
            }
        }

        File.Delete(Order);
    }

    /// <summary>Windows ends the process as soon as its handler returns.</summary>
    private static void CloseConsole()
    {
        using var self = Process.GetCurrentProcess();
        _ = RunConsoleHandlers(ConsoleClosed);
        self.Kill();
    }

    private static void Serve(string name, string path, bool feeds)
    {
        var pipe = new NamedPipeServerStream(name, feeds ? PipeDirection.Out : PipeDirection.In, 1, PipeTransmissionMode.Byte, PipeOptions.None, 1 << 16, 1 << 16);
        Thread server = InBackground(() =>
        {
            using (pipe)
            {
                using FileStream file = feeds ? File.OpenRead(path) : new FileStream(path, FileMode.Create, FileAccess.Write, FileShare.Read, bufferSize: 0);
                pipe.WaitForConnection();
                if (feeds)
                    file.CopyTo(pipe);
                else
                    pipe.CopyTo(file);
            }
        });
        AppDomain.CurrentDomain.ProcessExit += (_, _) => server.Join(TimeSpan.FromSeconds(10));
    }

    /// <summary>What the console starts on a new thread.</summary>
    [LibraryImport("kernelbase", EntryPoint = "CtrlRoutine")]
    private static partial int RunConsoleHandlers(nint controlEvent);
}
