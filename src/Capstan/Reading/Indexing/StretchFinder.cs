using Capstan.Files.Index;

namespace Capstan.Reading.Indexing;

/// <summary>Gathers a file's batches into stretches of about a given length.</summary>
internal sealed class StretchFinder(long stretchLength)
{
    /// <summary>Runs below this fraction of the length are left out, which bounds the index of a file that is full of metadata.</summary>
    private const int ShortestFraction = 16;

    private readonly List<Stretch> _found = [];
    private Stretch _open;

    /// <summary>Adds a batch whose last packet ends at an offset.</summary>
    public void Add(PacketBatch batch, BatchExtent extent, long end)
    {
        if (batch.Count == 0)
            return;

        long start = batch.BufferOffset + batch.Records[0].Start;
        if (start != _open.End || _open.End - _open.Start >= stretchLength)
        {
            Close();
            _open = new Stretch(start, start, batch.FirstNumber - 1, 0, new(Int128.MaxValue), new(Int128.MinValue), 0, 0);
        }

        (Timestamp earliest, Timestamp latest) = extent.Times.Join(new(_open.Earliest, _open.Latest));
        _open = _open with
        {
            End = end,
            Packets = _open.Packets + batch.Count,
            Earliest = earliest,
            Latest = latest,
            LongestRecord = Math.Max(_open.LongestRecord, extent.LongestRecord),
        };
    }

    public List<Stretch> Finish()
    {
        Close();
        return _found;
    }

    private void Close()
    {
        if (_open.Packets > 0 && _open.End - _open.Start >= stretchLength / ShortestFraction)
            _found.Add(_open);
        _open = default;
    }
}
