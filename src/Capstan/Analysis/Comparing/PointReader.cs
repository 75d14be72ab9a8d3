using Capstan.Analysis.Gaps;

namespace Capstan.Analysis.Comparing;

/// <summary>One pass through the packets of a capture point.</summary>
internal sealed class PointReader : IDisposable
{
    private const int MostNamed = 20;

    private readonly CapturePoint _point;
    private readonly CaptureReader _reader;
    private readonly IEnumerator<PacketBatch> _batches;
    private readonly Action<long>? _onBytesRead;

    /// <summary>For each interface of the current section, whether it is the point's.</summary>
    private readonly List<bool> _isIncluded = [];
    private readonly List<CaptureInterface> _firstInterfaces = [];
    private CaptureSection? _section;
    private bool _hasInterface;
    private long _bytesReported, _batchStart, _batchEnd;

    public PointReader(CapturePoint point, Action<long>? onBytesRead = null)
    {
        (_point, _onBytesRead, _reader) = (point, onBytesRead, point.Open());

        // A selector keeps count, so each pass needs its own.
        PacketSelector given = point.Selector ?? new();
        _batches = given.Copy(given.Limit).Read(_reader).GetEnumerator();
    }

    public CaptureFormatException? Damage { get; private set; }

    /// <summary>Whether a block that was read states a gap on the point's interface.</summary>
    public bool HasGap { get; private set; }

    public PacketBatch? ReadBatch()
    {
        try
        {
            if (_batches.MoveNext())
                return KeepInterface(_batches.Current);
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
        return _batches.Current[(int)(position - _batchStart)];
    }

    public void Dispose()
    {
        _batches.Dispose();
        _reader.Dispose();
    }

    private PacketBatch KeepInterface(PacketBatch batch)
    {
        _onBytesRead?.Invoke(_reader.BytesRead - _bytesReported);
        _bytesReported = _reader.BytesRead;
        if (!HasGap && batch.BlockList.Count > 0)
            HasGap = batch.BlockList.Exists(block => StatedGap.IsIn(block) && (_point.Interface is null || _point.Includes(block.Interface!)));
        if (_point.Interface is null)
            return batch;

        CheckNewInterfaces(batch);
        int kept = 0;
        foreach (ref readonly PacketRecord record in batch.Records)
        {
            if (_isIncluded[record.Interface])
                batch.RecordArray[kept++] = record;
        }

        batch.Count = kept;
        return batch;
    }

    private void CheckNewInterfaces(PacketBatch batch)
    {
        if (batch.Section != _section)
            _isIncluded.Clear();
        _section = batch.Section;
        foreach (CaptureInterface source in batch.Interfaces.AsSpan(_isIncluded.Count..batch.InterfaceCount))
        {
            _isIncluded.Add(_point.Includes(source));
            _hasInterface |= _isIncluded[^1];
            if (_firstInterfaces.Count < MostNamed)
                _firstInterfaces.Add(source);
        }
    }
}
