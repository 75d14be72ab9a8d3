namespace Capstan.Packets;

/// <summary>Passes each distinct warning on once.</summary>
internal sealed class WarningLog(Action<CaptureWarning>? listener)
{
    private readonly HashSet<string> _topics = [];
    private readonly List<CaptureWarning> _warnings = [];

    public IReadOnlyList<CaptureWarning> Warnings => _warnings;

    /// <summary>Reports a warning unless one on the same topic came before. The message is the topic unless one is given.</summary>
    public void Add(CaptureWarningKind kind, string message, string? topic = null)
    {
        if (!_topics.Add(topic ?? message))
            return;
        _warnings.Add(new CaptureWarning(kind, message));
        listener?.Invoke(_warnings[^1]);
    }
}
