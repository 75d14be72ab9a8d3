namespace Capstan.Analysis.Flows;

/// <summary>Gives captures to a tracker one after another, and keeps what casts doubt on its flows: stated gaps, drops and overlap in time.</summary>
internal sealed class FlowFeed
{
    /// <summary>A capture from several queues is a little out of order, also where it was rotated.</summary>
    private const long ToleratedOverlap = 100_000_000;

    private readonly FlowTracker _tracker;
    private readonly CaptureSummary _summary = new();
    private Timestamp? _lastTime;

    /// <summary>Starts with no capture.</summary>
    public FlowFeed(FlowTracker tracker) => _tracker = tracker ?? throw new ArgumentNullException(nameof(tracker));

    /// <summary>Called after each batch, as to flush an output when the next can be long in coming.</summary>
    public Action? OnBatch { get; set; }

    /// <inheritdoc cref="CaptureSummary.Gaps"/>
    public IReadOnlyList<CaptureGap> Gaps => _summary.Gaps;

    /// <summary>How many packets the captures state were dropped.</summary>
    public decimal Dropped => _summary.Interfaces.Sum(static source => (decimal?)source.Dropped) ?? 0;

    /// <summary>Whether a capture began over 0.1 s before the one before it ended. Such captures need merging first.</summary>
    public bool HasOverlap { get; private set; }

    /// <inheritdoc cref="FlowTracker.Add(CaptureReader, PacketSelector?)"/>
    public void Add(CaptureReader reader, PacketSelector? selector = null)
    {
        ArgumentNullException.ThrowIfNull(reader);
        selector ??= new();
        _summary.Add(reader, selector, () => Read(reader, selector));
    }

    private void Read(CaptureReader reader, PacketSelector selector)
    {
        Timestamp? earlierEnd = _lastTime;
        foreach (PacketBatch batch in _tracker.AddInSteps(reader, new PacketPipeline(selector)))
        {
            // A pcap file states neither gaps nor drops.
            if (batch.Section?.Format != CaptureFormat.Pcap)
                _summary.Add(batch);
            if (batch.Count > 0 && batch[0].HasTimestamp && batch[batch.Count - 1].HasTimestamp)
            {
                HasOverlap |= earlierEnd?.UnixNanoseconds - batch[0].Timestamp.UnixNanoseconds > ToleratedOverlap;
                (earlierEnd, _lastTime) = (null, batch[batch.Count - 1].Timestamp);
            }

            OnBatch?.Invoke();
        }
    }
}
