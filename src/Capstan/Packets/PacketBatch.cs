using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using Capstan.PcapNg;

namespace Capstan;

/// <summary>
/// One step through a capture: some metadata blocks, then the packets that follow them. Either part can be empty.
/// Handing whole batches from reader to selector to writer is the fastest way through a file, and loses nothing.
/// </summary>
/// <remarks>
/// A batch is borrowed until its source is read again. The next read can return the same object with other packets,
/// so keep packets with <see cref="PacketView.ToPacket"/>. Once its reader has ended, it throws <see cref="InvalidOperationException"/>.
/// </remarks>
public sealed class PacketBatch
{
    /// <summary>Few enough that the records and their packets stay in the processor's cache between stages.</summary>
    internal const int Capacity = 1024;

    /// <summary>The <see cref="BufferOffset"/> of a batch that is not a part of a file. It stays negative whatever position is added.</summary>
    internal const long NoOffset = long.MinValue;

    private bool _hasExpired;
    private PacketBatch? _lender;
    private long _lenderVersion;

    internal PacketBatch()
    {
    }

    /// <summary>The number of packets.</summary>
    public int Count
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            if (_hasExpired)
                ThrowStale();
            return HeldCount;
        }

        internal set => HeldCount = value;
    }

    /// <summary>The pcapng blocks other than packets that come just before the packets. The list is borrowed as the batch is; its blocks can be kept.</summary>
    public IReadOnlyList<PcapNgBlock> Blocks
    {
        get
        {
            ThrowIfStale();
            return BlockList;
        }
    }

    /// <summary>The section that the batch was read from; null if it has no single one.</summary>
    public CaptureSection? Section { get; internal set; }

    /// <summary>The <see cref="Count"/> for the batch's owner, to whom it never expires.</summary>
    internal int HeldCount { get; private set; }

    internal List<PcapNgBlock> BlockList { get; } = [];

    internal byte[] Buffer { get; set; } = [];

    internal PacketRecord[] RecordArray { get; set; } = new PacketRecord[Capacity];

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

    /// <summary>Whether it shows parts of a file that were read ahead, which do not follow one another.</summary>
    internal bool IsForked { get; set; }

    /// <summary>Set on a forked batch by a step that needs the packets before it, so that this part is read again in order.</summary>
    internal bool NeedsOrder { get; set; }

    /// <summary>Whether an index has picked out its few packets as the only ones nearby that may match a filter.</summary>
    internal bool IsPickedOut { get; set; }

    /// <summary>Null unless it is a part of a file that is being read in order.</summary>
    internal IReadAhead? ReadAhead { get; set; }

    /// <summary>Changes whenever the batch gets other packets or their bytes change. Removing packets leaves it alone.</summary>
    internal long Version { get; set; }

    /// <summary>The packet at a position in this batch, valid until the batch's source is read again.</summary>
    public PacketView this[int index]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            ThrowIfStale();
            return View(in RecordArray.AsSpan(0, HeldCount)[index]);
        }
    }

    /// <summary>Enumerates the packets. The enumerator and its packets are valid until the batch's source is read again.</summary>
    public Enumerator GetEnumerator()
    {
        ThrowIfStale();
        return new(this);
    }

    /// <summary>A copy of the pcapng block that holds a packet; null if the batch was not read from a pcapng file.</summary>
    public PacketBlock? GetBlock(int index)
    {
        ThrowIfStale();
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
        Renew();
        (Count, NeedsOrder) = (0, false);
        BlockList.Clear();
    }

    /// <summary>Starts another loan, which ends that of every view and enumerator.</summary>
    internal void Renew()
    {
        Version++;
        (_hasExpired, _lender) = (false, null);
    }

    /// <summary>Ends the loan with no other to follow.</summary>
    internal void Expire()
    {
        Version++;
        _hasExpired = true;
    }

    /// <summary>Notes that this batch shares the bytes of another, and so lasts no longer.</summary>
    internal void BorrowFrom(PacketBatch source) => (_lender, _lenderVersion) = source == this ? default : (source, source.Version);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal void ThrowIfStale()
    {
        if (_hasExpired)
            ThrowStale();
        for (PacketBatch batch = this; batch._lender is { } lender; batch = lender)
        {
            if (lender.Version != batch._lenderVersion)
                ThrowStale();
        }
    }

    [DoesNotReturn]
    internal static void ThrowStale() => throw new InvalidOperationException(
        "This packet or batch was borrowed, and its source has since been read again. Keep a packet with ToPacket() before the next read.");

    /// <summary>Enumerates the packets of a batch.</summary>
    public ref struct Enumerator
    {
        private readonly PacketBatch _batch;
        private readonly long _version;
        private int _index;

        internal Enumerator(PacketBatch batch)
        {
            _batch = batch;
            _version = batch.Version;
            _index = -1;
        }

        /// <summary>The current packet, valid until the batch's source is read again.</summary>
        public readonly PacketView Current
        {
            [MethodImpl(MethodImplOptions.AggressiveInlining)]
            get
            {
                if (_batch.Version != _version)
                    ThrowStale();
                return _batch.View(in _batch.RecordArray[_index]);
            }
        }

        /// <summary>Moves to the next packet.</summary>
        /// <exception cref="InvalidOperationException">The batch's source has been read again.</exception>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public bool MoveNext()
        {
            if (_batch.Version != _version)
                ThrowStale();
            return ++_index < _batch.HeldCount;
        }
    }
}
