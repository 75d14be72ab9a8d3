using Capstan.Files;
using Capstan.Live.Local;
using Capstan.Live.Local.Linux;
using Capstan.Live.Remote;

namespace Capstan.Live.Sources;

/// <summary>Decides from their names what sources are, and opens them all at once.</summary>
internal static class SourceOpener
{
    public const string StandardInput = "standard input";

    /// <summary>Among several sources, a remote one that is unavailable starts with a gap, and a warning. Any other failure closes them all.</summary>
    public static async Task<LiveSource[]> OpenAllAsync(IEnumerable<string> names, SourceContext context, CancellationToken cancellationToken)
    {
        SourcePlan[] plans =
        [
            .. names.SelectMany(name => RemoteSources.Plan(name, context) ?? [new(name, () => OpenLocal(name, context))]).DistinctBy(static plan => plan.Url?.ToString() ?? plan.Name),
        ];
        if (plans.Length == 0)
            throw new ArgumentException("No source was named.", nameof(names));

        using var failure = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
        var obstacles = new LiveCaptureException?[plans.Length];
        Task<LiveSource?>[] openings = [.. plans.Select(OpenOne)];
        try
        {
            LiveSource?[] results = await Task.WhenAll(openings).ConfigureAwait(false);
            LiveSource[] opened = [.. results.OfType<LiveSource>()];
            LiveSource[] all = [.. plans.Select((plan, index) => obstacles[index] is { } error ? plan.Skip(error, opened, context) : results[index]).OfType<LiveSource>()];
            context.ReportMisfits(opened);

            // A stream is filtered here from the start.
            all = Array.ConvertAll(all, source => source.Interface is null ? source : new RefinedSource(source, context.Options));
            context.Sources = all;
            return all.Length > 0 ? all : throw new LiveCaptureException(LiveErrorKind.Unavailable, "none of the sources can be opened");
        }
        catch
        {
            foreach (Task<LiveSource?> opening in openings.Where(static opening => opening.IsCompletedSuccessfully))
                (await opening.ConfigureAwait(false))?.Dispose();
            throw;
        }

        async Task<LiveSource?> OpenOne(SourcePlan plan, int index)
        {
            try
            {
                return await OpenAsync(plan.Open, failure.Token).ConfigureAwait(false);
            }
            catch (LiveCaptureException error) when ((plans.Length > 1 || plan.IsAwaitedAlone(context)) && plan.CanBeSkippedFor(error))
            {
                obstacles[index] = error;
                return null;
            }
            catch
            {
                EndOtherWaits();
                throw;
            }
        }

        // At once, so that a caller who blocks needs no thread of the pool.
        void EndOtherWaits() => failure.Cancel();
    }

    /// <summary>Opening blocks, for a FIFO until it has a writer, so it runs on a thread of its own. What opens too late is closed again.</summary>
    private static async Task<LiveSource> OpenAsync(Func<LiveSource> open, CancellationToken cancellationToken)
    {
        Task<LiveSource> opening = Task.Factory.StartNew(open, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        try
        {
            return await opening.WaitAsync(cancellationToken).ConfigureAwait(false);
        }
        catch (OperationCanceledException)
        {
            _ = opening.ContinueWith(static late => late.Result.Dispose(), CancellationToken.None, TaskContinuationOptions.OnlyOnRanToCompletion, TaskScheduler.Default);
            throw;
        }
    }

    private static LiveSource OpenLocal(string name, SourceContext context)
    {
        if (name == "-")
            return new PipeSource(StandardInput, Console.OpenStandardInput(), isFifo: false, context);

        // A bare word is an interface if one has that name. Windows' own names have backslashes, but are no files.
        bool isPath = name.AsSpan().ContainsAny('/', Path.DirectorySeparatorChar) || (FilePaths.IsFile(name) && !LocalInterfaces.Exists(name));
        if (isPath && !name.StartsWith(@"\Device\", StringComparison.OrdinalIgnoreCase))
            return OpenPath(name, context);

        // "any" is always there, and follows interfaces as they come and go.
        return context.Options.WaitForSources && name != LinuxLink.AnyName ? WatchedInterface.Open(name, context) : LocalInterfaces.Open(name, context);
    }

    private static LiveSource OpenPath(string path, SourceContext context)
    {
        FileStream file = OpenFile(path);
        if (file.CanSeek)
            return new StreamSource(path, file, context);

        // A pipe that is known only by its descriptor gets no second writer.
        bool isDescriptor = Path.GetFullPath(path) is var full
            && (full == "/dev/stdin" || full.StartsWith("/dev/fd/", StringComparison.Ordinal) || full.StartsWith("/proc/", StringComparison.Ordinal));
        return new PipeSource(path, file, isFifo: !isDescriptor && !OperatingSystem.IsWindows(), context);
    }

    private static FileStream OpenFile(string path)
    {
        try
        {
            return new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw error switch
            {
                FileNotFoundException or DirectoryNotFoundException => new LiveCaptureException(LiveErrorKind.NoSuchInterface, $"there is no file named '{path}'", error),
                _ when FilePaths.IsFolder(path) => new LiveCaptureException(LiveErrorKind.NotSupported, $"{path} is a folder", error),
                _ => new LiveCaptureException(error is IOException ? LiveErrorKind.Unavailable : LiveErrorKind.NoPermission, error.Message, error),
            };
        }
    }
}
