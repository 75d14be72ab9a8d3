using System.Runtime.CompilerServices;
using Capstan.Files;

namespace Capstan;

public sealed partial class CaptureWriter
{
    /// <summary>Whether a callback has the writer, which must not finish the file by disposing it.</summary>
    private bool _isLent;

    /// <summary>Writes a file that appears only if <paramref name="write"/> returns. If it throws, an older file of that name stays as it was.</summary>
    /// <param name="path">The file, which may be the one that is being read. A pipe or a device gets the bytes as they are written.</param>
    /// <param name="write">Writes the capture, with a writer that lasts for the call. It can call <see cref="Abort"/> to leave no file.</param>
    /// <param name="options">How to write.</param>
    /// <exception cref="ArgumentException">The callback is <c>async</c>, or the options ask for <see cref="CaptureWriterOptions.WriteInPlace"/>.</exception>
    public static void WriteFile(string path, Action<CaptureWriter> write, CaptureWriterOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(write);

        // As an Action, an async lambda would return at its first await, and the file would be finished there.
        if (write.Method.IsDefined(typeof(AsyncStateMachineAttribute), inherit: false))
            throw new ArgumentException($"An async callback needs {nameof(WriteFileAsync)}.", nameof(write));

        using CaptureWriter writer = Lend(path, options);
        try
        {
            write(writer);
            writer.ThrowIfSpoiled();
        }
        catch
        {
            writer.Abort();
            throw;
        }
        finally
        {
            writer._isLent = false;
        }
    }

    /// <summary>Writes a file that appears only if the task of <paramref name="write"/> succeeds. Otherwise an older file of that name stays as it was.</summary>
    /// <param name="path">The file, which may be the one that is being read. A pipe or a device gets the bytes as they are written.</param>
    /// <param name="write">Writes the capture, with a writer that lasts until its task ends. It can call <see cref="Abort"/> to leave no file.</param>
    /// <param name="options">How to write.</param>
    /// <param name="cancellationToken">If it is cancelled before the callback's task ends, the file does not appear.</param>
    /// <exception cref="ArgumentException">The options ask for <see cref="CaptureWriterOptions.WriteInPlace"/>.</exception>
    public static async Task WriteFileAsync(
        string path, Func<CaptureWriter, Task> write, CaptureWriterOptions? options = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(write);
        cancellationToken.ThrowIfCancellationRequested();
        CaptureWriter writer = Lend(path, options);
        try
        {
            await write(writer).ConfigureAwait(false);
            cancellationToken.ThrowIfCancellationRequested();
            writer.ThrowIfSpoiled();
        }
        catch
        {
            writer.Abort();
            throw;
        }
        finally
        {
            writer._isLent = false;
            await writer.DisposeAsync().ConfigureAwait(false);
        }
    }

    private static CaptureWriter Lend(string path, CaptureWriterOptions? options)
    {
        if (options is { WriteInPlace: true })
            throw new ArgumentException($"A file that is written in place appears at once; use {nameof(Create)} for that.", nameof(options));
        CaptureWriter writer = Create(path, options);
        writer._isLent = true;
        return writer;
    }

    /// <summary>A callback that caught a failure must not make it look as if the file was written.</summary>
    private void ThrowIfSpoiled()
    {
        using WriterGuard.Turn turn = _guard.Enter();
        if (HasFailed && !_isAborted)
            throw new IOException("an earlier write failed");
    }
}
