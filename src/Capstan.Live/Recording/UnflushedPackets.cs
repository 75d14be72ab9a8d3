using Capstan.Live.Sources;

namespace Capstan.Live.Recording;

/// <summary>Remembers when the batches since the last flush were captured, to tell from what time a failed write loses packets.</summary>
internal sealed class UnflushedPackets(LiveCapture capture)
{
    /// <summary>For each batch: how many packets there were up to its end, and its first time.</summary>
    private readonly List<(long End, long Time)> _batches = [];

    private CaptureClock Clock => capture.Context.Clock;

    public void Add(long packetsBefore, PacketBatch batch)
    {
        if (batch.Count == 0)
            return;
        long time = CaptureClock.TimeOf(batch, batch.Records[0]);
        _batches.Add((packetsBefore + batch.Count, Clock.IsLive || time < 0 ? Math.Min(Math.Max(time, Clock.Start), Clock.Now) : time));
    }

    public void Clear() => _batches.Clear();

    /// <summary>A time before every packet that follows the first so many, with those that the sources never handed over.</summary>
    public Timestamp StartOfLoss(long held)
    {
        long first = _batches.Where(batch => batch.End > held).Select(static batch => batch.Time).DefaultIfEmpty((long)Clock.StoppedAt.UnixNanoseconds).Min();
        return new(Clock.IsLive ? Math.Max(first - (long)capture.Delay.TotalNanoseconds, Math.Min(first, Clock.Start)) : first);
    }
}
