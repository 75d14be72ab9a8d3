namespace Capstan.Reading;

/// <summary>Two bounds made into instants. It includes <paramref name="From"/> and not <paramref name="To"/>.</summary>
internal sealed record TimeWindow(Timestamp From, Timestamp To)
{
    public static TimeWindow Resolve(TimeBound? from, TimeBound? to, Timestamp origin) =>
        new(from?.Resolve(origin) ?? new Timestamp(Int128.MinValue), to?.Resolve(origin) ?? new Timestamp(Int128.MaxValue));

    /// <summary>The times of a batch's packets.</summary>
    public static TimeExtent Measure(PacketBatch batch) => Measure(batch, out _);

    public bool Misses(TimeExtent times) => times.Latest < From || times.Earliest >= To;

    /// <summary>Removes the packets outside the window, and returns the times that the batch had before. Any thread may call it.</summary>
    public TimeExtent Apply(PacketBatch batch)
    {
        TimeExtent times = Measure(batch, out bool allHaveTimes);
        if (times.IsEmpty || Misses(times))
            batch.Count = 0;
        else if (!allHaveTimes || times.Earliest < From || times.Latest >= To)
            KeepEach(batch);
        return times;
    }

    /// <summary>Ticks of one interface are in the order of their times, so only the ends of each run are converted.</summary>
    private static TimeExtent Measure(PacketBatch batch, out bool allHaveTimes)
    {
        TimeExtent times = TimeExtent.None;
        allHaveTimes = true;
        ReadOnlySpan<PacketRecord> records = batch.Records;
        for (int next = 0; next < records.Length;)
        {
            int first = next;
            (ulong least, ulong most) = (ulong.MaxValue, 0);
            for (; next < records.Length && records[next].Interface == records[first].Interface; next++)
            {
                if (records[next].Kind == RecordKind.Simple)
                    allHaveTimes = false;
                else
                    (least, most) = (Math.Min(least, records[next].Ticks), Math.Max(most, records[next].Ticks));
            }

            if (least > most)
                continue;

            CaptureInterface source = batch.Interfaces[records[first].Interface];
            Timestamp earliest = source.ToTimestamp(least);
            times = times.Join(new(earliest, most == least ? earliest : source.ToTimestamp(most)));
        }

        return times;
    }

    private void KeepEach(PacketBatch batch)
    {
        (Timestamp from, Timestamp to) = (From, To);
        int kept = 0;
        foreach (ref readonly PacketRecord record in batch.Records)
        {
            Timestamp time = batch.Interfaces[record.Interface].ToTimestamp(record.Ticks);
            if (record.Kind != RecordKind.Simple && time >= from && time < to)
                batch.RecordArray[kept++] = record;
        }

        batch.Count = kept;
    }
}
