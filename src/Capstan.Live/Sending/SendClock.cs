using System.Diagnostics;
using Capstan.Live.Local.Linux;

namespace Capstan.Live.Sending;

/// <summary>A monotonic clock in nanoseconds. Tests put their own in its place.</summary>
internal class SendClock
{
    private static readonly double NanosecondsPerTick = 1e9 / Stopwatch.Frequency;

    /// <summary>How late a sleep can end. On Linux that is 50 µs of timer slack, and the waking of an idle core.</summary>
    private static readonly long Oversleep = OperatingSystem.IsLinux() ? 500_000 : OperatingSystem.IsWindows() ? 17_000_000 : 3_000_000;

    private readonly long _start = Stopwatch.GetTimestamp();

    public virtual long Now => (long)((Stopwatch.GetTimestamp() - _start) * NanosecondsPerTick);

    /// <summary>Sleeps for about this long, which is under a second.</summary>
    public virtual void Sleep(long nanoseconds)
    {
        if (OperatingSystem.IsLinux())
            _ = Libc.Sleep([0, (nint)nanoseconds], 0);
        else
            Thread.Sleep((int)Math.Max(1, nanoseconds / 1_000_000));
    }

    /// <summary>Sleeps, and spins for the last stretch. The time is less than a second away.</summary>
    public virtual void WaitUntil(long time)
    {
        for (long left; (left = time - Now) > 0;)
        {
            if (left > Oversleep)
                Sleep(left - Oversleep);
        }
    }
}
