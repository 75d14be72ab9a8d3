using Capstan.Reading.Gaps;

namespace Capstan.Analysis.Comparing;

/// <summary>One pass through the packets of a capture point.</summary>
internal sealed class PointReader : IDisposable
{
    private const int MostNamed = 20;

    private readonly CapturePoint _point;
    private readonly CaptureReader _reader;
    private readonly IEnumerator<(PacketBatch Batch, Part Part)> _batches;
    private readonly Action<long>? _onBytesRead;
    private readonly List<CaptureInterface> _firstInterfaces = [];
    private CaptureSection? _section;
    private int _interfacesChecked;
    private bool _hasInterface;
    private long _bytesReported, _batchStart, _batchEnd;

    /// <param name="point">What to read.</param>
    /// <param name="createPipeline">Shares the reading out.</param>
    /// <param name="createIdentity">Null if the packets need no describing.</param>
    /// <param name="onBytesRead">Hears of progress.</param>
    public PointReader(CapturePoint point, Func<PacketSelector, PacketPipeline> createPipeline, Func<PacketIdentity>? createIdentity = null, Action<long>? onBytesRead = null)
    {
        (_point, _onBytesRead, _reader) = (point, onBytesRead, point.Open());

        // A selector keeps count, so each pass needs its own.
        PacketSelector given = point.Selector ?? new();
        _batches = createPipeline(given.Copy(given.Limit))
            .Map(_reader, () => new Part(point, createIdentity?.Invoke()), static (batch, part) => part.Map(batch)).GetEnumerator();
    }

    /// <summary>What describes the last batch.</summary>
    public PacketIdentity Identity => _batches.Current.Part.Identity!;

    public CaptureFormatException? Damage { get; private set; }

    /// <summary>Whether a block that was read states a gap on the point's interface.</summary>
    public bool HasGap { get; private set; }

    public PacketBatch? ReadBatch()
    {
        try
        {
            if (_batches.MoveNext())
                return Join(_batches.Current.Batch);
        }
        catch (CaptureFormatException error) when (_point.OnDamage is not null)
        {
            Damage = error;
        }

        if (_point.Interface is not null && !_hasInterface)
            throw new FormatException($"{_point.Name} has no interface '{_point.Interface}'; it has {string.Join(", ", _firstInterfaces.Select(static source => $"{source.Index}: {source}"))}");
        return null;
    }

    /// <summary>Reads on to the packet that has so many before it.</summary>
    public PacketView SkipTo(long position)
    {
        while (position >= _batchEnd)
            (_batchStart, _batchEnd) = (_batchEnd, _batchEnd + (ReadBatch() ?? throw new IOException($"{_point.Name} changed while it was read")).Count);
        return _batches.Current.Batch[(int)(position - _batchStart)];
    }

    public void Dispose()
    {
        _batches.Dispose();
        _reader.Dispose();
    }

    private PacketBatch Join(PacketBatch batch)
    {
        _onBytesRead?.Invoke(_reader.BytesRead - _bytesReported);
        _bytesReported = _reader.BytesRead;
        if (!HasGap && batch.BlockList.Count > 0)
            HasGap = batch.BlockList.Exists(block => StatedGap.IsIn(block) && (_point.Interface is null || _point.Includes(block.Interface!)));
        if (_point.Interface is not null)
            CheckNewInterfaces(batch);
        return batch;
    }

    private void CheckNewInterfaces(PacketBatch batch)
    {
        if (batch.Section != _section)
            (_section, _interfacesChecked) = (batch.Section, 0);
        for (; _interfacesChecked < batch.InterfaceCount; _interfacesChecked++)
        {
            CaptureInterface source = batch.Interfaces[_interfacesChecked];
            _hasInterface |= _point.Includes(source);
            if (_firstInterfaces.Count < MostNamed)
                _firstInterfaces.Add(source);
        }
    }

    /// <summary>What any core can do for a batch.</summary>
    private sealed class Part(CapturePoint point, PacketIdentity? identity)
    {
        /// <summary>For each interface of the last batch's section, whether it is the point's.</summary>
        private readonly List<bool> _isIncluded = [];
        private CaptureSection? _section;

        public PacketIdentity? Identity => identity;

        public void Map(PacketBatch batch)
        {
            if (point.Interface is not null)
                KeepInterface(batch);
            identity?.Describe(batch);
        }

        private void KeepInterface(PacketBatch batch)
        {
            if (batch.Section != _section)
                _isIncluded.Clear();
            _section = batch.Section;
            while (_isIncluded.Count < batch.InterfaceCount)
                _isIncluded.Add(point.Includes(batch.Interfaces[_isIncluded.Count]));

            int kept = 0;
            foreach (ref readonly PacketRecord record in batch.Records)
            {
                if (_isIncluded[record.Interface])
                    batch.RecordArray[kept++] = record;
            }

            batch.Count = kept;
        }
    }
}
