using System.Runtime.CompilerServices;
using Capstan.PcapNg;

namespace Capstan.Packets;

/// <summary>Fills one reused batch with copies of packets, for a source that is not a single file. Packets are numbered from 1 as they are added.</summary>
internal sealed class BatchBuilder
{
    /// <summary>A power of two that is more than a batch holds.</summary>
    public const int PickStride = 2 * PacketBatch.Capacity;

    /// <summary>Enough to make a batch worth handing on, and little enough to stay in the cache.</summary>
    private const int FullLength = 192 << 10;

    private readonly Dictionary<CaptureInterface, int> _indexes = [];
    private int _length;
    private long _packetsBefore, _added;

    public BatchBuilder() => Batch = new() { Buffer = GC.AllocateUninitializedArray<byte>(FullLength + (8 << 10)), BufferOffset = PacketBatch.NoOffset, FirstNumber = 1 };

    public PacketBatch Batch { get; }

    /// <summary>Whether the batch must be handed on before the next packet.</summary>
    public bool IsFull => Batch.Count == PacketBatch.Capacity || _length >= FullLength;

    public bool IsEmpty => Batch.Count == 0 && Batch.BlockList.Count == 0;

    /// <summary>Starts the next batch. Interfaces keep their indexes.</summary>
    public void Clear()
    {
        Batch.Clear();
        (_packetsBefore, _added, _length) = (_packetsBefore + _added, 0, 0);
        Batch.FirstNumber = _packetsBefore + 1;
    }

    /// <summary>What a record's <see cref="PacketRecord.Interface"/> must be for an interface, which is added if it is new.</summary>
    public int IndexOf(CaptureInterface source)
    {
        if (_indexes.TryGetValue(source, out int index))
            return index;

        if (Batch.InterfaceCount == Batch.Interfaces.Length)
            Batch.Interfaces = [.. Batch.Interfaces, .. new CaptureInterface[Batch.InterfaceCount + 1]];
        Batch.Interfaces[Batch.InterfaceCount] = source;
        return _indexes[source] = Batch.InterfaceCount++;
    }

    /// <summary>A batch's blocks come before its packets, so hand on the packets that are in it first.</summary>
    public void Add(PcapNgBlock block) => Batch.BlockList.Add(Batch.Count == 0 ? block : throw new InvalidOperationException("A block cannot follow a batch's packets."));

    /// <summary>Copies a record as it is stored, with its options, which stay in their byte order. Returns the copy, which can still be changed.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref PacketRecord Add(int interfaceIndex, ReadOnlySpan<byte> buffer, scoped in PacketRecord record)
    {
        ref PacketRecord copy = ref Append(interfaceIndex, record);
        ShortCopy.Copy(buffer, record.Start, record.Length, Batch.Buffer.AsSpan(copy.Start));
        return ref copy;
    }

    /// <summary>Copies packets of batches that number their interfaces as this one does, until it is full. Returns how many.</summary>
    /// <param name="sources">The batches.</param>
    /// <param name="picks">For each packet, the index of its batch times <see cref="PickStride"/>, plus its position there.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Gather(PacketBatch[] sources, ReadOnlySpan<int> picks)
    {
        int taken = 0;
        while (taken < picks.Length && !IsFull)
        {
            PacketBatch source = sources[picks[taken] / PickStride];
            ref PacketRecord record = ref source.RecordArray[picks[taken] % PickStride];
            Add(record.Interface, source.Buffer, record);
            taken++;
            if (record.Length <= ShortCopy.Chunk)
                taken += GatherShort(sources, picks[taken..]);
        }

        return taken;
    }

    /// <summary>Adds a packet, and returns the room for its data. The options are encoded as in pcapng, in the interface's byte order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<byte> Add(int interfaceIndex, ulong ticks, int capturedLength, uint originalLength, scoped ReadOnlySpan<byte> options = default, RecordKind kind = RecordKind.Created)
    {
        int length = options.IsEmpty ? capturedLength : Padding.RoundUp(capturedLength) + options.Length;
        int start = Append(interfaceIndex, new() { Ticks = ticks, Length = length, CapturedLength = capturedLength, OriginalLength = originalLength, Kind = kind }).Start;
        if (!options.IsEmpty)
            options.CopyTo(Batch.Buffer.AsSpan(start + length - options.Length));
        return Batch.Buffer.AsSpan(start, capturedLength);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref PacketRecord Append(int interfaceIndex, scoped in PacketRecord record)
    {
        if (Batch.Buffer.Length - _length - ShortCopy.Chunk < record.Length)
            Grow(record.Length);

        ref PacketRecord copy = ref Batch.RecordArray[Batch.Count++];
        copy = record;
        (copy.Start, copy.Interface, copy.Ordinal) = (_length, interfaceIndex, (ushort)_added++);
        _length += record.Length;
        return ref copy;
    }

    /// <summary>The per-packet loop. It stops at a packet that needs a call to be copied, and so keeps its state in registers.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private int GatherShort(PacketBatch[] sources, ReadOnlySpan<int> picks)
    {
        Span<PacketRecord> copies = Batch.RecordArray.AsSpan(Batch.HeldCount, Math.Min(picks.Length, PacketBatch.Capacity - Batch.HeldCount));
        byte[] target = Batch.Buffer;
        int length = _length, count = 0;
        for (; count < copies.Length && length < FullLength; count++)
        {
            uint pick = (uint)picks[count];
            PacketBatch source = sources[pick / PickStride];
            ref PacketRecord record = ref source.RecordArray[pick % PickStride];
            byte[] bytes = source.Buffer;
            if (record.Length > ShortCopy.Chunk || (ulong)(uint)record.Start + ShortCopy.Chunk > (uint)bytes.Length)
                break;

            ShortCopy.CopyChunk(new ReadOnlySpan<byte>(bytes, record.Start, ShortCopy.Chunk), new Span<byte>(target, length, ShortCopy.Chunk));
            ref PacketRecord copy = ref copies[count];
            copy = record;
            copy.Start = length;
            copy.Ordinal = (ushort)(_added + count);
            length += record.Length;
        }

        (_length, _added, Batch.Count) = (length, _added + count, Batch.HeldCount + count);
        return count;
    }

    private void Grow(int recordLength)
    {
        byte[] larger = GC.AllocateUninitializedArray<byte>(FullLength + recordLength + (2 * ShortCopy.Chunk) + Math.Max(0, _length - FullLength));
        Batch.Buffer.AsSpan(0, _length).CopyTo(larger);
        Batch.Buffer = larger;
    }
}
