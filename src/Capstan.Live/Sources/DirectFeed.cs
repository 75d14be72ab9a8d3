namespace Capstan.Live.Sources;

/// <summary>One source, read on the caller's thread with no copy.</summary>
internal sealed class DirectFeed(Progress progress, SourceContext context) : IPacketFeed
{
    private readonly SourceClock _clock = new(progress.Source, context);

    public PacketBatch? Read(TimeSpan wait, int limit)
    {
        try
        {
            PacketBatch? batch = progress.Source.Read(wait);
            batch?.Count = Math.Min(batch.Count, limit);
            progress.Delivered += batch?.Count ?? 0;
            if (batch is not null)
                _clock.Watch(batch);
            return batch;
        }
        catch (IOException error)
        {
            progress.Failure = error.Message;
            throw new LiveCaptureException(LiveErrorKind.Lost, $"{progress.Source.Name}: {error.Message}", error);
        }
    }

    public void Wake() => progress.Source.Wake();

    public void Stop()
    {
        context.Clock.NoteStop();
        progress.Source.Stop();
    }

    public void Dispose() => progress.Source.Dispose();
}
