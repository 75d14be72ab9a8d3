using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Capstan.Analysis.Comparing;

/// <summary>A first pass through a capture point. It samples by hash, so that two surveys keep the same packets however their times differ.</summary>
internal sealed class Survey
{
    private const int SampleSize = 1 << 16;

    private readonly Openings _openings;

    public Survey(PointReader reader, Openings openings, long limit)
    {
        _openings = openings;
        for (long count = 0; count < limit && reader.ReadBatch() is { } batch; count += batch.Count)
        {
            Add(reader.Identity.Sightings);
            Depths = Depths.Least(reader.Identity.Seen);
            if (batch.Count > 0)
                Tick = Math.Max(Tick, (long)batch[0].Interface.NanosecondsPerTick);
        }

        (Damage, HasGap) = (reader.Damage, reader.HasGap);
    }

    /// <summary>The first sighting of each sampled packet.</summary>
    public Dictionary<ulong, (Sighting First, bool IsRepeated)> Sample { get; } = [];

    /// <summary>Every packet with a hash up to here is in the sample. Above it, only the openings are.</summary>
    public ulong HighestHash { get; private set; } = ulong.MaxValue;

    public Depths Depths { get; } = Depths.Whole;

    public CaptureFormatException? Damage { get; }

    public bool HasGap { get; }

    /// <summary>The nanoseconds in a tick of the clock.</summary>
    public long Tick { get; } = 1;

    public long Start { get; private set; } = long.MaxValue;

    public long End { get; private set; }

    public bool IsEmpty => Start > End;

    /// <summary>The most by which a packet is earlier than one before it.</summary>
    public long Disorder { get; private set; }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsSampled(ulong hash) => hash <= HighestHash || _openings.Contains(hash);

    private void Add(ReadOnlySpan<Sighting> sightings)
    {
        (long start, long end, long disorder) = (Start, End, Disorder);
        foreach (ref readonly Sighting sighting in sightings)
        {
            (start, end, disorder) = (Math.Min(start, sighting.Time), Math.Max(end, sighting.Time), Math.Max(disorder, end - sighting.Time));
            if (!IsSampled(sighting.Hash))
                continue;
            ref (Sighting First, bool IsRepeated) kept = ref CollectionsMarshal.GetValueRefOrAddDefault(Sample, sighting.Hash, out bool exists);
            kept = (exists ? kept.First : sighting, exists);
        }

        (Start, End, Disorder) = (start, end, disorder);

        // One step to the full size spares the doublings, the last of which would overshoot it.
        if (Sample.Count > SampleSize / 8)
            Sample.EnsureCapacity(SampleSize + (2 * PacketBatch.Capacity));
        if (Sample.Count <= SampleSize)
            return;
        HighestHash /= 2;
        foreach (ulong hash in Sample.Keys)
        {
            if (!IsSampled(hash))
                Sample.Remove(hash);
        }
    }
}
