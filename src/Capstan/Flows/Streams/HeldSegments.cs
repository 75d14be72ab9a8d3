using System.Runtime.InteropServices;

namespace Capstan.Flows.Streams;

/// <summary>A stretch of a stream that waits for its turn. Bytes past those of <see cref="Data"/> were cut from its packet.</summary>
/// <param name="Start">Its offset.</param>
/// <param name="Length">How many bytes were sent.</param>
/// <param name="Data">Those that were captured.</param>
/// <param name="Time">When.</param>
/// <param name="Arrival">How many packets its flow had had by then.</param>
internal readonly record struct HeldSegment(long Start, int Length, byte[] Data, long Time, long Arrival)
{
    /// <summary>About what the record and an empty array take.</summary>
    private const int Overhead = 80;

    public long End => Start + Length;

    public int Size => Overhead + Data.Length;
}

/// <summary>One side's waiting segments, in order and without overlap: of two copies of a byte, the one captured first stays.</summary>
internal sealed class HeldSegments
{
    /// <summary>It bounds the time that a segment takes to find its place.</summary>
    public const int MaxCount = 16_384;

    private readonly List<HeldSegment> _segments = new(1);
    private int _taken;

    public int Count => _segments.Count - _taken;

    public long Size { get; private set; }

    /// <summary>The sum of their lengths.</summary>
    public long Covered { get; private set; }

    public ref readonly HeldSegment First => ref CollectionsMarshal.AsSpan(_segments)[_taken];

    public bool Covers(long offset) => FirstEndingAfter(offset) is var index && index < _segments.Count && _segments[index].Start <= offset;

    public bool IsUnbroken(long start, long end)
    {
        for (int index = FirstEndingAfter(start); start < end && index < _segments.Count && _segments[index].Start <= start; index++)
            start = _segments[index].End;
        return start >= end;
    }

    /// <summary>Copies the parts of a segment that are not here yet.</summary>
    public void Add(long start, int length, ReadOnlySpan<byte> captured, long time, long arrival)
    {
        long position = start, end = start + length;
        for (int index = FirstEndingAfter(start); position < end; index++)
        {
            long stop = index < _segments.Count ? Math.Min(end, _segments[index].Start) : end;
            if (stop > position)
            {
                ReadOnlySpan<byte> part = captured[(int)Math.Min(position - start, captured.Length)..(int)Math.Min(stop - start, captured.Length)];
                _segments.Insert(index, new(position, (int)(stop - position), part.ToArray(), time, arrival));
                (Size, Covered) = (Size + _segments[index].Size, Covered + _segments[index].Length);
            }

            position = _segments[index].End;
        }
    }

    public HeldSegment Take()
    {
        HeldSegment first = First;
        _segments[_taken++] = default;
        (Size, Covered) = (Size - first.Size, Covered - first.Length);
        if (_taken > Count)
        {
            _segments.RemoveRange(0, _taken);
            _taken = 0;
        }

        return first;
    }

    private int FirstEndingAfter(long offset)
    {
        (int low, int high) = (_taken, _segments.Count);
        while (low < high)
        {
            int middle = (low + high) / 2;
            (low, high) = _segments[middle].End > offset ? (low, middle) : (middle + 1, high);
        }

        return low;
    }
}
