using System.Collections.Concurrent;

namespace Capstan.Analysis.Comparing;

/// <summary>Joins a capture point's batches on a thread of its own, so that one that cannot be read in stripes is still hashed beside the other.</summary>
internal sealed class SightingFeed : IDisposable
{
    private const int Chunks = 4;

    private readonly BlockingCollection<SightingChunk> _filled = [];
    private readonly BlockingCollection<SightingChunk> _free = [];
    private readonly Task _reading;
    private SightingChunk? _lent;

    public SightingFeed(Func<PointReader> open)
    {
        for (int chunk = 0; chunk < Chunks; chunk++)
            _free.Add(new SightingChunk());
        _reading = Task.Factory.StartNew(Read, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);

        void Read()
        {
            try
            {
                using PointReader reader = open();
                Fill(reader);
            }
            finally
            {
                _filled.CompleteAdding();
            }
        }
    }

    /// <summary>The next sightings, valid until the next call; empty at the end.</summary>
    public SightingChunk Next()
    {
        if (_lent is not null)
            _free.Add(_lent);
        if (!_filled.TryTake(out _lent, Timeout.Infinite))
            _reading.GetAwaiter().GetResult();
        return _lent ?? new SightingChunk();
    }

    public void Dispose()
    {
        _free.CompleteAdding();
        Task.WaitAny(_reading);
        _free.Dispose();
        _filled.Dispose();
    }

    private void Fill(PointReader reader)
    {
        foreach (SightingChunk chunk in _free.GetConsumingEnumerable())
        {
            chunk.Clear();
            while (chunk.HasRoom && reader.ReadBatch() is not null)
            {
                reader.Identity.LookUpFlows();
                chunk.Add(reader.Identity);
            }

            bool isLast = chunk.HasRoom;
            if (!chunk.Sightings.IsEmpty)
                _filled.Add(chunk);
            if (isLast)
                return;
        }
    }
}
