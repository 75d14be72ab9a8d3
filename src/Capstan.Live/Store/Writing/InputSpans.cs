using Capstan.Live.Sources;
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

    /// <summary>The times between the inputs, and those after an input that could not be read to its end.</summary>
    public IEnumerable<(Period Period, string Reason)> Holes(LiveCapture capture)
    {
        foreach (Period hole in Reach.Between(_spans.Values).Where(static hole => Period.Minus(hole.To, hole.From) > LeastHole))
            yield return (hole, "no input covers this time");

        Period all = _spans.Values.Aggregate(Period.None, static (joined, span) => joined.Join(span));
        foreach ((LiveSource source, SourceStatistics counts) in capture.Context.Sources.Zip(capture.GetStatistics(TimeSpan.Zero)))
        {
            if (all.IsEmpty || counts.Failure is null || source is not StreamSource file)
                continue;
            long from = file.Declared is [{ Section: { } section }, ..] && _spans.TryGetValue(section, out Period span) ? span.To : all.From;
            yield return (all with { From = from }, $"{Path.GetFileName(file.Name)} was damaged: {counts.Failure}");
        }
    }
}
