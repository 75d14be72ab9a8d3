using System.Diagnostics;
using Capstan.PcapNg;

namespace Capstan.Live.Sources;

/// <summary>
/// Merges sources by time, each read by a thread of its own. The earliest packet goes out when every source has one to compare it with,
/// or when some packet has waited long enough for those that have none. Waiting is measured on a clock that runs only while the merge
/// is held up, so that a slow reader does not make packets late, and remote clocks play no part. Packets whose times are in doubt go
/// ahead of all others, and neither are late nor make others so.
/// </summary>
internal sealed class MergedFeed : IPacketFeed
{
    /// <summary>The segments of all queues together; each is about 350 kB.</summary>
    private const int TotalSegments = 192, FewestSegments = 3;

    /// <summary>How many of a source's packets are brought into the cache together.</summary>
    private const int WarmRun = 32;

    private static readonly TimeSpan ReadWait = TimeSpan.FromSeconds(1), StopGrace = TimeSpan.FromMilliseconds(200);

    private readonly SourceContext _context;
    private readonly SourceQueue[] _queues;
    private readonly Thread[] _threads;
    private readonly (CaptureInterface? Interface, int Index)[] _lastInterfaces;
    private readonly ManualResetEventSlim _changed = new(false, spinCount: 0);
    private readonly BatchBuilder _output = new();
    private readonly List<PcapNgBlock> _blocks = [];

    /// <summary>The sources that have a packet, as a heap by its time, and those that have none yet.</summary>
    private readonly (long Time, int Queue)[] _heap;
    private readonly List<int> _empty;
    private readonly long _wait;
    private int _heapCount, _limit;
    private (long Time, int Queue) _latest = (0, -1), _beforeJump = (0, -1);

    /// <summary>The clock while it stands, as a value that is not negative; while it runs, the complement of the time stamp at which it was 0.</summary>
    private long _clock;
    private long _stoppedAt, _jumpedTo;
    private int _isWoken;

    public MergedFeed(IReadOnlyList<Progress> sources, SourceContext context)
    {
        _context = context;
        _wait = (long)(Math.Clamp(context.Options.MergeWait.TotalSeconds, 0, 86_400) * Stopwatch.Frequency);
        int segments = Math.Max(FewestSegments, TotalSegments / Math.Max(4, sources.Count));
        _queues = [.. sources.Select(source => new SourceQueue(source, segments, _changed.Set) { Clock = new SourceClock(source.Source, context) })];
        _heap = new (long, int)[sources.Count];
        _lastInterfaces = new (CaptureInterface?, int)[sources.Count];
        _empty = [.. Enumerable.Range(0, sources.Count)];
        _threads = [.. _queues.Select(queue => new Thread(() => Pump(queue)) { IsBackground = true, Name = "Capstan source" })];
        foreach (Thread thread in _threads)
            thread.Start();
    }

    private bool IsOutputFull => _output.IsFull || _output.Batch.Count >= _limit;

    public PacketBatch? Read(TimeSpan wait, int limit)
    {
        long start = Stopwatch.GetTimestamp();
        _output.Clear();
        _limit = limit;
        while (true)
        {
            _changed.Reset();
            AbandonBlockedSources();
            long due = Fill();
            if (!_output.IsEmpty || Interlocked.Exchange(ref _isWoken, 0) != 0)
                return _output.Batch;
            if (_heapCount == 0 && _empty.Count == 0)
                return _queues.All(static queue => queue.Progress.Failure is not null) ? throw new LiveCaptureException(LiveErrorKind.Lost, DescribeLoss()) : null;

            TimeSpan left = wait - Stopwatch.GetElapsedTime(start);
            if (left <= TimeSpan.Zero)
                return _output.Batch;

            double seconds = Math.Min(Math.Min(left.TotalSeconds, StopGrace.TotalSeconds), (double)due / Stopwatch.Frequency);
            Volatile.Write(ref _clock, ~(Stopwatch.GetTimestamp() - _clock));
            _changed.Wait((int)Math.Ceiling(1000 * seconds));
            Volatile.Write(ref _clock, Now());
        }
    }

    public void Wake()
    {
        Volatile.Write(ref _isWoken, 1);
        _changed.Set();
    }

    public void Stop()
    {
        _context.Clock.NoteStop();
        Interlocked.CompareExchange(ref _stoppedAt, Stopwatch.GetTimestamp(), 0);
        foreach (SourceQueue queue in _queues)
            queue.Progress.Source.Stop();
        _changed.Set();
    }

    public void Dispose()
    {
        Stop();
        foreach (SourceQueue queue in _queues)
            queue.Close();
        foreach ((SourceQueue queue, Thread thread) in _queues.Zip(_threads))
        {
            if (queue.Progress.Source.IsPunctual)
                thread.Join();
            queue.Progress.Source.Dispose();
        }
    }

    private long Now() => Volatile.Read(ref _clock) is var clock && clock >= 0 ? clock : Stopwatch.GetTimestamp() - ~clock;

    private string DescribeLoss() => _queues is [var only] ? $"{only.Progress.Source.Name}: {only.Progress.Failure}" : "every source was lost";

    private void Pump(SourceQueue queue)
    {
        LiveSource source = queue.Progress.Source;
        Func<long> clock = Now;
        try
        {
            while (queue.ReadSource(ReadWait) is { } batch && ((batch.Count == 0 && batch.BlockList.Count == 0) || queue.Add(batch, clock)))
            {
            }
        }
        catch (Exception error) when (error is IOException or ObjectDisposedException)
        {
            if (Volatile.Read(ref _stoppedAt) != 0 && !source.IsPunctual)
                return;
            queue.Progress.Failure = error.Message;
            if (_queues.Length > 1)
                _context.Warn(CaptureWarningKind.SourceLost, $"{source.Name}: {error.Message}");
        }
        finally
        {
            queue.Finish();
        }
    }

    /// <summary>A read from a silent pipe cannot be interrupted, so after a stop such a source is left behind.</summary>
    private void AbandonBlockedSources()
    {
        if (Volatile.Read(ref _stoppedAt) is not 0 and long stoppedAt && Stopwatch.GetElapsedTime(stoppedAt) > StopGrace)
        {
            foreach (int index in _empty.Where(index => !_queues[index].Progress.Source.IsPunctual && _queues[index].TimeInRead > StopGrace))
                _queues[index].Finish();
        }
    }

    /// <summary>Moves packets to the output while it may. Returns how much longer the oldest packet must wait.</summary>
    private long Fill()
    {
        while (true)
        {
            for (int i = _empty.Count - 1; i >= 0; i--)
            {
                SourceQueue queue = _queues[_empty[i]];
                if (queue.Refresh(_blocks))
                    Push((TimeOf(queue), _empty[i]));
                if (queue.Next < queue.End || queue.IsDone)
                    _empty.RemoveAt(i);
            }

            if (_blocks.Count > 0 && _output.Batch.Count > 0)
                return 0;
            _blocks.ForEach(_output.Add);
            _blocks.Clear();
            if (_heapCount == 0 || IsOutputFull)
                return long.MaxValue;
            if (_empty.Count == 0)
            {
                Take(forced: null);
                continue;
            }

            // A full queue need not wait for sources that have long been silent: it would only drop packets.
            SourceQueue oldest = _queues[_heap[0].Queue];
            bool isAnyFull = false;
            foreach ((_, int index) in _heap.AsSpan(0, _heapCount))
                (oldest, isAnyFull) = (ArrivalOf(_queues[index]) < ArrivalOf(oldest) ? _queues[index] : oldest, isAnyFull || _queues[index].IsFull);

            long due = ArrivalOf(oldest) + _wait - Now();
            if (due > 0 && !(isAnyFull && AreEmptySourcesSilent()))
                return due;
            Take(oldest);
        }
    }

    private bool AreEmptySourcesSilent() => _empty.TrueForAll(index => _queues[index].Silence >= _context.Options.MergeWait);

    private static long TimeOf(SourceQueue queue) => queue.Head?.Times[queue.Next].Time ?? 0;

    private static long ArrivalOf(SourceQueue queue) => queue.Head?.Times[queue.Next].Arrival ?? 0;

    /// <summary>Takes packets in time order until a source runs dry, or until those that arrived together with a forced one are out.</summary>
    private void Take(SourceQueue? forced)
    {
        long arrival = forced is null ? 0 : ArrivalOf(forced);
        while (!IsOutputFull && _queues[_heap[0].Queue] is { Head: { } segment } queue)
        {
            (long time, int index) = _heap[0];
            ref readonly PacketRecord record = ref segment.Records[queue.Next++];
            CaptureInterface source = segment.Interfaces[record.Interface];
            if (_lastInterfaces[index].Interface != source)
                _lastInterfaces[index] = (source, _output.IndexOf(source));
            _output.Add(_lastInterfaces[index].Index, segment.Buffer, record);

            queue.Progress.Delivered++;
            if (time >= _latest.Time && time - _latest.Time <= Outliers.Jump)
                _latest = (time, index);
            else if (time >= 0)
                NoteDisorder(time, index);

            if (queue.Next == queue.End)
            {
                _empty.Add(index);
                SiftDown(_heap[--_heapCount]);
                return;
            }

            if (queue.Next % WarmRun == 0)
                segment.Warm(queue.Next, Math.Min(queue.Next + WarmRun, queue.End));
            (long nextTime, long nextArrival) = segment.Times[queue.Next];
            SiftDown((nextTime, index));
            if (queue == forced && nextArrival != arrival)
                return;
        }
    }

    /// <summary>Takes note of a packet that is before the latest, or far after it.</summary>
    private void NoteDisorder(long time, int index)
    {
        // A source that comes back from a jump had one wrong time, which must not make all later packets late.
        if (index == _latest.Queue && _latest.Time - time > Outliers.Jump && _latest.Time == _jumpedTo)
            _latest = _beforeJump;

        if (time >= _latest.Time)
            (_beforeJump, _latest, _jumpedTo) = (_latest, (time, index), time);
        else if (index != _latest.Queue)
            _queues[index].Progress.Late++;
    }

    private static bool IsBefore((long Time, int Queue) first, (long Time, int Queue) second) => first.Time < second.Time || (first.Time == second.Time && first.Queue < second.Queue);

    private void Push((long Time, int Queue) entry)
    {
        int position = _heapCount++;
        for (; position > 0 && IsBefore(entry, _heap[(position - 1) / 2]); position = (position - 1) / 2)
            _heap[position] = _heap[(position - 1) / 2];
        _heap[position] = entry;
    }

    /// <summary>Puts an entry in place of the top one.</summary>
    private void SiftDown((long Time, int Queue) entry)
    {
        int position = 0;
        for (int child = 1; child < _heapCount; child = (2 * position) + 1)
        {
            child += child + 1 < _heapCount && IsBefore(_heap[child + 1], _heap[child]) ? 1 : 0;
            if (!IsBefore(_heap[child], entry))
                break;
            (_heap[position], position) = (_heap[child], child);
        }

        _heap[position] = entry;
    }
}
