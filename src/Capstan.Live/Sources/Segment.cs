using Capstan.PcapNg;

namespace Capstan.Live.Sources;

/// <summary>A stretch of one source's queue: metadata, then packets. The source appends while the merge reads what was published.</summary>
internal sealed class Segment
{
    public const int UsualLength = 256 << 10;
    private const int Capacity = 2 * PacketBatch.Capacity;

    private int _length;

    /// <summary>Only keeps the reads of <see cref="Warm"/> from being optimised away.</summary>
    public long Touched { get; private set; }

    public byte[] Buffer { get; private set; } = GC.AllocateUninitializedArray<byte>(UsualLength);

    public PacketRecord[] Records { get; } = new PacketRecord[Capacity];

    /// <summary>Each packet's place in the merge, which is its time in nanoseconds unless <see cref="SourceClock"/> doubts that, and when it arrived by the merge's clock.</summary>
    public (long Time, long Arrival)[] Times { get; } = new (long, long)[Capacity];

    public List<PcapNgBlock> Blocks { get; } = [];

    /// <summary>What the records' interface indexes mean.</summary>
    public CaptureInterface[] Interfaces { get; private set; } = [];

    public int Count { get; private set; }

    public void Reset(PacketBatch first)
    {
        (Count, _length, Interfaces) = (0, 0, first.Interfaces);
        Blocks.Clear();

        // One section is written for all sources, so theirs are left out.
        Blocks.AddRange(first.BlockList.Where(static block => block is not SectionHeaderBlock));
        int needed = Math.Max(UsualLength, SpanOf(first).Length);
        if (Buffer.Length < needed || Buffer.Length > 2 * needed)
            Buffer = GC.AllocateUninitializedArray<byte>(needed + (needed > UsualLength ? UsualLength / 4 : 0));
    }

    public bool CanAppend(PacketBatch batch) =>
        batch.BlockList.Count == 0 && batch.Interfaces == Interfaces && Count + batch.Count <= Capacity && SpanOf(batch).Length <= Buffer.Length - _length;

    public void Append(PacketBatch batch, long arrival, SourceClock? clock)
    {
        ReadOnlySpan<byte> bytes = SpanOf(batch);
        bytes.CopyTo(Buffer.AsSpan(_length));
        int count = Count, shift = batch.Count == 0 ? 0 : _length - batch.RecordArray[0].Start;
        foreach (ref readonly PacketRecord record in batch.Records)
        {
            Records[count] = record with { Start = record.Start + shift };

            // A packet without a time keeps its place after the one before it.
            long time = record.Kind == RecordKind.Simple ? long.MinValue : long.CreateSaturating(Interfaces[record.Interface].ToTimestamp(record.Ticks).UnixNanoseconds);
            Times[count++] = (time, arrival);
        }

        clock?.Judge(Times.AsSpan(Count..count));
        (Count, _length) = (count, _length + bytes.Length);
    }

    /// <summary>Brings some packets into the cache at once. With many sources the merge would otherwise wait for memory at each packet.</summary>
    public void Warm(int first, int end)
    {
        long sum = 0;
        for (int index = first; index < end; index++)
        {
            ref readonly PacketRecord record = ref Records[index];
            sum += Times[index].Time + (record.Length == 0 ? 0 : Buffer[record.Start] + Buffer[record.Start + record.Length - 1]);
        }

        Touched = sum;
    }

    private static ReadOnlySpan<byte> SpanOf(PacketBatch batch) =>
        batch.Records is [var first, ..] and [.., var last] ? batch.Buffer.AsSpan(first.Start, last.Start + last.Length - first.Start) : [];
}
