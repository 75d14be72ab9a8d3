using System.Runtime.InteropServices;
using Capstan.Files;
using Capstan.Live.Store.Folder;
using Microsoft.Win32.SafeHandles;

namespace Capstan.Live.Store.Writing;

/// <summary>Writes a store's files. When the disk is full, it has the oldest deleted and tries again.</summary>
/// <param name="folder">The store.</param>
/// <param name="makeRoom">Deletes a file; false if there is none left.</param>
internal sealed partial class Disk(StoreFolder folder, Func<bool> makeRoom)
{
    private const int NoSpace = 28, LinuxQuota = 122, BsdQuota = 69;
    private const int WindowsDiskFull = unchecked((int)0x8007_0070), WindowsHandleDiskFull = unchecked((int)0x8007_0027);

    public StoreFolder Folder => folder;

    /// <summary>The bytes that are free, and that the file system has; null if it does not tell.</summary>
    public (long Free, long Total)? Space
    {
        get
        {
            try
            {
                var drive = new DriveInfo(folder.Path);
                return drive.TotalSize > 0 ? (drive.AvailableFreeSpace, drive.TotalSize) : null;
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
            {
                return null;
            }
        }
    }

    /// <summary>What a file takes of a disk with the usual blocks.</summary>
    public static long RoomOf(long length) => (length + 4095) & ~4095;

    public static SafeFileHandle Open(string path, FileMode mode) => File.OpenHandle(path, mode, FileAccess.ReadWrite, FileShare.ReadWrite | FileShare.Delete);

    /// <summary>Has the system put a file on the disk, if it still exists.</summary>
    public static void Sync(string path)
    {
        try
        {
            using SafeFileHandle file = Open(path, FileMode.Open);
            RandomAccess.FlushToDisk(file);
        }
        catch (IOException error) when (StoreFolder.IsMissing(error))
        {
            // Retention took it.
        }
    }

    /// <summary>The same for the names in a folder, which POSIX does not promise with the files. .NET opens no folder.</summary>
    public static void SyncFolder(string path)
    {
        if (OperatingSystem.IsWindows() || OpenForReading(path, flags: 0) is not (>= 0 and int descriptor))
            return;
        using var handle = new SafeFileHandle(descriptor, ownsHandle: true);
        RandomAccess.FlushToDisk(handle);
    }

    public SafeFileHandle Create(string path, FileMode mode)
    {
        while (true)
        {
            try
            {
                return Open(path, mode);
            }
            catch (IOException error) when (IsFull(error))
            {
                if (!makeRoom())
                    throw;
            }
        }
    }

    public void Write(SafeFileHandle file, ReadOnlySpan<byte> bytes, long offset)
    {
        while (true)
        {
            try
            {
                RandomAccess.Write(file, bytes, offset);
                return;
            }
            catch (IOException error) when (IsFull(error))
            {
                if (!makeRoom())
                    throw;
            }
        }
    }

    /// <summary>Gives a file its content in one step, so that no reader sees a part.</summary>
    public void Replace(string path, ReadOnlySpan<byte> bytes, bool syncs = false)
    {
        string partial = folder.StateFile($"{Path.GetFileName(path)}.partial");
        try
        {
            using (SafeFileHandle file = Create(partial, FileMode.Create))
            {
                Write(file, bytes, 0);
                if (syncs)
                    RandomAccess.FlushToDisk(file);
            }

            OutputFile.Rename(partial, path);
        }
        catch
        {
            File.Delete(partial);
            throw;
        }
    }

    private static bool IsFull(IOException error) =>
        error.HResult is NoSpace or WindowsDiskFull or WindowsHandleDiskFull || error.HResult == (OperatingSystem.IsLinux() ? LinuxQuota : BsdQuota);

    [LibraryImport("libc", EntryPoint = "open", StringMarshalling = StringMarshalling.Utf8)]
    [DefaultDllImportSearchPaths(DllImportSearchPath.SafeDirectories)]
    private static partial int OpenForReading(string path, int flags);
}
