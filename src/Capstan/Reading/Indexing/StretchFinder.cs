using Capstan.Files.Pcap;
using Microsoft.Win32.SafeHandles;

namespace Capstan.Reading.Indexing;

/// <summary>Gathers a file's batches into stretches of about a given length.</summary>
internal sealed class StretchFinder(SafeFileHandle file, long stretchLength)
{
    /// <summary>Runs below this fraction of the length are left out, which bounds the index of a file that is full of metadata.</summary>
    private const int ShortestFraction = 16;

    private readonly List<Stretch> _found = [];
    private Stretch _open;

    /// <summary>Adds a batch whose last packet ends at an offset.</summary>
    public void Add(PacketBatch batch, long end)
    {
        if (batch.Count == 0)
            return;

        long start = batch.BufferOffset + batch.Records[0].Start;
        if (start != _open.End || _open.End - _open.Start >= stretchLength)
        {
            Close();
            _open = new Stretch(start, start, batch.FirstNumber - 1, 0, new(Int128.MaxValue), new(Int128.MinValue), 0, 0);
        }

        _open = _open with { End = end, Packets = _open.Packets + batch.Count };
        for (int first = 0, next; first < batch.Count; first = next)
        {
            next = batch.EndOfRun(first);
            Widen(batch.Interfaces[batch.Records[first].Interface], batch.Records[first..next]);
        }
    }

    public List<Stretch> Finish()
    {
        Close();
        return _found;
    }

    private void Widen(CaptureInterface clock, ReadOnlySpan<PacketRecord> records)
    {
        (ulong least, ulong most, uint longest) = (ulong.MaxValue, 0, _open.LongestRecord);
        foreach (ref readonly PacketRecord record in records)
        {
            // The pcap parser holds a huge packet's original length to the limit too.
            longest = Math.Max(longest, Math.Max((uint)record.Length + 4, record.CapturedLength > PcapHeader.UsualMaxSnapLength ? record.OriginalLength : 0));
            if (record.Kind != RecordKind.Simple)
                (least, most) = (Math.Min(least, record.Ticks), Math.Max(most, record.Ticks));
        }

        _open = _open with { LongestRecord = longest };
        if (least > most)
            return;
        (Timestamp earliest, Timestamp latest) = (clock.ToTimestamp(least), clock.ToTimestamp(most));
        _open = _open with { Earliest = earliest < _open.Earliest ? earliest : _open.Earliest, Latest = latest > _open.Latest ? latest : _open.Latest };
    }

    private void Close()
    {
        if (_open.Packets > 0 && _open.End - _open.Start >= stretchLength / ShortestFraction)
            _found.Add(_open with { LandingChecksum = Fingerprint.OfLanding(file, _open.End) });
        _open = default;
    }
}
