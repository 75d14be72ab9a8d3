using System.Runtime.ExceptionServices;
using Capstan.Editing.Merging;
using Capstan.PcapNg;

namespace Capstan;

/// <summary>Delivers a capture of any length in time order, as one section. Packets of the same nanosecond keep their order, and so do those that have no time.</summary>
/// <remarks>The first read takes in the whole source. Statistics come after the packets and all other blocks before them. Damage is thrown after the packets that precede it.</remarks>
public sealed class PacketSorter : IPacketSource, IDisposable
{
    private readonly PacketMerger _source;
    private readonly bool _ownsSource;
    private readonly long _memory;
    private readonly SpillFile _spill;
    private readonly IEnumerator<PacketBatch> _batches;
    private PacketBatch? _last;
    private ExceptionDispatchInfo? _damage;
    private Timestamp _lastTime;
    private ulong _untimedPlace;

    /// <summary>Sorts a source, which the caller disposes.</summary>
    public PacketSorter(IPacketSource source, SortOptions? options = null)
    {
        options ??= new();
        _ownsSource = source is not PacketMerger;
        _source = source as PacketMerger ?? PacketMerger.Open([new MergeInput("the source", source)]);
        _memory = options.Memory;
        _spill = new SpillFile(options.TemporaryFolder, _source.Section);
        _batches = Deliver().GetEnumerator();
    }

    /// <inheritdoc/>
    public PacketBatch? ReadBatch()
    {
        if (_batches.MoveNext())
            return _last = _batches.Current;
        _last?.Expire();
        _damage?.Throw();
        return null;
    }

    /// <summary>Removes the temporary file.</summary>
    public void Dispose()
    {
        _batches.Dispose();
        _spill.Dispose();
        if (_ownsSource)
            _source.Dispose();
    }

    private IEnumerable<PacketBatch> Deliver()
    {
        // A quarter of the memory is for merging the runs.
        var buffer = new SortBuffer((int)Math.Min(_memory / 4 * 3, Array.MaxLength), _source.Section);
        int width = (int)Math.Clamp(_memory / 4 / SpillFile.BytesPerRun, 2, 1024);
        (BlockShelf before, BlockShelf after) = (new(_spill, _source.Section), new(_spill, _source.Section));
        List<IPacketSource> runs = [];
        while (ReadSource() is { } batch)
        {
            foreach (PcapNgBlock block in batch.BlockList)
                (block is InterfaceStatisticsBlock ? after : before).Add(block);
            PlaceUntimed(batch);
            for (int next = 0; (next = buffer.Add(batch, next)) < batch.Count;)
                runs.Add(_spill.Store(buffer));
        }

        long count = 0;
        foreach (IPacketSource part in (IPacketSource[])[before, runs.Count == 0 ? buffer : _spill.Merge([.. runs, buffer], width), after])
        {
            while (part.ReadBatch() is { } batch)
            {
                foreach (ref PacketRecord record in batch.Records)
                    record.Ticks = record.Kind == RecordKind.Simple ? 0 : record.Ticks;
                batch.FirstNumber = count + 1;
                count += batch.Count;
                yield return batch;
            }
        }
    }

    private PacketBatch? ReadSource()
    {
        try
        {
            return _source.ReadBatch();
        }
        catch (CaptureFormatException error)
        {
            _damage = ExceptionDispatchInfo.Capture(error);
            return null;
        }
    }

    /// <summary>A packet that has no time follows the packet before it, but never passes another such packet.</summary>
    private void PlaceUntimed(PacketBatch batch)
    {
        int timed = -1;
        for (int i = 0; i < batch.Count; i++)
        {
            ref PacketRecord record = ref batch.RecordArray[i];
            if (record.Kind != RecordKind.Simple)
                timed = i;
            else
                record.Ticks = _untimedPlace = Math.Max(_untimedPlace, ulong.CreateSaturating((timed < 0 ? _lastTime : batch[timed].Timestamp).UnixNanoseconds));
        }

        if (timed >= 0)
            _lastTime = batch[timed].Timestamp;
    }

    /// <summary>Keeps blocks in their order: the latest in memory, and the rest on disk.</summary>
    private sealed class BlockShelf(SpillFile spill, MergedSection section) : IPacketSource
    {
        private const int MaxHeldBytes = 256 << 10;

        private readonly Queue<IPacketSource> _stored = [];
        private readonly PacketBatch _held = new() { BufferOffset = PacketBatch.NoOffset };
        private long _heldBytes;

        public void Add(PcapNgBlock block)
        {
            if (_heldBytes > MaxHeldBytes)
            {
                _stored.Enqueue(spill.Store(_held));
                _held.Clear();
                _heldBytes = 0;
            }

            _held.BlockList.Add(block);
            _heldBytes += block.Length;
        }

        public PacketBatch? ReadBatch()
        {
            if (_stored.TryDequeue(out IPacketSource? stored))
                return stored.ReadBatch();
            if (_heldBytes == 0)
                return null;
            _heldBytes = 0;
            return section.Label(_held);
        }
    }
}
