namespace Capstan.Files;

/// <summary>A file that is written under a temporary name and takes its real one when complete. A FIFO or a device is written in place.</summary>
internal sealed class OutputFile
{
    private const int CopyLength = 256 << 10;

    private readonly Lock _gate = new();
    private readonly bool _appends;
    private Func<string>? _nextPath;
    private string? _temporary;
    private bool _isDiscarded;

    private OutputFile(FileStream stream, string target, string? temporary, bool appends)
    {
        Stream = stream;
        Target = target;
        _temporary = temporary;
        _appends = appends;
    }

    public FileStream Stream { get; }

    public string Target { get; private set; }

    /// <summary>Opens a file that replaces nothing: it gets the first of some paths that is free at the moment when it needs a name.</summary>
    public static OutputFile OpenNew(Func<string> nextPath, bool inPlace)
    {
        string path = nextPath();
        if (!inPlace)
        {
            string temporary = TemporaryBeside(Path.GetFullPath(path));
            return new OutputFile(CreateNew(temporary), path, temporary, false) { _nextPath = nextPath };
        }

        for (; ; path = nextPath())
        {
            try
            {
                return new OutputFile(CreateNew(path), path, null, false);
            }
            catch (Exception error) when (IsTaken(path, error))
            {
                // Another writer was first.
            }
        }
    }

    public static string TemporaryBeside(string path) => Path.Join(Path.GetDirectoryName(path), $".capstan-{Path.GetRandomFileName()}.partial");

    /// <summary>Opens a path. Bytes for a file that is appended to are staged too, so the capture there is never left with half a record.</summary>
    public static OutputFile Open(string path, bool inPlace, bool appends, bool isPrivate = false)
    {
        path = Path.GetFullPath(path);

        // Windows spells NUL and named pipes so.
        if (path.Equals(@"\\.\NUL", StringComparison.OrdinalIgnoreCase) || FilePaths.IsNamedPipe(path))
            return new OutputFile(new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0), path, null, false);
        if (Directory.Exists(path))
            throw new IOException("it is a folder");

        UnixFileMode? mode = null;
        bool replaces = File.Exists(path);
        if (replaces)
        {
            var existing = new FileStream(path, FileMode.OpenOrCreate, FileAccess.Write, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
            if (!IsRegularFile(existing, path) || (inPlace && appends))
            {
                if (existing.CanSeek)
                    existing.Seek(0, SeekOrigin.End);
                return new OutputFile(existing, path, null, false);
            }

            mode = OperatingSystem.IsWindows() ? null : File.GetUnixFileMode(existing.SafeFileHandle);
            existing.Dispose();
            path = FilePaths.Resolve(path);
        }

        var options = new FileStreamOptions { Mode = FileMode.Create, Access = FileAccess.ReadWrite, Share = FileShare.ReadWrite | FileShare.Delete, BufferSize = 0 };
        if (inPlace)
            return new OutputFile(new FileStream(path, options), path, null, false);

        // A capture can be confidential, so its replacement is no more readable than it was, from the first byte.
        options.Mode = FileMode.CreateNew;
        mode = isPrivate ? PrivateFile.OwnerOnly : mode;
        if (mode is not null && !OperatingSystem.IsWindows())
            options.UnixCreateMode = mode;
        string temporary = TemporaryBeside(path);
        FileStream stream = isPrivate ? PrivateFile.Create(temporary, options.Share)
            : (replaces && OperatingSystem.IsWindows() ? PrivateFile.CreateLike(temporary, path, options.Share) : null) ?? new FileStream(temporary, options);
        if (mode is { } kept && !OperatingSystem.IsWindows())
            File.SetUnixFileMode(stream.SafeFileHandle, kept);
        return new OutputFile(stream, path, temporary, appends);
    }

    /// <summary>Writes the last bytes and commits. If that fails, what was staged is removed.</summary>
    public void CommitWith(ReadOnlySpan<byte> bytes)
    {
        try
        {
            Stream.Write(bytes);
            Commit();
        }
        catch (ArgumentOutOfRangeException error)
        {
            // This is how .NET reports the limit on a file's size.
            throw new IOException("file too large", error);
        }
        finally
        {
            Stream.Dispose();
            Discard();
        }
    }

    public void Commit()
    {
        lock (_gate)
        {
            if (_temporary is null || _isDiscarded)
                return;

            if (_appends)
            {
                AppendToTarget();
                Stream.Dispose();
                File.Delete(_temporary);
            }
            else
            {
                Stream.Dispose();
                if (_nextPath is null)
                    Rename(_temporary, Target);
                else
                    RenameToFree(_temporary, _nextPath);
            }

            _temporary = null;
        }
    }

    /// <summary>Removes what was staged. Any thread may call this, such as a signal handler's.</summary>
    public void Discard()
    {
        lock (_gate)
        {
            _isDiscarded = true;
            if (_temporary is not null)
                File.Delete(_temporary);
            _temporary = null;
        }
    }

    private static FileStream CreateNew(string path) =>
        new(path, FileMode.CreateNew, FileAccess.ReadWrite, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);

    private static bool IsTaken(string path, Exception error) => error is IOException or UnauthorizedAccessException && Path.Exists(path);

    /// <summary>Claims the name first, since on Unix a move that must not replace checks and renames in two steps.</summary>
    private void RenameToFree(string temporary, Func<string> nextPath)
    {
        string? first = Target;
        OutputFile claim = OpenNew(() => Interlocked.Exchange(ref first, null) ?? nextPath(), inPlace: true);
        claim.Stream.Dispose();
        Target = claim.Target;
        Rename(temporary, Target);
    }

    /// <summary>Moves a file onto another, which may be open for reading.</summary>
    public static void Rename(string temporary, string target)
    {
        try
        {
            File.Move(temporary, target, overwrite: true);
        }
        catch (UnauthorizedAccessException) when (OperatingSystem.IsWindows() && File.Exists(target))
        {
            // Windows moves nothing onto an open file, as the input can be, but lets that file step aside. With a backup, a failure halfway loses nothing.
            string backup = Path.ChangeExtension(temporary, "replaced");
            File.Move(target, backup);
            try
            {
                // File.Replace would give a private file the rights of the one that it replaces.
                File.Move(temporary, target);
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException)
            {
                File.Move(backup, target);
                throw;
            }

            File.Delete(backup);
        }
    }

    private static bool IsRegularFile(FileStream file, string path)
    {
        // These name an open descriptor, which renaming would cut off from whoever holds it.
        if (!file.CanSeek || path is "/dev/stdout" or "/dev/stderr" || path.StartsWith("/dev/fd/", StringComparison.Ordinal) || path.StartsWith("/proc/", StringComparison.Ordinal))
            return false;
        if (file.Length > 0)
            return true;

        // .NET does not tell a file's type, but a device refuses to be truncated.
        try
        {
            file.SetLength(0);
            return true;
        }
        catch (Exception error) when (error is IOException or ArgumentException)
        {
            return false;
        }
    }

    private void AppendToTarget()
    {
        using var target = new FileStream(Target, FileMode.Open, FileAccess.Write, FileShare.Read, bufferSize: 0);
        long length = target.Seek(0, SeekOrigin.End);
        try
        {
            Stream.Position = 0;
            Stream.CopyTo(target, CopyLength);
        }
        catch (Exception error) when (error is IOException or ArgumentOutOfRangeException)
        {
            target.SetLength(length);
            throw;
        }
    }
}
