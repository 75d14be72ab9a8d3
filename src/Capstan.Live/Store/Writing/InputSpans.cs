using Capstan.Live.Store.Folder;

namespace Capstan.Live.Store.Writing;

/// <summary>The time that each of the files that are taken in runs over. Between them nothing was recorded.</summary>
internal sealed class InputSpans
{
    /// <summary>The pieces of one capture are no further apart than its packets.</summary>
    private const long LeastHole = Period.Second;
    private const int MostInputs = 100_000;

    private readonly Dictionary<CaptureSection, Period> _spans = [];

    public long? StartOf(CaptureInterface? source) => source?.Section is { } section && _spans.TryGetValue(section, out Period span) ? span.From : null;

    public void Add(PacketBatch batch)
    {
        for (int start = 0, end; start < batch.Count; start = end)
        {
            end = batch.EndOfRun(start);
            if (batch.Interfaces[batch.Records[start].Interface].Section is not { } section || Period.Of(batch, batch.Records[start]) is not { } first)
                continue;
            if (_spans.TryGetValue(section, out Period span) || _spans.Count < MostInputs)
                _spans[section] = (span == default ? Period.None : span).Join(first).Join(Period.Of(batch, batch.Records[end - 1]) ?? first);
        }
    }

    public IEnumerable<Period> Holes() => Reach.Between(_spans.Values).Where(static hole => Period.Minus(hole.To, hole.From) > LeastHole);
}
