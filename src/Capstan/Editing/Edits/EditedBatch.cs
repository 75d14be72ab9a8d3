using System.Buffers;
using System.Runtime.CompilerServices;
using Capstan.Editing.Changing;
using Capstan.PcapNg;

namespace Capstan.Editing.Edits;

/// <summary>The batch that an editor works on. It shares its source's bytes until a packet needs new ones.</summary>
internal sealed class EditedBatch
{
    private readonly ArrayBufferWriter<byte> _options = new();
    private byte[] _own = [], _spare = [];
    private int _used;

    /// <summary>Says whether an option stays. It may change the value, which is a copy.</summary>
    public delegate bool OptionEdit(ushort code, Span<byte> value, ByteOrder order);

    public PacketBatch Batch { get; } = new() { BufferOffset = PacketBatch.NoOffset };

    /// <summary>What has been done to the bytes of this batch.</summary>
    public ChangeTally Tally { get; } = new();

    /// <summary>Whether it may have options: an obsolete block keeps one in its header.</summary>
    public static bool HasOptions(in PacketRecord record) => record.HasOptions || record.Kind == RecordKind.Obsolete;

    /// <summary>Takes the source's packets, and none of its blocks.</summary>
    public void Start(PacketBatch source)
    {
        source.ThrowIfStale();
        Batch.Clear();
        Batch.BorrowFrom(source);
        Tally.Clear();
        source.Records.CopyTo(Batch.RecordArray);
        (Batch.Count, Batch.Buffer, Batch.FirstNumber) = (source.Count, source.Buffer, source.FirstNumber);
        (Batch.Interfaces, Batch.InterfaceCount) = (source.Interfaces, source.InterfaceCount);
    }

    public ReadOnlySpan<byte> DataOf(in PacketRecord record) => Batch.Buffer.AsSpan(record.DataStart, record.CapturedLength);

    /// <summary>The stored form of the options that an edit keeps, then of <paramref name="comments"/>. Valid until the next call.</summary>
    public ReadOnlySpan<byte> EditOptions(in PacketRecord record, OptionEdit edit, params ReadOnlySpan<PcapNgOption> comments)
    {
        PacketView packet = Batch.View(record);
        ByteOrder order = packet.Interface.ByteOrder;
        var walker = new OptionWalker(record.Kind == RecordKind.Obsolete ? OptionList.Encode(packet.Options, order, BlockType.EnhancedPacket) : packet.OptionBytes, order);
        _options.ResetWrittenCount();
        while (walker.MoveNext())
        {
            int before = _options.WrittenCount;
            if (edit(walker.Code, OptionList.Append(_options, order, walker.Code, walker.Value), order))
                continue;
            _options.ResetWrittenCount();
            _options.Advance(before);
        }

        foreach (PcapNgOption comment in comments)
            OptionList.Append(_options, order, comment.Code, comment.Value.Span);
        return _options.WrittenSpan;
    }

    /// <summary>Gives a packet of this batch new content: <paramref name="header"/>, then <paramref name="data"/>, then its options.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Replace(ref PacketRecord record, ReadOnlySpan<byte> header, ReadOnlySpan<byte> data, ReadOnlySpan<byte> options)
    {
        int captured = header.Length + data.Length;
        int length = options.IsEmpty ? captured : Padding.RoundUp(captured) + options.Length;
        if (Batch.Buffer != _own || _own.Length - _used < length)
            MoveToOwnBuffer(length);

        Span<byte> target = _own.AsSpan(_used, length);
        header.CopyTo(target);
        data.CopyTo(target[header.Length..]);
        if (!options.IsEmpty)
            options.CopyTo(target[^options.Length..]);
        (record.Start, record.Length, record.CapturedLength, record.HeaderLength) = (_used, length, captured, 0);
        if (record.Kind == RecordKind.Obsolete)
            record.Kind = RecordKind.Enhanced;
        _used += length;
    }

    /// <summary>Gives the batch an empty buffer, into which the caller must <see cref="Move(ref PacketRecord, byte[])"/> every packet. Returns the old one.</summary>
    public byte[] StartAnew()
    {
        byte[] old = Batch.Buffer;
        if (old == _own)
            (_own, _spare) = (_spare, _own);

        // Vector loads can reach a little past a packet's end.
        long needed = 256;
        foreach (ref readonly PacketRecord record in Batch.Records)
            needed += record.Length + 3;
        if (_own.Length < needed)
            _own = GC.AllocateUninitializedArray<byte>((int)Math.Min(Array.MaxLength, 2 * needed));
        (Batch.Buffer, _used) = (_own, 0);
        return old;
    }

    /// <summary>Copies a packet from the old buffer, and returns its data for changing.</summary>
    public Span<byte> Move(ref PacketRecord record, byte[] old)
    {
        old.AsSpan(record.Start, record.Length).CopyTo(_own.AsSpan(_used));
        (record.Start, _used) = (_used, _used + record.Length);
        return _own.AsSpan(record.DataStart, record.CapturedLength);
    }

    /// <summary>Copies only a packet's options, and returns room for new data that is no longer than the old.</summary>
    public Span<byte> Move(ref PacketRecord record, byte[] old, int captured)
    {
        int length = captured;
        if (record.HasOptions)
        {
            ReadOnlySpan<byte> options = old.AsSpan(record.Start, record.Length)[(record.HeaderLength + Padding.RoundUp(record.CapturedLength))..];
            _own.AsSpan(_used + captured, Padding.RoundUp(captured) - captured).Clear();
            options.CopyTo(_own.AsSpan(_used + Padding.RoundUp(captured)));
            length = Padding.RoundUp(captured) + options.Length;
        }

        (record.Start, record.Length, record.CapturedLength, record.HeaderLength, _used) = (_used, length, captured, 0, _used + length);
        return _own.AsSpan(record.Start, captured);
    }

    /// <summary>Copies every packet, as a batch has one buffer. The old buffer is left as it is, so spans into it stay valid.</summary>
    private void MoveToOwnBuffer(int room)
    {
        long needed = room;
        foreach (ref readonly PacketRecord record in Batch.Records)
            needed += record.Length;
        if (Batch.Buffer == _own || _own.Length < needed)
            _own = GC.AllocateUninitializedArray<byte>((int)Math.Min(Array.MaxLength, Math.Max(3 * needed, 2L * _own.Length)));

        _used = 0;
        foreach (ref PacketRecord record in Batch.Records)
        {
            Batch.Buffer.AsSpan(record.Start, record.Length).CopyTo(_own.AsSpan(_used));
            record.Start = _used;
            _used += record.Length;
        }

        Batch.Buffer = _own;
    }
}
