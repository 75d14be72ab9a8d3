using Capstan.Packets.Blocks;
using Capstan.PcapNg;
using Capstan.Reading.Gaps;

namespace Capstan.Live.Recording;

/// <summary>States the time between an earlier run and this one. That run's pieces are read on another thread, so that capturing goes on.</summary>
internal sealed class RestartGap : IDisposable
{
    private const string Text = "the capture was not running";

    private readonly CancellationTokenSource _giveUp = new(TimeSpan.FromSeconds(10));
    private readonly HashSet<CaptureInterface> _met = [];
    private readonly List<CaptureInterface> _waiting = [];
    private readonly LiveCapture _capture;
    private readonly Task<EarlierRun> _reading;
    private readonly Timestamp _resumed = Timestamp.Now;
    private bool _hasWarned;

    public RestartGap(IReadOnlyList<string> pieces, LiveCapture capture)
    {
        _capture = capture;
        CancellationToken giveUp = _giveUp.Token;
        _reading = Task.Factory.StartNew(() => EarlierRun.Read(pieces, giveUp), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        Meet([.. capture.Interfaces]);
    }

    /// <summary>Other sources' packets go on while an agent's silence is yet to be noticed and logged.</summary>
    private bool CanHideSilentAgent => _capture.Context.Sources is { Count: > 1 } sources && sources.Any(static source => source.CoveredUntil is not null);

    /// <summary>Adds interfaces. A stream declares its own as it goes.</summary>
    public void Meet(ReadOnlySpan<CaptureInterface> sources)
    {
        foreach (CaptureInterface source in sources)
        {
            if (_met.Add(source))
                _waiting.Add(source);
        }
    }

    /// <summary>The notices that are not yet written, if the earlier run has been read within a time.</summary>
    public List<PcapNgBlock> Take(TimeSpan wait)
    {
        if (_waiting.Count == 0 || !_reading.Wait(wait))
            return [];

        List<PcapNgBlock> notices = [];
        Timestamp from = _resumed;
        foreach (CaptureInterface source in _waiting)
        {
            if (_reading.Result.EndOf(source) is not { } end || end >= _resumed)
                continue;
            end -= _reading.Result.IsAnonymous && CanHideSilentAgent ? StatedGap.DetectionTime : TimeSpan.Zero;
            notices.Add(new GapNotice(end, _resumed, IsOpen: false, Text).ToBlock(source));
            from = end < from ? end : from;
        }

        _waiting.Clear();
        if (notices.Count > 0 && !_hasWarned)
        {
            _hasWarned = true;
            string length = FormattableString.Invariant($"{(double)(_resumed.UnixNanoseconds - from.UnixNanoseconds) / 1e9:0.0} s");
            string span = $"from {from:O} to {_resumed:O}";
            _capture.Context.Warn(CaptureWarningKind.Degraded, $"{Text} {span}; packets in that gap of {length} are missing");
        }

        return notices;
    }

    /// <summary>Like <see cref="Take"/>, but after the wait it makes do with what has been read.</summary>
    public List<PcapNgBlock> TakeAtLast(TimeSpan wait)
    {
        if (_waiting.Count > 0 && !_reading.Wait(wait))
            _giveUp.Cancel();
        return Take(Timeout.InfiniteTimeSpan);
    }

    public void Dispose()
    {
        _giveUp.Cancel();
        _giveUp.Dispose();
    }
}
