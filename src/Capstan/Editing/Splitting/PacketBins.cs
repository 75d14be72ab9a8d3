using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Capstan.Files;

namespace Capstan.Editing.Splitting;

/// <summary>
/// Collects packets in numbered bins and gives them back bin by bin, each in its own order. Whenever the buffer fills, it is sorted
/// by bin and added to one temporary file as a run. A run is a series of chunks, each one bin's packets behind a header.
/// </summary>
internal sealed class PacketBins(string folder, int bufferLength) : IDisposable
{
    private static readonly int RecordLength = Unsafe.SizeOf<PacketRecord>(), HeaderLength = Unsafe.SizeOf<ChunkHeader>();

    /// <summary>For each bin, its bytes in <see cref="_arrived"/>.</summary>
    private readonly List<int> _lengths = [];

    /// <summary>For each run, its next chunk and where that chunk's packets start.</summary>
    private readonly List<(ChunkHeader Chunk, long Position)> _runs = [];
    private readonly ScratchFile _file = new(folder);
    private byte[] _arrived = GC.AllocateUninitializedArray<byte>(bufferLength), _sorted = [];
    private int _length;

    private bool IsInMemory => _file.Length == 0;

    /// <summary>Adds a packet to a bin that exists, or to the next new one.</summary>
    public void Add(int bin, int interfaceIndex, byte[] buffer, PacketRecord record)
    {
        int length = RecordLength + record.Length;
        if (_arrived.Length - _length < length)
        {
            if (_length > 0)
                Spill();
            if (_arrived.Length < length)
                _arrived = new byte[length];
        }

        if (bin == _lengths.Count)
            _lengths.Add(0);
        CollectionsMarshal.AsSpan(_lengths)[bin] += length;
        buffer.AsSpan(record.Start, record.Length).CopyTo(_arrived.AsSpan(_length + RecordLength));

        // The start is known from where the record lies, so its field holds the bin meanwhile.
        (record.Start, record.Interface) = (bin, interfaceIndex);
        MemoryMarshal.Write(_arrived.AsSpan(_length), in record);
        _length += length;
    }

    /// <summary>Ends the adding.</summary>
    public void Seal()
    {
        if (IsInMemory)
            Sort();
        else
            Spill();
    }

    /// <summary>Fills a batch with a bin's packets, again and again. Every bin must be read, in the order of their numbers.</summary>
    public IEnumerable<PacketBatch> Read(int bin, PacketBatch batch)
    {
        batch.Buffer = _sorted;
        for (int run = 0; run < _runs.Count; run++)
        {
            (ChunkHeader chunk, long position) = _runs[run];
            if (chunk.Bin != bin)
                continue;

            int start = IsInMemory ? (int)position : 0, end = start + chunk.Length;
            if (!IsInMemory)
                _file.ReadExactly(_sorted.AsSpan(0, chunk.Length + HeaderLength), position);
            _runs[run] = (MemoryMarshal.Read<ChunkHeader>(_sorted.AsSpan(end)), position + chunk.Length + HeaderLength);
            while (start < end)
            {
                start = Fill(batch, start, end);
                yield return batch;
            }
        }
    }

    public void Dispose() => _file.Dispose();

    private static int Fill(PacketBatch batch, int start, int end)
    {
        int count = 0;
        for (int stop = (int)Math.Min(end, start + (128L << 10)); start < stop && count < PacketBatch.Capacity; count++)
        {
            PacketRecord record = MemoryMarshal.Read<PacketRecord>(batch.Buffer.AsSpan(start));
            record.Start = start + RecordLength;
            batch.RecordArray[count] = record;
            start = record.Start + record.Length;
        }

        batch.Count = count;
        return start;
    }

    /// <summary>Makes a run of what has arrived, and returns its length.</summary>
    private int Sort()
    {
        Span<int> places = CollectionsMarshal.AsSpan(_lengths);
        int length = _length + ((places.Length - places.Count(0) + 1) * HeaderLength), place = 0;
        if (_sorted.Length < length)
            _sorted = GC.AllocateUninitializedArray<byte>(length + (length / 4));
        for (int bin = 0; bin < places.Length; bin++)
        {
            if (places[bin] == 0)
                continue;
            MemoryMarshal.Write(_sorted.AsSpan(place), new ChunkHeader(bin, places[bin]));
            (places[bin], place) = (place + HeaderLength, place + HeaderLength + places[bin]);
        }

        MemoryMarshal.Write(_sorted.AsSpan(place), new ChunkHeader(-1, 0));
        for (int start = 0; start < _length;)
        {
            PacketRecord record = MemoryMarshal.Read<PacketRecord>(_arrived.AsSpan(start));
            ReadOnlySpan<byte> entry = _arrived.AsSpan(start, RecordLength + record.Length);
            entry.CopyTo(_sorted.AsSpan(places[record.Start]));
            places[record.Start] += entry.Length;
            start += entry.Length;
        }

        places.Clear();
        _length = 0;
        _runs.Add((MemoryMarshal.Read<ChunkHeader>(_sorted), _file.Length + HeaderLength));
        return length;
    }

    private void Spill()
    {
        int length = Sort();
        _file.Append(_sorted.AsSpan(0, length));
    }

    private readonly record struct ChunkHeader(int Bin, int Length);
}
