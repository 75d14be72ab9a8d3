using System.Runtime.CompilerServices;
using Capstan.PcapNg;

namespace Capstan;

/// <summary>
/// One step through a capture: some metadata blocks, then the packets that follow them. Either part can be empty.
/// Handing whole batches from reader to selector to writer is the fastest way through a file, and loses nothing.
/// </summary>
/// <remarks>A batch is borrowed: the next read reuses it and its packets' bytes.</remarks>
public sealed class PacketBatch
{
    /// <summary>Few enough that the records and their packets stay in the processor's cache between stages.</summary>
    internal const int Capacity = 1024;

    /// <summary>The <see cref="BufferOffset"/> of a batch that is not a part of a file. It stays negative whatever position is added.</summary>
    internal const long NoOffset = long.MinValue;

    internal PacketBatch()
    {
    }

    /// <summary>The number of packets.</summary>
    public int Count { get; internal set; }

    /// <summary>The pcapng blocks other than packets that come just before the packets.</summary>
    public IReadOnlyList<PcapNgBlock> Blocks => BlockList;

    /// <summary>The section that the batch was read from; null if it has no single one.</summary>
    public CaptureSection? Section { get; internal set; }

    internal List<PcapNgBlock> BlockList { get; } = [];

    internal byte[] Buffer { get; set; } = [];

    internal PacketRecord[] RecordArray { get; } = new PacketRecord[Capacity];

    internal Span<PacketRecord> Records => RecordArray.AsSpan(0, Count);

    /// <summary>What <see cref="PacketRecord.Interface"/> indexes. Entries never change; only the first <see cref="InterfaceCount"/> are set.</summary>
    internal CaptureInterface[] Interfaces { get; set; } = [];

    internal int InterfaceCount { get; set; }

    /// <summary>The number of the packet whose <see cref="PacketRecord.Ordinal"/> is 0.</summary>
    internal long FirstNumber { get; set; }

    /// <summary>The file offset of the first byte of <see cref="Buffer"/>.</summary>
    internal long BufferOffset { get; set; }

    /// <summary>The part of <see cref="Buffer"/> that the blocks and packets were parsed from.</summary>
    internal Range Source { get; set; }

    /// <summary>Whether it comes from a part of a file that was read ahead, so that its packet numbers are not the true ones.</summary>
    internal bool IsForked { get; set; }

    /// <summary>Set on a forked batch by a step that needs the packets before it, so that this part is read again in order.</summary>
    internal bool NeedsOrder { get; set; }

    /// <summary>Null unless it is a part of a file that is being read in order.</summary>
    internal IReadAhead? ReadAhead { get; set; }

    /// <summary>Changes whenever the batch gets other packets or their bytes change. Removing packets leaves it alone.</summary>
    internal long Version { get; set; }

    /// <summary>The packet at a position in this batch, borrowed as the batch is.</summary>
    public PacketView this[int index] => View(in Records[index]);

    /// <summary>Enumerates the packets.</summary>
    public Enumerator GetEnumerator() => new(this);

    /// <summary>A copy of the pcapng block that holds a packet; null if the batch was not read from a pcapng file.</summary>
    public PacketBlock? GetBlock(int index)
    {
        ref PacketRecord record = ref Records[index];
        if (record.Kind is RecordKind.Pcap or RecordKind.Created || BufferOffset == NoOffset)
            return null;
        return new PacketBlock(new(Buffer.AsSpan(record.Start, record.Length + 4).ToArray(), Interfaces[record.Interface].ByteOrder))
        {
            Offset = BufferOffset + record.Start,
            Section = Section,
            Interface = Interfaces[record.Interface],
        };
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal PacketView View(scoped in PacketRecord record) =>
        new(Interfaces[record.Interface], new ReadOnlySpan<byte>(Buffer, record.Start, record.Length), record, FirstNumber + record.Ordinal, Math.Max(-1, BufferOffset + record.Start), this);

    /// <summary>The end of the run of records from <paramref name="start"/> that are on one interface.</summary>
    internal int EndOfRun(int start)
    {
        if (InterfaceCount == 1)
            return Count;

        ReadOnlySpan<PacketRecord> records = Records;
        int end = start + 1;
        while (end < records.Length && records[end].Interface == records[start].Interface)
            end++;
        return end;
    }

    internal void Clear()
    {
        Version++;
        (Count, NeedsOrder) = (0, false);
        BlockList.Clear();
    }

    /// <summary>Enumerates the packets of a batch.</summary>
    public ref struct Enumerator
    {
        private readonly PacketBatch _batch;
        private int _index;

        internal Enumerator(PacketBatch batch)
        {
            _batch = batch;
            _index = -1;
        }

        /// <summary>The current packet.</summary>
        public readonly PacketView Current
        {
            [MethodImpl(MethodImplOptions.AggressiveInlining)]
            get => _batch.View(in _batch.RecordArray[_index]);
        }

        /// <summary>Moves to the next packet.</summary>
        public bool MoveNext() => ++_index < _batch.Count;
    }
}
