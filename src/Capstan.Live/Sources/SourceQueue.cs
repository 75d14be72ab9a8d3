using System.Diagnostics;
using Capstan.PcapNg;

namespace Capstan.Live.Sources;

/// <summary>The bounded queue between one source's thread and the merge. When it is full the source is not read, and counts its own drops.</summary>
internal sealed class SourceQueue(Progress progress, int maxSegments, Action signal)
{
    private readonly object _gate = new();
    private readonly Queue<Segment> _segments = [];
    private readonly Stack<Segment> _spare = [];
    private Segment? _tail;
    private bool _isClosed, _hasEnded;
    private volatile bool _isFull;
    private long _lastArrival = Stopwatch.GetTimestamp(), _readSince;

    public Progress Progress => progress;

    /// <summary>Judges the times of the packets that are added.</summary>
    public SourceClock? Clock { get; init; }

    /// <summary>How long the source's thread has been in one read. At other times it may hold packets that it has yet to add.</summary>
    public TimeSpan TimeInRead => Volatile.Read(ref _readSince) is not 0 and long since ? Stopwatch.GetElapsedTime(since) : TimeSpan.Zero;

    /// <summary>The segment that the merge is reading, and the range of its packets that it has yet to take.</summary>
    public Segment? Head { get; private set; }

    public int Next { get; set; }

    public int End { get; private set; }

    public bool IsFull => _isFull;

    /// <summary>Whether the source has ended and all its packets were taken. <see cref="Refresh"/> updates it.</summary>
    public bool IsDone { get; private set; }

    /// <summary>How long the source has had nothing to give. One that waits for room has something.</summary>
    public TimeSpan Silence => IsFull ? TimeSpan.Zero : Stopwatch.GetElapsedTime(Volatile.Read(ref _lastArrival));

    public PacketBatch? ReadSource(TimeSpan wait)
    {
        Volatile.Write(ref _readSince, Stopwatch.GetTimestamp());
        PacketBatch? batch = progress.Source.Read(wait);
        Volatile.Write(ref _readSince, 0);
        if (batch is { Count: 0 })
            Clock?.NoteSilence();
        return batch;
    }

    /// <summary>Adds a batch, and waits for room first. False once nobody reads any more.</summary>
    public bool Add(PacketBatch batch, Func<long> clock)
    {
        lock (_gate)
        {
            if (_tail is null || !_tail.CanAppend(batch))
            {
                while (_segments.Count >= maxSegments && !_isClosed)
                {
                    _isFull = true;
                    signal();
                    Monitor.Wait(_gate);
                }

                _tail = _spare.TryPop(out Segment? spare) ? spare : new Segment();
                _tail.Reset(batch);
                _segments.Enqueue(_tail);
            }

            if (_isClosed || _hasEnded)
                return false;
            _tail.Append(batch, clock(), Clock);
            _lastArrival = Stopwatch.GetTimestamp();
            _isFull = false;
        }

        signal();
        return true;
    }

    public void Finish()
    {
        lock (_gate)
            _hasEnded = true;
        signal();
    }

    public void Close()
    {
        lock (_gate)
        {
            _isClosed = true;
            Monitor.PulseAll(_gate);
        }
    }

    /// <summary>Looks for more packets, and returns whether there are any. Metadata before them is moved to a list.</summary>
    public bool Refresh(List<PcapNgBlock> blocks)
    {
        lock (_gate)
        {
            while (_segments.TryPeek(out Segment? first))
            {
                if (first != Head)
                {
                    (Head, Next) = (first, 0);
                    blocks.AddRange(first.Blocks);
                }

                End = first.Count;
                if (Next < End)
                    return true;
                if (first == _tail)
                    break;

                _spare.Push(_segments.Dequeue());
                Head = null;
                Monitor.PulseAll(_gate);
            }

            IsDone = _hasEnded;
            return false;
        }
    }
}
