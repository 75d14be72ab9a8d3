using System.Collections.Concurrent;

namespace Capstan.Analysis.Comparing;

/// <summary>Reads and hashes a capture point on a thread of its own.</summary>
internal sealed class SightingFeed : IDisposable
{
    private const int ChunkLength = 16 * PacketBatch.Capacity, Chunks = 4;

    private readonly BlockingCollection<ArraySegment<Sighting>> _filled = [];
    private readonly BlockingCollection<Sighting[]> _free = [];
    private readonly Task _reading;
    private Sighting[]? _lent;

    public SightingFeed(CapturePoint point, Depths depths, FlowNumbers flows, Alignment? correction, Action<long> onBytesRead)
    {
        for (int chunk = 0; chunk < Chunks; chunk++)
            _free.Add(new Sighting[ChunkLength]);
        _reading = Task.Factory.StartNew(Read, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);

        void Read()
        {
            try
            {
                using var reader = new PointReader(point, onBytesRead);
                Fill(reader, new PacketIdentity(depths, point.Name), new FlowNumbers.Cache(flows), correction);
            }
            finally
            {
                _filled.CompleteAdding();
            }
        }
    }

    /// <summary>The next sightings, valid until the next call; empty at the end.</summary>
    public ReadOnlySpan<Sighting> Next()
    {
        if (_lent is not null)
            _free.Add(_lent);
        if (!_filled.TryTake(out ArraySegment<Sighting> chunk, Timeout.Infinite))
            _reading.GetAwaiter().GetResult();
        _lent = chunk.Array;
        return chunk;
    }

    public void Dispose()
    {
        _free.CompleteAdding();
        Task.WaitAny(_reading);
        _free.Dispose();
        _filled.Dispose();
    }

    private void Fill(PointReader reader, PacketIdentity identity, FlowNumbers.Cache flows, Alignment? correction)
    {
        foreach (Sighting[] chunk in _free.GetConsumingEnumerable())
        {
            int count = 0;
            bool hasRoom = true;
            while (hasRoom && reader.ReadBatch() is { } batch)
            {
                identity.Describe(batch, chunk.AsSpan(count), flows);
                count += batch.Count;
                hasRoom = count + PacketBatch.Capacity <= ChunkLength;
            }

            for (int i = 0; correction is not null && i < count; i++)
                chunk[i].Time = correction.ToFirstClock(chunk[i].Time);
            if (count > 0)
                _filled.Add(new(chunk, 0, count));
            if (hasRoom)
                return;
        }
    }
}
