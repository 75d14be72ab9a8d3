using System.Diagnostics;
using Capstan.Live;

namespace Capstan.Cli;

/// <summary>Lets a signal stop a capture, so that the job finishes its output.</summary>
internal sealed class SignalStop
{
    /// <summary>How long a stop may take before another signal ends the process. Some programs, such as timeout, send two at once.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(2);

    private long _first;

    public bool HasCome => Volatile.Read(ref _first) != 0;

    /// <param name="job">The job whose signals it takes.</param>
    /// <param name="capture">What to stop.</param>
    /// <param name="hasStarted">Whether the output is open. One that is a FIFO with no reader never is.</param>
    public static SignalStop Arm(Job job, LiveCapture capture, Func<bool> hasStarted)
    {
        var stop = new SignalStop();
        job.OnSignal = () =>
        {
            if (Interlocked.CompareExchange(ref stop._first, Stopwatch.GetTimestamp(), 0) != 0 && Stopwatch.GetElapsedTime(stop._first) > Patience)
            {
                job.ResultOnSignal = ExitCode.Partial;
                return false;
            }

            capture.Stop();
            return SpinWait.SpinUntil(hasStarted, Patience);
        };
        return stop;
    }
}
