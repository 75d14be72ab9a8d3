namespace Capstan.Files;

/// <summary>Answers questions about the file behind a path, without opening it.</summary>
internal static class FilePaths
{
    /// <summary>Linux gives up after as many.</summary>
    private const int MostLinks = 40;

    /// <summary>Whether a path is a named pipe of Windows, <c>\\HOST\pipe\NAME</c>. Any question about one connects to it, and so uses it up.</summary>
    public static bool IsNamedPipe(string path) =>
        OperatingSystem.IsWindows() && path.Split(['\\', '/'], 5) is ["", "", [_, ..], var share, _] && share.Equals("pipe", StringComparison.OrdinalIgnoreCase);

    /// <summary>Whether there is a file, a device or a pipe. A named pipe is taken on trust.</summary>
    public static bool IsFile(string path) => IsNamedPipe(path) || File.Exists(path);

    public static bool IsFolder(string path) => !IsNamedPipe(path) && Directory.Exists(path);

    public static bool Exists(string path) => IsNamedPipe(path) || Path.Exists(path);

    /// <summary>Whether there is something with no length, as a pipe or a device is.</summary>
    public static bool IsEmptyOrPipe(string path) => IsNamedPipe(path) || new FileInfo(path) is { Exists: true, Length: 0 };

    /// <summary>The full path with the symbolic links in every part followed. The file need not exist.</summary>
    public static string Resolve(string path)
    {
        int linksLeft = MostLinks;
        return IsNamedPipe(path) ? path : Follow(Path.GetFullPath(path));

        string Follow(string full)
        {
            if (Path.GetDirectoryName(full) is not { } parent)
                return full;
            string folder = Follow(parent), joined = Path.Join(folder, Path.GetFileName(full));
            return LinkTarget(joined) is { } target && linksLeft-- > 0 ? Follow(Path.GetFullPath(target, folder)) : joined;
        }
    }

    /// <summary>Whether two paths lead to one name, so that replacing either replaces both. Hard links are two names.</summary>
    public static bool AreSame(string path, string other) =>
        path.Length > 0 && other.Length > 0 && string.Equals(Resolve(path), Resolve(other), OperatingSystem.IsLinux() ? StringComparison.Ordinal : StringComparison.OrdinalIgnoreCase);

    /// <summary>Whether two paths can be one file, also through a hard link or a mount. .NET tells a file's size and time, but not its identity.</summary>
    public static bool MayBeSame(string path, string other) =>
        Find(path) is { } file && Find(other) is { } otherFile
        && (file.FullName == otherFile.FullName || (file.Length, file.LastWriteTimeUtc) == (otherFile.Length, otherFile.LastWriteTimeUtc));

    /// <summary>The size of the file; 0 if there is none. It is 0 for a device too, and for a FIFO, whose opening would wait.</summary>
    public static long LengthOf(string path) => Find(path)?.Length ?? 0;

    private static FileInfo? Find(string path) => !IsNamedPipe(path) && File.Exists(path) && new FileInfo(Resolve(path)) is { Exists: true } file ? file : null;

    private static string? LinkTarget(string path)
    {
        try
        {
            return new FileInfo(path).LinkTarget;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // Whoever opens the path meets this too, and reports it.
            return null;
        }
    }
}
