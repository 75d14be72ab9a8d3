using Capstan.Filtering;

namespace Capstan.Reading.Scanning;

/// <summary>
/// Cuts the rest of a file into stripes and gives them out in order. Pool threads read a few ahead, and so does the caller rather than wait.
/// No thread ever waits for the caller, so an abandoned queue holds none.
/// </summary>
internal sealed class StripeQueue : IDisposable
{
    private const int StripesPerCore = 3;

    private readonly object _gate = new();
    private readonly CaptureReader _reader;
    private readonly Action<PacketBatch> _select;
    private readonly (CaptureSection? Section, int Interfaces) _layout;
    private readonly Stripe[] _ring;
    private readonly CaptureReader _ownFork;
    private readonly Stack<CaptureReader> _idleForks;
    private readonly long _first, _length, _end;

    /// <summary>Stripes are numbered from the file's start. The caller has the one at <c>_current</c>; <c>_unclaimed</c> is the next to be read.</summary>
    private long _current, _unclaimed;
    private int _reading;
    private bool _isStopped;

    public StripeQueue(CaptureReader reader, ScanPlan plan, Action<PacketBatch> select, Func<Harvest> createHarvest)
    {
        (_reader, _select, _layout) = (reader, select, (reader.Section, reader.InterfaceCount));
        (_length, _end) = (plan.StripeLength, reader.Length.GetValueOrDefault());
        _unclaimed = _first = (reader.BytesRead + _length - 1) / _length;
        _current = _first - 1;
        _ring = [.. Enumerable.Range(0, StripesPerCore * plan.Cores).Select(_ => new Stripe(createHarvest()))];
        _ownFork = reader.Fork();
        _idleForks = new(Enumerable.Range(1, plan.Cores - 1).Select(_ => reader.Fork()));
    }

    /// <summary>Whether the reader still has the section and interfaces with which the stripes are read.</summary>
    public bool FitsReader => _layout == (_reader.Section, _reader.InterfaceCount);

    private bool CanClaim => !_isStopped && _unclaimed * _length < _end && _unclaimed < _current + _ring.Length;

    /// <summary>The next stripe, which is valid until the next call; null after the last.</summary>
    public Stripe? Next()
    {
        Stripe stripe;
        lock (_gate)
        {
            if (_current >= _first)
                _ring[_current % _ring.Length].IsRead = false;
            if (++_current * _length >= _end)
                return null;
            stripe = _ring[_current % _ring.Length];
            while (CanClaim && _idleForks.TryPop(out CaptureReader? fork))
                Task.Run(() => Help(fork));
        }

        while (ClaimUnlessRead(stripe) is { } number)
            Read(_ownFork, number);
        return stripe;
    }

    /// <summary>Waits for the stripes that are being read, so that the file can be closed.</summary>
    public void Dispose()
    {
        lock (_gate)
        {
            _isStopped = true;
            while (_reading > 0)
                Monitor.Wait(_gate);
        }

        _ownFork.Dispose();
    }

    private void Help(CaptureReader fork)
    {
        while (ClaimOrRetire(fork) is { } number)
            Read(fork, number);
    }

    private long? ClaimOrRetire(CaptureReader fork)
    {
        lock (_gate)
        {
            if (CanClaim)
                return Claim();
            _idleForks.Push(fork);
            return null;
        }
    }

    private long? ClaimUnlessRead(Stripe wanted)
    {
        lock (_gate)
        {
            while (!wanted.IsRead && !CanClaim)
                Monitor.Wait(_gate);
            return wanted.IsRead ? null : Claim();
        }
    }

    private long Claim()
    {
        _reading++;
        return _unclaimed++;
    }

    private void Read(CaptureReader fork, long number)
    {
        Stripe stripe = _ring[number % _ring.Length];
        try
        {
            // The main reader keeps the first sliver of each stripe: a filter's advice comes from the packets that it sees there.
            stripe.Read(fork, _select, (number * _length) + (_length / HiddenMatchWatch.Interval), Math.Min(_end, (number + 1) * _length));
        }
        finally
        {
            lock (_gate)
            {
                (stripe.IsRead, _reading) = (true, _reading - 1);
                Monitor.PulseAll(_gate);
            }
        }
    }
}
