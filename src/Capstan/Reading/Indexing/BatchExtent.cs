using Capstan.Files.Index;

namespace Capstan.Reading.Indexing;

/// <summary>What an index keeps of a batch's packets, which any core can work out.</summary>
internal sealed class BatchExtent
{
    public TimeExtent Times { get; private set; }

    /// <inheritdoc cref="Stretch.LongestRecord"/>
    public uint LongestRecord { get; private set; }

    public void Measure(PacketBatch batch)
    {
        (Times, LongestRecord) = (TimeExtent.None, 0);
        for (int first = 0, next; first < batch.Count; first = next)
        {
            next = batch.EndOfRun(first);
            Widen(batch.Interfaces[batch.Records[first].Interface], batch.Records[first..next]);
        }
    }

    private void Widen(CaptureInterface clock, ReadOnlySpan<PacketRecord> records)
    {
        (ulong least, ulong most, uint longest) = (ulong.MaxValue, 0, LongestRecord);
        foreach (ref readonly PacketRecord record in records)
        {
            // The pcap parser holds a huge packet's original length to the limit too.
            longest = Math.Max(longest, Math.Max((uint)record.Length + 4, record.CapturedLength > PcapHeader.UsualMaxSnapLength ? record.OriginalLength : 0));
            if (record.Kind != RecordKind.Simple)
                (least, most) = (Math.Min(least, record.Ticks), Math.Max(most, record.Ticks));
        }

        LongestRecord = longest;
        if (least <= most)
            Times = Times.Join(new(clock.ToTimestamp(least), clock.ToTimestamp(most)));
    }
}
