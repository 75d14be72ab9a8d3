using System.Runtime.InteropServices;
using Capstan.Files;
using Capstan.PcapNg;

namespace Capstan.Editing.Merging;

/// <summary>Keeps batches on disk as runs, all in one temporary file.</summary>
internal sealed class SpillFile(string? folder, MergedSection section) : IDisposable
{
    /// <summary>What reading one run holds in memory, unless it has longer packets.</summary>
    public const int BytesPerRun = 256 << 10;

    private readonly ScratchFile _file = new(folder ?? Path.GetTempPath());

    /// <summary>What stored blocks refer to, which stays in memory.</summary>
    private readonly List<(CaptureSection? Section, CaptureInterface? Interface)> _owners = [];
    private readonly Dictionary<(CaptureSection?, CaptureInterface?), int> _ownerIndexes = [];

    public void Dispose() => _file.Dispose();

    /// <summary>Stores all of a source, whose records must lie in order from the start of their buffers.</summary>
    public IPacketSource Store(IPacketSource source)
    {
        long start = _file.Length;
        while (source.ReadBatch() is { } batch)
            Append(batch);
        return new Run(this, start, _file.Length);
    }

    /// <summary>Stores the blocks and packets of one batch.</summary>
    public IPacketSource Store(PacketBatch batch)
    {
        long start = _file.Length;
        Append(batch);
        return new Run(this, start, _file.Length);
    }

    /// <summary>Merges runs, never more than <paramref name="width"/> at once. Ties keep the order of the runs.</summary>
    public Tournament Merge(IReadOnlyList<IPacketSource> runs, int width)
    {
        while (runs.Count > width)
            runs = [.. runs.Chunk(width).Select(group => group.Length == 1 ? group[0] : Store(new Tournament(group, section)))];
        return new Tournament(runs, section);
    }

    private void Append(PacketBatch batch)
    {
        int bytes = batch.Count == 0 ? 0 : batch.Records[^1].Start + batch.Records[^1].Length;
        Write([new BatchHeader(batch.BlockList.Count, batch.Count, bytes)]);
        foreach (PcapNgBlock block in batch.BlockList)
        {
            if (_ownerIndexes.TryAdd((block.Section, block.Interface), _owners.Count))
                _owners.Add((block.Section, block.Interface));
            Write([new BlockHeader(block.Offset, block.Length, _ownerIndexes[(block.Section, block.Interface)], block.CarriedIndex, block.ByteOrder)]);
            Write<byte>(block.Bytes);
        }

        Write<PacketRecord>(batch.Records);
        Write<byte>(batch.Buffer.AsSpan(0, bytes));
    }

    private void Write<T>(ReadOnlySpan<T> items)
        where T : struct => _file.Append(MemoryMarshal.AsBytes(items));

    private void Read<T>(Span<T> items, ref long position)
        where T : struct
    {
        Span<byte> bytes = MemoryMarshal.AsBytes(items);
        _file.ReadExactly(bytes, position);
        position += bytes.Length;
    }

    private PacketBatch ReadInto(PacketBatch batch, ref long position)
    {
        (BatchHeader header, BlockHeader stored) = (default, default);
        batch.Clear();
        Read(new Span<BatchHeader>(ref header), ref position);
        for (int i = 0; i < header.Blocks; i++)
        {
            Read(new Span<BlockHeader>(ref stored), ref position);
            byte[] bytes = new byte[stored.Length];
            Read<byte>(bytes, ref position);
            var block = PcapNgBlock.Parse(new(bytes, stored.Order));
            (block.Offset, block.CarriedIndex, (block.Section, block.Interface)) = (stored.Offset, stored.CarriedIndex, _owners[stored.Owner]);
            batch.BlockList.Add(block);
        }

        if (batch.Buffer.Length < header.Bytes)
            batch.Buffer = GC.AllocateUninitializedArray<byte>(header.Bytes + (8 << 10));
        batch.Count = header.Packets;
        Read(batch.Records, ref position);
        Read(batch.Buffer.AsSpan(0, header.Bytes), ref position);
        return section.Label(batch);
    }

    private readonly record struct BatchHeader(int Blocks, int Packets, int Bytes);

    private readonly record struct BlockHeader(long Offset, int Length, int Owner, int CarriedIndex, ByteOrder Order);

    /// <summary>It holds a buffer only while it is being read.</summary>
    private sealed class Run(SpillFile file, long start, long end) : IPacketSource
    {
        private long _position = start;
        private PacketBatch? _batch;

        public PacketBatch? ReadBatch() => _batch = _position < end ? file.ReadInto(_batch ?? new() { BufferOffset = PacketBatch.NoOffset }, ref _position) : null;
    }
}
