using System.Buffers;
using System.Runtime.InteropServices;

namespace Capstan.Reading.Scanning;

/// <summary>Keeps the packets themselves, packed. Handing over puts each back at its old place in a buffer, from which its file offset follows.</summary>
/// <param name="target">The batch to hand over, which all harvests of one reader share.</param>
internal sealed class PacketHarvest(PacketBatch target) : Harvest
{
    private readonly List<Kept> _batches = [];
    private readonly List<PacketRecord> _records = [];
    private readonly ArrayBufferWriter<byte> _bytes = new();

    public override void Clear()
    {
        _batches.Clear();
        _records.Clear();
        _bytes.ResetWrittenCount();
    }

    public override void Add(PacketBatch batch, Progress reached)
    {
        if (batch.Count == 0)
            return;

        _batches.Add(new Kept(batch.Count, batch.FirstNumber, batch.BufferOffset, batch.Buffer.Length, batch.Section, batch.Interfaces, batch.InterfaceCount, reached));
        _records.AddRange(batch.Records);
        for (ReadOnlySpan<PacketRecord> rest = batch.Records; !rest.IsEmpty;)
            _bytes.Write(batch.Buffer.AsSpan(TakeRun(ref rest)));
    }

    public override IEnumerable<(PacketBatch Batch, Progress Reached)> HandOver()
    {
        (int records, int bytes) = (0, 0);
        foreach (Kept kept in _batches)
        {
            bytes += Restore(kept, CollectionsMarshal.AsSpan(_records).Slice(records, kept.Count), _bytes.WrittenSpan[bytes..]);
            records += kept.Count;
            yield return (target, kept.Reached);
        }
    }

    /// <summary>Removes the leading records that lie side by side, and returns where their bytes are.</summary>
    private static Range TakeRun(ref ReadOnlySpan<PacketRecord> records)
    {
        (int start, int end, int count) = (records[0].Start, records[0].Start, 0);
        for (; count < records.Length && records[count].Start == end; count++)
            end += records[count].Length + (records[count].Kind == RecordKind.Pcap ? 0 : sizeof(uint));
        records = records[count..];
        return start..end;
    }

    /// <summary>Returns how many of the packed bytes it used.</summary>
    private int Restore(Kept kept, ReadOnlySpan<PacketRecord> records, ReadOnlySpan<byte> packed)
    {
        target.Clear();
        if (target.Buffer.Length < kept.BufferLength)
            target.Buffer = new byte[kept.BufferLength];
        (target.Count, target.FirstNumber, target.BufferOffset) = (kept.Count, kept.FirstNumber, kept.BufferOffset);
        (target.Section, target.Interfaces, target.InterfaceCount) = (kept.Section, kept.Interfaces, kept.InterfaceCount);
        records.CopyTo(target.RecordArray);

        int used = 0;
        while (!records.IsEmpty)
        {
            Span<byte> run = target.Buffer.AsSpan(TakeRun(ref records));
            packed.Slice(used, run.Length).CopyTo(run);
            used += run.Length;
        }

        return used;
    }

    private readonly record struct Kept(
        int Count, long FirstNumber, long BufferOffset, int BufferLength, CaptureSection? Section, CaptureInterface[] Interfaces, int InterfaceCount, Progress Reached);
}
