using System.Diagnostics;

namespace Capstan.Reading.Scanning;

/// <summary>Lets threads through a short step in the order of their numbers.</summary>
internal sealed class Turnstile
{
    /// <summary>The step before usually ends sooner than a thread could be put to sleep and woken.</summary>
    private static readonly long SpinTicks = Environment.ProcessorCount > 1 ? Stopwatch.Frequency / 10_000 : 0;

    private readonly object _gate = new();
    private long _turn;
    private int _sleepers;

    public void Enter(long number)
    {
        for (long end = 0; Volatile.Read(ref _turn) != number; Thread.SpinWait(4))
        {
            long now = Stopwatch.GetTimestamp();
            end = end == 0 ? now + SpinTicks : end;
            if (now >= end)
                Sleep(number);
        }
    }

    public void Leave()
    {
        Interlocked.Increment(ref _turn);
        if (Volatile.Read(ref _sleepers) == 0)
            return;
        lock (_gate)
            Monitor.PulseAll(_gate);
    }

    private void Sleep(long number)
    {
        lock (_gate)
        {
            Interlocked.Increment(ref _sleepers);
            while (Volatile.Read(ref _turn) != number)
                Monitor.Wait(_gate);
            Interlocked.Decrement(ref _sleepers);
        }
    }
}
