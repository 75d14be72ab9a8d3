using Capstan.Editing.Splitting;
using Capstan.Live.Recording;
using Capstan.Live.Store.Folder;
using Capstan.Packets.Blocks;
using Capstan.PcapNg;

namespace Capstan.Live.Store.Writing;

/// <summary>Records a capture into a store: it decides when a file ends, states gaps, and lives through a store that cannot be written.</summary>
internal sealed class StoreSink : RecordingSink
{
    /// <summary>The blocks that can wait for a file.</summary>
    private const int MostWaitingBlocks = 4096;
    private const long RetryInterval = Period.Second, CutoffNoteInterval = 10 * Period.Second;

    private readonly StoreWriter _store;
    private readonly LiveCapture _capture;
    private readonly StatisticsBlocks _statistics;
    private readonly RecordedTime _time;
    private readonly LossNotes _losses;
    private readonly FileEnds _ends;
    private readonly InputSpans _inputs = new();
    private readonly string _scope;
    private readonly Cutoff? _cutoff;
    private readonly List<PcapNgBlock> _waiting = [];

    /// <summary>The interface that notes on the whole store go under.</summary>
    private CaptureInterface? _bearer;

    /// <summary>Why the next file does not go on from the last; null if it does.</summary>
    private string? _break = "the recorder was not running";
    private long _nextFrom, _taken, _unwritten, _replayTime = long.MinValue;
    private long? _retryAt;
    private bool _isFileLive;

    public StoreSink(StoreWriter store, LiveCapture capture, StoreOptions options)
    {
        (_store, _capture, _statistics, _ends) = (store, capture, new(capture), new(options));
        _scope = Scope.Describe(capture, options);
        _time = new RecordedTime(capture, options.Time);
        _losses = new LossNotes(capture, _time, Math.Min(_time.Now, capture.Context.Clock.Start));
        _cutoff = options.Cutoff is { } limit ? new Cutoff(limit, options.CutoffTunnels) : null;
        (_bearer, _nextFrom) = (capture.Interfaces is [var first, ..] ? first : null, _time.Now);
        if (IsLive)
            store.ShiftAges(0, _time.Now);
        store.RetentionTime = () => IsLive ? _time.Steady : Volatile.Read(ref _replayTime);
    }

    private bool IsLive => _capture.Context.Clock.IsLive;

    public StoreStatus Complete(StoreStatus status) => status with
    {
        CutOffPackets = _cutoff?.Total ?? 0,
        UnwrittenPackets = Volatile.Read(ref _unwritten),
        Gaps = _losses.Gaps,
        IsWriting = _retryAt is null,
    };

    public override void Start(IReadOnlyList<PcapNgBlock> header) => Flush();

    public override void Write(PacketBatch batch)
    {
        FollowClock();
        foreach (PcapNgBlock block in batch.BlockList)
        {
            _bearer = block.Interface ?? _bearer;
            _waiting.AddRange(_losses.Restate(block, _inputs.StartOf(block.Interface)));
        }

        batch.BlockList.Clear();
        if (batch.Count > 0)
        {
            _bearer = batch.Interfaces[batch.Records[0].Interface];
            if (!IsLive)
                _inputs.Add(batch);
        }

        PacketRecord? last = batch.Count > 0 ? batch.Records[^1] : null;
        long firstTime = batch.Count > 0 ? Period.Of(batch, batch.Records[0]) ?? _time.Now : _time.Now;
        LeaveOutOwnTraffic(batch);
        _cutoff?.Apply(batch);
        _taken += batch.Count;
        try
        {
            if ((last is not null || _store.Writer is not null || _waiting.Count > MostWaitingBlocks) && OpenFile(firstTime) is { } writer)
                WritePackets(writer, batch);
        }
        catch (Exception error) when (CanGoOnAfter(error))
        {
            Fail(error);
        }

        // Only now, since a file that ended within the batch does not have all of it.
        if (last is { } record)
            _time.NotePacket(Period.Of(batch, record));
        if (_retryAt is not null)
            CountUnwritten();
    }

    public override void Idle()
    {
        FollowClock();
        _time.NoteSilence();
    }

    public override void Flush()
    {
        FollowClock();
        Guarded(() =>
        {
            if (_store.Writer is not null && (_ends.IsDue(_time.Elapsed) || _isFileLive != IsLive))
                CloseFile(_statistics.AtRotation());
            if ((IsLive && _bearer is not null ? OpenFile(_time.Now) : _store.Writer) is not { } writer)
                return;
            long until = _time.Settle();
            _losses.Poll(_time.Now).Concat(_statistics.NewDrops()).ToList().ForEach(writer.Write);
            _store.Flush(until, _cutoff?.Unnoted);
        });
    }

    public override void Finish(Timestamp end)
    {
        _retryAt = _retryAt is null ? null : long.MinValue;
        Flush();
        Guarded(() =>
        {
            (Period Period, string Reason)[] holes = IsLive ? [] : [.. _inputs.Holes(_capture)];
            if (_break is null && (holes.Length > 0 || _waiting.Count > 0))
                OpenFile(_time.Now);
            foreach ((Period hole, string reason) in holes)
                StateGap(hole, reason, [_bearer!]);
            if (_store.Writer is null)
                return;
            List<PcapNgBlock> closing = _statistics.AtEnd(end);
            FollowClock();
            _time.Settle(Period.Of(end));
            CloseFile(closing);
        });
        if (!IsLive && _store.Last is { Times.IsEmpty: false } last)
            Volatile.Write(ref _replayTime, Math.Min(_time.Now, last.Times.From));
        Guarded(() => _store.Finish(checksAll: !IsLive));
    }

    /// <summary>A filter matches nothing on an interface that it does not fit, which must not empty the recording.</summary>
    private void LeaveOutOwnTraffic(PacketBatch batch)
    {
        if (_store.Kept is not { } filter || !IsLive)
            return;
        if (batch.Interfaces.Take(batch.InterfaceCount).All(source => filter.FindMisfit(source) is null))
        {
            filter.Apply(batch);
            return;
        }

        bool[] keeps = new bool[batch.Count];
        for (int index = 0; index < keeps.Length; index++)
            keeps[index] = filter.FindMisfit(batch[index].Interface) is not null || filter.Matches(batch[index]);
        int kept = 0;
        for (int index = 0; index < keeps.Length; index++)
            batch.RecordArray[keeps[index] ? kept++ : kept] = batch.RecordArray[index];
        batch.Count = kept;
    }

    /// <summary>Files lose nothing by waiting, so taking them in ends at a failure.</summary>
    private bool CanGoOnAfter(Exception error) => CaptureWriter.IsRefusal(error) && IsLive;

    private void Guarded(Action write)
    {
        try
        {
            write();
        }
        catch (Exception error) when (CanGoOnAfter(error))
        {
            Fail(error);
        }
    }

    private void Fail(Exception error)
    {
        _store.Abandon();
        _cutoff?.TakeNote();
        (_break, _retryAt) = ($"the store could not be written: {StoreLog.Describe(error)}", _time.Elapsed + RetryInterval);
        _store.Log.WarnSeldom("write", $"{_break}; packets are discarded until it can");
        CountUnwritten();
    }

    private void CountUnwritten()
    {
        Volatile.Write(ref _unwritten, _taken - _store.GetStatus().Packets);
        if (_waiting.Count > MostWaitingBlocks)
            _waiting.Clear();
    }

    /// <summary>A file never spans a step of the clock, so that its times stay one period.</summary>
    private void FollowClock()
    {
        long step = _time.Look();
        if (step == 0)
            return;

        if (IsLive)
        {
            string what = FormattableString.Invariant($"the clock was set {(step > 0 ? "forward" : "back")} by {Math.Abs(step) / 1e9:0.0} s");
            _store.Log.Warn(CaptureWarningKind.Unreliable, step > 0 ? $"{what}, or the machine slept" : $"{what}, so the store has some times twice");
            Guarded(() => CloseFile(_statistics.AtRotation(), _time.Now - step));
            _store.ShiftAges(step, _time.Now);
            _break ??= step > 0 ? $"{what}, or the machine slept" : what;
        }

        _time.Restart();
        _nextFrom = _time.Now;
    }

    /// <summary>The writer of the open file, or of a new one. Null while the store cannot be written.</summary>
    private CaptureWriter? OpenFile(long firstTime)
    {
        if (_store.Writer is null && !TryStartFile(firstTime))
            return null;
        _waiting.ForEach(_store.Writer!.Write);
        _waiting.Clear();
        return _store.Writer;
    }

    private bool TryStartFile(long firstTime)
    {
        if (_time.Elapsed < _retryAt)
            return false;
        if (_retryAt is not null)
        {
            _time.Restart();
            _nextFrom = _time.Now;
        }

        FileEntry? previous = _store.Last;
        bool continues = _break is null && _isFileLive == IsLive;
        CaptureWriter writer = _store.Start((_isFileLive = IsLive) ? _nextFrom : firstTime, IsLive, continues, _scope);
        CaptureInterface[] sources = _capture.Interfaces.Count > 0 || _bearer is null ? [.. _capture.Interfaces] : [_bearer];
        Array.ForEach(sources, source => writer.Write(SharedBlocks.Declaring(source)));
        _losses.StartFile();
        _ends.Start(_time.Elapsed, IsLive ? null : firstTime);
        if (_break is null)
            return true;

        // Only a flush shows that the store takes writes, and it tells queries of the gap at once.
        var gap = new Period(previous?.Recorded.To > long.MinValue ? previous.Recorded.To : long.MaxValue, _nextFrom);
        if (IsLive && gap.From < gap.To)
            StateGap(gap, _break, sources);
        else
            _store.Flush(_time.Until, unnoted: null);
        (_break, _retryAt) = (null, null);
        return true;
    }

    private void StateGap(Period gap, string reason, CaptureInterface[] sources)
    {
        foreach (CaptureInterface source in sources.Where(source => source.TryToTicks(new(gap.To)) is not null))
            _store.Writer?.Write(new GapNotice(new(gap.From), new(gap.To), IsOpen: false, reason).ToBlock(source));
        _store.Flush(_time.Until, _cutoff?.Unnoted);
        _losses.Gaps++;
        _store.Log.Warn(CaptureWarningKind.Degraded, FormattableString.Invariant($"gap of {((double)gap.To - gap.From) / 1e9:0.0} s, {gap}: {reason}"));
    }

    private void WritePackets(CaptureWriter writer, PacketBatch batch)
    {
        if (_cutoff?.Unnoted is { } cut && Period.Minus(cut.Period.To, cut.Period.From) >= CutoffNoteInterval)
            writer.Write(_cutoff.TakeNote()!.ToBlock(_bearer!));
        if (_ends.HasRoomFor(batch, _store.FileLength - writer.Length))
        {
            writer.Write(batch);
            return;
        }

        for (int index = 0; index < batch.Count; index++)
        {
            if (writer.PacketCount > 0 && _ends.EndsBefore(batch, index, _store.FileLength, writer.Length))
            {
                CloseFile(_statistics.AtRotation());
                writer = OpenFile(Period.Of(batch, batch.Records[index]) ?? _time.Now)!;
            }

            writer.Write(batch[index]);
        }
    }

    /// <param name="statistics">The blocks that end it.</param>
    /// <param name="now">The time by the clock that it was recorded by, if that has just been set.</param>
    private void CloseFile(List<PcapNgBlock> statistics, long? now = null)
    {
        if (_store.Writer is not { } writer)
            return;
        long until = _time.Settle();
        _losses.Poll(now ?? _time.Now).Concat(statistics).ToList().ForEach(writer.Write);
        if (_bearer is not null)
        {
            if (_cutoff?.TakeNote() is { } cut)
                writer.Write(cut.ToBlock(_bearer));
            writer.Write(new Note(NoteKind.Closed, _isFileLive ? new(_nextFrom, until) : new(_time.Now, _time.Now)).ToBlock(_bearer));
        }

        _store.Close();
        FileEntry closed = _store.Last!;
        _nextFrom = Math.Max(Math.Max(_nextFrom, until), Math.Min(closed.Times.To, _time.Now) + 1);

        // One packet with a wrong time must not age the whole store.
        if (!IsLive && closed is { Packets: > 1, Times.IsEmpty: false })
            Volatile.Write(ref _replayTime, Math.Min(_time.Now, closed.Times.From));
    }
}
