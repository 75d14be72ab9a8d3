using Capstan.PcapNg;

namespace Capstan.Live.Recording;

/// <summary>Records to pieces, each with closing statistics. The first states the gap since an earlier run.</summary>
internal sealed class RotatingSink : RecordingSink, IDisposable
{
    /// <summary>Room for one interface's statistics, with comments on late packets and a loss, and for the notice of an open gap.</summary>
    private const int StatisticsLength = 416 + 400;

    /// <summary>How long reading an earlier run may hold up the recording.</summary>
    private static readonly TimeSpan RestartPatience = TimeSpan.FromMilliseconds(500);

    private readonly LiveCapture _capture;
    private readonly RotatingCaptureWriter _writer;
    private readonly RotationClock _clock;
    private readonly StatisticsBlocks _statistics;
    private SpareRoom? _spare;
    private RestartGap? _restart;
    private Timestamp? _end;

    public RotatingSink(string path, RotationOptions options, LiveCapture capture)
    {
        _capture = capture;
        _statistics = new StatisticsBlocks(capture);
        _writer = RotatingCaptureWriter.Create(path, options with
        {
            OtherInputs = [.. capture.Paths],
            ClosingLength = options.ClosingLength + (StatisticsLength * capture.Interfaces.Count),
            OnPieceEnding = piece =>
            {
                options.OnPieceEnding?.Invoke(piece);
                Close(piece);
            },
        });
        _clock = new RotationClock(_writer, capture.Context.Clock, capture.Delay);
    }

    public CaptureFormat? Format => _writer.Format;

    public override bool CanSalvage => true;

    public override long HeldPacketCount => _writer.HeldPacketCount;

    public override void Start(IReadOnlyList<PcapNgBlock> header)
    {
        _restart = _writer.EarlierPieces.Count > 0 ? new RestartGap(_writer.EarlierPieces, _capture) : null;
        try
        {
            foreach (PcapNgBlock block in header)
                _writer.Write(block);
            Idle();
            WriteRestart(RestartPatience);
            Flush();
        }
        catch (Exception error) when (CaptureWriter.IsRefusal(error))
        {
            _writer.Salvage(closing: null);
            throw;
        }

        _spare = SpareRoom.Beside(Path.Join(_writer.Folder, "piece"), _capture.Interfaces.Count);
    }

    public override void Write(PacketBatch batch)
    {
        if (batch.Count > 0 && _capture.Context.Clock.IsLive)
            _restart?.Meet(batch.Interfaces.AsSpan(0, batch.InterfaceCount));
        _clock.Write(batch);
    }

    public override void Idle() => _clock.Idle();

    public override void WriteDrops()
    {
        if (Format != CaptureFormat.Pcap)
            _statistics.NewDrops().Concat(_statistics.Checkpoints()).ToList().ForEach(_writer.Write);
    }

    public override void Flush()
    {
        WriteRestart(TimeSpan.Zero);
        _writer.Flush();
    }

    public override void Finish(Timestamp end)
    {
        // The packets must not wait for an agent's last answer.
        _writer.Flush();
        _end = end;

        // Disposing alone would give up a piece that fails, before the loss could be stated in it.
        _writer.EndLastPiece();
        _writer.Dispose();
    }

    public override void Salvage(Func<Timestamp> lossStart)
    {
        _spare?.Dispose();
        _writer.Salvage(() => [.. _restart?.TakeAtLast(RestartPatience) ?? [], .. _statistics.AfterFailure(lossStart())]);
    }

    /// <summary>Closes a piece that a failure left open, and starts no other.</summary>
    public void Dispose()
    {
        _spare?.Dispose();
        _restart?.Dispose();
        _writer.Abort();
        _writer.Dispose();
    }

    private void WriteRestart(TimeSpan wait)
    {
        List<PcapNgBlock> notices = _restart?.Take(wait) ?? [];
        if (Format != CaptureFormat.Pcap)
            notices.ForEach(_writer.Write);
    }

    private void Close(CaptureWriter piece)
    {
        List<PcapNgBlock> notices = _restart?.TakeAtLast(RestartPatience) ?? [];
        if (piece.Format == CaptureFormat.Pcap || piece.HasFailed)
            return;
        notices.ForEach(piece.Write);
        (_end is { } end ? _statistics.AtEnd(end) : _statistics.AtRotation()).ForEach(piece.Write);
    }
}
