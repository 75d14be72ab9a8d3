using System.Runtime.ExceptionServices;

namespace Capstan.Reading.Scanning;

/// <summary>
/// The one scheduler: it runs numbered jobs on several cores and gives their results in order. Pool threads work a few jobs ahead, and so does
/// the caller rather than wait. No thread ever waits for the caller, so work that is abandoned holds none.
/// </summary>
internal sealed class OrderedWork<T>
{
    private const int JobsPerWorker = 4;

    private readonly object _gate = new();
    private readonly Func<int, long, T> _run;
    private readonly long _count;
    private readonly (bool IsDone, T? Result, ExceptionDispatchInfo? Failure)[] _ring;
    private readonly Stack<int> _idleWorkers;

    /// <summary>The job that the caller gets next, and the first that nobody has started.</summary>
    private long _wanted, _unclaimed;
    private int _running;
    private bool _isStopped;

    private OrderedWork(long count, int workers, Func<int, long, T> run)
    {
        (_count, _run) = (count, run);
        _ring = new (bool, T?, ExceptionDispatchInfo?)[JobsPerWorker * workers];
        _idleWorkers = new(Enumerable.Range(1, workers - 1));
    }

    private long Room => _isStopped ? 0 : Math.Min(_count, _wanted + _ring.Length) - _unclaimed;

    /// <summary>Ending the enumeration waits for the jobs that have started, so that what they use can be closed.</summary>
    /// <param name="count">How many jobs there are. They are started in order.</param>
    /// <param name="workers">How many run at once.</param>
    /// <param name="run">Takes a worker's number, which one thread has at a time, and a job's.</param>
    public static IEnumerable<T> Run(long count, int workers, Func<int, long, T> run)
    {
        var work = new OrderedWork<T>(count, workers, run);
        try
        {
            while (work._wanted < count)
                yield return work.Next();
        }
        finally
        {
            work.Stop();
        }
    }

    private T Next()
    {
        while (true)
        {
            long job;
            lock (_gate)
            {
                WakeWorkers();
                ref (bool IsDone, T? Result, ExceptionDispatchInfo? Failure) slot = ref _ring[_wanted % _ring.Length];
                while (!slot.IsDone && Room == 0)
                    Monitor.Wait(_gate);
                if (slot is (true, var result, var failure))
                {
                    (slot, _wanted) = (default, _wanted + 1);
                    failure?.Throw();
                    return result!;
                }

                job = Claim();
            }

            Do(worker: 0, job);
        }
    }

    /// <summary>Waking a thread takes as long as a short job, so it waits until there are several to do.</summary>
    private void WakeWorkers()
    {
        long room = Room;
        if (room < _ring.Length / 2 && _unclaimed + room < _count)
            return;
        for (; room > 1 && _idleWorkers.TryPop(out int worker); room--)
            ThreadPool.UnsafeQueueUserWorkItem(Help, worker, preferLocal: false);
    }

    private void Help(int worker)
    {
        while (ClaimOrRetire(worker) is { } job)
            Do(worker, job);
    }

    private long? ClaimOrRetire(int worker)
    {
        lock (_gate)
        {
            if (Room > 0)
                return Claim();
            _idleWorkers.Push(worker);
            return null;
        }
    }

    private long Claim()
    {
        _running++;
        return _unclaimed++;
    }

    private void Do(int worker, long job)
    {
        (T? result, ExceptionDispatchInfo? failure) = (default, null);
        try
        {
            result = _run(worker, job);
        }
        catch (Exception error) when (error is not OutOfMemoryException || worker > 0)
        {
            failure = ExceptionDispatchInfo.Capture(error);
        }
        finally
        {
            lock (_gate)
            {
                (_ring[job % _ring.Length], _running) = ((true, result, failure), _running - 1);
                Monitor.PulseAll(_gate);
            }
        }
    }

    private void Stop()
    {
        lock (_gate)
        {
            _isStopped = true;
            while (_running > 0)
                Monitor.Wait(_gate);
        }
    }
}
