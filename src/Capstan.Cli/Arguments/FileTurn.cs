using System.Collections.Concurrent;
using System.Runtime.ExceptionServices;
using Capstan.Cli.Terminal;
using Capstan.Files;

namespace Capstan.Cli.Arguments;

/// <summary>One file's place in a job. The file may be read ahead on another core, and all that the user sees of it then waits for its turn.</summary>
internal sealed class FileTurn(string path)
{
    /// <summary>A longer plain file has all the cores to itself. A shorter file of any kind is done before a progress bar would show.</summary>
    private const long LongestSmallFile = 16 << 20;

    /// <summary>Null unless the file is read ahead.</summary>
    private ConcurrentQueue<Action>? _waiting;
    private volatile Func<long>? _bytesRead;

    public string Path => path;

    /// <summary>Does the work for each file, on all cores, and gives the results in order.</summary>
    public static IEnumerable<T> Map<T>(string[] paths, Func<FileTurn, T> work) =>
        paths.Length < 2 || Environment.ProcessorCount == 1 ? paths.Select(path => work(new FileTurn(path))) : MapAhead(paths, work);

    /// <summary>Runs a step that prints, or that changes what the files share.</summary>
    public void Do(Action step)
    {
        if (_waiting is null)
            step();
        else
            _waiting.Enqueue(step);
    }

    /// <summary>Does the reading, with a progress bar if it is long.</summary>
    public void Read(long? length, Func<long> bytesRead, Action work)
    {
        _bytesRead = bytesRead;
        try
        {
            ProgressBar.While(System.IO.Path.GetFileName(path), _waiting is null ? length : null, bytesRead, work);
        }
        finally
        {
            _bytesRead = null;
        }
    }

    private static IEnumerable<T> MapAhead<T>(string[] paths, Func<FileTurn, T> work)
    {
        ConcurrentDictionary<string, FileTurn> running = [];
        using IEnumerator<(FileTurn Turn, T? Result)> ahead = new PacketPipeline().MapFiles(paths, ReadAhead).GetEnumerator();
        foreach (string path in paths)
        {
            long? length = !Console.IsErrorRedirected && LengthOf(path) is > LongestSmallFile and long large ? large : null;
            ProgressBar.While(System.IO.Path.GetFileName(path), length, () => running.GetValueOrDefault(path)?._bytesRead?.Invoke() ?? 0, () => ahead.MoveNext());
            (FileTurn turn, T? result) = ahead.Current;
            foreach (Action step in turn._waiting ?? [])
                step();
            yield return turn._waiting is null ? work(turn) : result!;
        }

        (FileTurn, T?) ReadAhead(string path)
        {
            var turn = new FileTurn(path);
            if (LengthOf(path) is not (> 0 and long length) || (length > LongestSmallFile && !HasCompressedName(path)))
                return (turn, default);

            turn._waiting = new();
            running[path] = turn;
            try
            {
                return (turn, work(turn));
            }
            catch (Exception error) when (error is not OutOfMemoryException)
            {
                turn.Do(ExceptionDispatchInfo.Capture(error).Throw);
                return (turn, default);
            }
            finally
            {
                running.TryRemove(path, out _);
            }
        }
    }

    private static bool HasCompressedName(string path) => System.IO.Path.GetExtension(path).ToUpperInvariant() is ".GZ" or ".ZST" or ".ZSTD" or ".LZ4";

    /// <summary>0 for a pipe or a device, which must not be opened before its turn, and for what cannot be looked at.</summary>
    private static long LengthOf(string path)
    {
        try
        {
            FileInfo? file = path is "-" or "" || FilePaths.IsNamedPipe(path) ? null : new FileInfo(path);
            if (file is { Exists: true } && file.Attributes.HasFlag(FileAttributes.ReparsePoint))
                file = file.ResolveLinkTarget(returnFinalTarget: true) as FileInfo;
            return file is { Exists: true } ? file.Length : 0;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return 0;
        }
    }
}
