using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Capstan.Live.Store.Writing;

/// <summary>Opens a file for one holder alone.</summary>
/// <remarks>On Unix, FileShare.None locks nothing in a program that sets System.IO.DisableFileLocking, as the command does.</remarks>
internal static partial class FileLock
{
    /// <exception cref="IOException">It cannot be locked. Its HResult is the system's error.</exception>
    public static SafeFileHandle Take(string path)
    {
        const int Exclusive = 2, WithoutWaiting = 4;
        SafeFileHandle file = File.OpenHandle(path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None);
        if (OperatingSystem.IsWindows() || Lock(file, Exclusive | WithoutWaiting) == 0)
            return file;

        int error = Marshal.GetLastPInvokeError();
        file.Dispose();
        throw new IOException($"it cannot be locked: {Marshal.GetPInvokeErrorMessage(error)}", error);
    }

    [LibraryImport("libc", EntryPoint = "flock", SetLastError = true)]
    [DefaultDllImportSearchPaths(DllImportSearchPath.SafeDirectories)]
    private static partial int Lock(SafeFileHandle file, int operation);
}
