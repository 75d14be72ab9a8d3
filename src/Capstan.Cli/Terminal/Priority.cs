using System.Runtime.InteropServices;

namespace Capstan.Cli.Terminal;

/// <summary>Lets a command give way to a recorder on the same machine.</summary>
internal static class Priority
{
    private const int Niceness = 10;

    /// <summary>Windows' mode for background work, which lowers the priority for the disk too.</summary>
    private const int BackgroundMode = 0x0010_0000;

    /// <summary>On Linux this holds for the calling thread and those that it starts later, and the priority for the disk follows it.</summary>
    public static void Lower() => _ = OperatingSystem.IsWindows() ? SetPriorityClass(process: -1, BackgroundMode) : Nice(Niceness);

    [DllImport("libc", EntryPoint = "nice")]
    [DefaultDllImportSearchPaths(DllImportSearchPath.SafeDirectories)]
    private static extern int Nice(int increment);

    [DllImport("kernel32")]
    [DefaultDllImportSearchPaths(DllImportSearchPath.System32)]
    private static extern int SetPriorityClass(nint process, int priority);
}
