using Capstan.Files.Index;

namespace Capstan.Reading.Indexing;

/// <summary>All that an index keeps of one batch. Any core can work it out.</summary>
internal sealed class BatchKeys(int granuleShift)
{
    public BatchExtent Extent { get; } = new();

    public KeyList Keys { get; } = new();

    /// <summary>Its first record in each granule.</summary>
    public List<Landing> Landings { get; } = [];

    public void Measure(PacketBatch batch)
    {
        Extent.Measure(batch);
        Keys.Clear();
        Landings.Clear();
        for (int first = 0, next; first < batch.Count; first = next)
        {
            next = batch.EndOfRun(first);
            AddRun(batch, LinkTypes.Normalize(batch.Interfaces[batch.Records[first].Interface].LinkType), batch.Records[first..next]);
        }
    }

    private void AddRun(PacketBatch batch, LinkType linkType, ReadOnlySpan<PacketRecord> records)
    {
        (byte[] buffer, long origin) = (batch.Buffer, batch.BufferOffset);
        long granuleEnd = Landings is [.., Landing last] ? EndOfGranule(last.Offset) : 0;
        foreach (ref readonly PacketRecord record in records)
        {
            if (origin + record.Start >= granuleEnd)
                granuleEnd = StartGranule(batch, record);
            if (!PacketKeys.TryAddOrdinary(linkType, buffer.AsSpan(record.DataStart, record.CapturedLength), Keys))
                PacketKeys.AddDecoded(linkType, batch.View(record), Keys);
        }
    }

    private long StartGranule(PacketBatch batch, in PacketRecord record)
    {
        long offset = batch.BufferOffset + record.Start;
        uint checksum = Fingerprint.Checksum(batch.Buffer.AsSpan(record.Start, Landing.CheckedLength));
        Landings.Add(new Landing(offset, batch.FirstNumber + record.Ordinal - 1, (ushort)checksum));
        Keys.Granule = (uint)(offset >> granuleShift) & KeyList.GranuleMask;
        return EndOfGranule(offset);
    }

    private long EndOfGranule(long offset) => ((offset >> granuleShift) + 1) << granuleShift;
}
