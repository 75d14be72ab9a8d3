using System.Diagnostics;

namespace Capstan.Live.Store.Writing;

/// <summary>Passes a recorder's warnings and events on, one at a time, and holds back those that would come without end.</summary>
internal sealed class StoreLog(StoreOptions options)
{
    private static readonly TimeSpan WarningInterval = TimeSpan.FromMinutes(1), DeletionInterval = TimeSpan.FromSeconds(1);

    private readonly Lock _gate = new();
    private readonly Dictionary<string, long> _toldAt = [];
    private (HeldFile File, string Reason, int Count)? _untold;

    /// <summary>The system's words, without the path that .NET adds to them.</summary>
    public static string Describe(Exception error) => error switch
    {
        ArgumentOutOfRangeException => "File too large",
        UnauthorizedAccessException => "Permission denied",
        DirectoryNotFoundException => "the store's folder is gone",
        _ => error.Message.Split(" : '")[0],
    };

    public void Warn(CaptureWarningKind kind, string message)
    {
        lock (_gate)
            options.OnWarning?.Invoke(new CaptureWarning(kind, message));
    }

    /// <summary>At most one warning a minute for each topic.</summary>
    public void WarnSeldom(string topic, string message, CaptureWarningKind kind = CaptureWarningKind.Degraded)
    {
        lock (_gate)
        {
            if (IsDue(topic, WarningInterval))
                Warn(kind, message);
        }
    }

    public void Tell(string message)
    {
        lock (_gate)
            options.OnEvent?.Invoke(message);
    }

    public void Deleted(HeldFile file, string reason)
    {
        lock (_gate)
        {
            _untold = (file, reason, (_untold?.Count ?? 0) + 1);
            TellDeletions();
        }
    }

    /// <summary>One line a second tells of all the files that were deleted since the last.</summary>
    public void TellDeletions(bool atOnce = false)
    {
        lock (_gate)
        {
            if (_untold is not var (file, reason, count) || !(atOnce || IsDue("deletion", DeletionInterval)))
                return;
            _untold = null;
            Tell($"deleted {(count > 1 ? $"{count} files up to " : "")}{file.Name}, as {reason}");
        }
    }

    private bool IsDue(string topic, TimeSpan interval)
    {
        if (_toldAt.TryGetValue(topic, out long last) && Stopwatch.GetElapsedTime(last) < interval)
            return false;
        _toldAt[topic] = Stopwatch.GetTimestamp();
        return true;
    }
}
