using System.Collections.Concurrent;
using System.Diagnostics;

namespace Capstan.Live.Store.Writing;

/// <summary>The thread for all that may wait for the disk, so that capturing does not: syncing, indexes, retention, and checks of older files.</summary>
internal sealed class Keeper : IDisposable
{
    private static readonly TimeSpan RoundInterval = TimeSpan.FromMilliseconds(250);

    private readonly BlockingCollection<Action> _jobs;
    private readonly ConcurrentStack<HeldFile> _unchecked = [];
    private readonly StoreLog _log;
    private readonly Mender _mender;
    private readonly Action _round, _sync;
    private readonly TimeSpan _syncInterval;
    private readonly Thread _thread;
    private volatile bool _checksAll;

    /// <param name="mender">Checks files.</param>
    /// <param name="log">Gets failures.</param>
    /// <param name="mostJobs">How many jobs may wait before the next one holds up its caller.</param>
    /// <param name="round">Runs four times a second.</param>
    /// <param name="sync">Runs at its interval.</param>
    public Keeper(Mender mender, StoreLog log, int mostJobs, Action round, (Action Run, TimeSpan Interval) sync)
    {
        (_mender, _log, _jobs, _round, (_sync, _syncInterval)) = (mender, log, new(mostJobs), round, sync);
        _thread = new Thread(Run) { IsBackground = true, Name = "Capstan store" };
        _thread.Start();
    }

    public void Add(Action job) => _jobs.Add(job);

    /// <summary>Has a file checked when there is nothing else to do. The last one named is the first.</summary>
    public void Check(HeldFile file) => _unchecked.Push(file);

    /// <summary>Waits for the jobs, and if asked for the checks too.</summary>
    public void Finish(bool checksAll)
    {
        _checksAll |= checksAll;
        _jobs.CompleteAdding();
        _thread.Join();
    }

    public void Dispose()
    {
        Finish(checksAll: false);
        _jobs.Dispose();
    }

    private void Run()
    {
        TimeSpan wait = _syncInterval < RoundInterval ? _syncInterval : RoundInterval;
        (long lastRound, long lastSync) = (0, Stopwatch.GetTimestamp());
        while (!_jobs.IsCompleted || (_checksAll && !_unchecked.IsEmpty))
        {
            if (_jobs.TryTake(out Action? job, _unchecked.IsEmpty ? wait : TimeSpan.Zero))
                Try("finish a file", job);
            else if (_unchecked.TryPop(out HeldFile? file))
                Try($"check {file.Name}", () => _mender.Check(file));

            if (IsDue(ref lastRound, RoundInterval))
                Try("tidy the store", _round);
            if (IsDue(ref lastSync, _syncInterval))
                Try("sync the store, so a power cut may lose more", _sync);
        }
    }

    private static bool IsDue(ref long last, TimeSpan interval)
    {
        bool isDue = Stopwatch.GetElapsedTime(last) >= interval;
        last = isDue ? Stopwatch.GetTimestamp() : last;
        return isDue;
    }

    private void Try(string what, Action work)
    {
        try
        {
            work();
        }
        catch (Exception error) when (CaptureWriter.IsRefusal(error))
        {
            // A file that retention has just taken needs nothing more.
            if (error is not FileNotFoundException)
                _log.WarnSeldom(what.Split(' ')[0], $"cannot {what}: {StoreLog.Describe(error)}");
        }
    }
}
