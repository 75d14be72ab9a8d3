using Capstan.Bpf;
using Capstan.Files;
using Capstan.Packets.Blocks;
using Capstan.PcapNg;

namespace Capstan.Live.Sources;

/// <summary>
/// A stream that another program writes as it captures: a FIFO, standard input or a connection. If it ends while other sources go on, that is
/// said, and the time without it is a gap. A FIFO then takes its next writer. When no other source is running, its end is simply the end,
/// unless it is a FIFO and <see cref="LiveCaptureOptions.WaitForSources"/> is set.
/// </summary>
internal sealed class PipeSource : LiveSource
{
    /// <summary>A FIFO with no writer reads as ended, and nothing announces the next.</summary>
    private static readonly TimeSpan WriterPoll = TimeSpan.FromMilliseconds(20);

    private readonly Stream _pipe;
    private readonly bool _isFifo;
    private readonly SourceContext _context;
    private readonly PacketBatch _notices = new() { BufferOffset = PacketBatch.NoOffset };
    private readonly Lock _lock = new();
    private StreamSource _writer;
    private WriterStream _bytes;
    private PacketFilter? _filter;
    private SourceCounts _earlier;
    private volatile Outage? _outage;
    private volatile string? _failure;
    private volatile bool _isStopped, _hasEnded;
    private long _delivered;

    public PipeSource(string name, Stream pipe, bool isFifo, SourceContext context)
        : base(name)
    {
        (_pipe, _isFifo, _context, _filter) = (pipe, isFifo, context, context.Options.Filter);
        try
        {
            _writer = new StreamSource(name, _bytes = new WriterStream(pipe, first: -1), context);
        }
        catch
        {
            pipe.Dispose();
            throw;
        }
    }

    public override CaptureInterface? Interface => null;

    public override LinkType? FirstLinkType => _writer.FirstLinkType;

    public override string Path => _writer.Path;

    public override bool IsPunctual => false;

    public override bool IsRunning => (_outage is null || WaitsAlone) && !_hasEnded;

    public override GapNotice? OpenGap => _outage is { IsStated: true } outage ? new(outage.From, Timestamp.Now, IsOpen: true, outage.Reason) : null;

    /// <summary>A FIFO that lacks its writer at the stop is lost. Other streams cannot come back, and may simply have been short.</summary>
    public override string? Failure => _isFifo && _isStopped && !_hasEnded && _outage is { IsStated: true } outage ? outage.Reason : _failure;

    private bool TakesNextWriter => _isFifo && _context.Options.Reconnect;

    private bool WaitsAlone => TakesNextWriter && _context.Options.WaitForSources;

    public override IEnumerable<InterfaceStatisticsBlock> StateOpenGap() =>
        _outage is { IsStated: true } outage ? outage.State(isOpen: true, outage.Reason) : [];

    public override PacketBatch? Read(TimeSpan wait)
    {
        _notices.Clear();
        if (_outage is { } outage)
            return AwaitWriter(outage);

        try
        {
            if (_writer.Read(wait) is not { } batch)
                return CaptureGoesOn() ? BeginOutage(_isFifo ? "its writer has closed it" : "the stream has ended", isFailure: false) : End();
            (batch.FirstNumber, _delivered) = (_delivered + 1, _delivered + batch.Count);
            return batch;
        }
        catch (IOException error) when (CaptureGoesOn())
        {
            return BeginOutage(error.Message, isFailure: true);
        }
        catch (IOException)
        {
            End();
            throw;
        }
    }

    public override void Wake()
    {
    }

    public override void Stop()
    {
        lock (_lock)
        {
            _isStopped = true;
            _writer.Stop();
        }
    }

    public override void SetProgram(BpfProgram? program) => _writer.SetProgram(program);

    public override Action PrepareFilter(PacketFilter? filter) => () =>
    {
        lock (_lock)
            _writer.PrepareFilter(_filter = filter)();
    };

    public override SourceCounts GetCounts()
    {
        lock (_lock)
            return _earlier.Plus(_writer.GetCounts());
    }

    public override void Dispose()
    {
        Stop();
        _writer.Dispose();
        _pipe.Dispose();
    }

    private bool CaptureGoesOn() => !_isStopped && (WaitsAlone || _context.Sources.Any(other => other != this && other.IsRunning));

    private PacketBatch? End()
    {
        _hasEnded = !_isStopped;
        return null;
    }

    private PacketBatch BeginOutage(string reason, bool isFailure)
    {
        // Streams alone are often stored captures that are being merged, where one always ends first.
        bool isStated = isFailure || WaitsAlone
            || _context.Sources.Any(static other => other is { Interface: not null, IsRunning: true } or PipeSource { WaitsAlone: true });
        var outage = new Outage(Name, _writer.LastCovered, reason, [.. _writer.Declared], isStated);
        (_outage, _failure) = (outage, isFailure ? reason : _failure);
        _context.Warn(
            isFailure ? CaptureWarningKind.SourceLost : CaptureWarningKind.Degraded,
            WaitsAlone ? $"{Name}: {reason}; the next writer is awaited"
            : $"{Name}: {reason}; the other sources go on{(TakesNextWriter ? ", and the next writer is awaited" : "")}");
        _notices.BlockList.AddRange(StateOpenGap());
        return _notices;
    }

    private PacketBatch? AwaitWriter(Outage outage)
    {
        // The rest of a broken stream is of no use, and its writer must not be left blocked.
        if (TakesNextWriter)
            _bytes.CopyTo(Stream.Null);
        for (; TakesNextWriter && CaptureGoesOn(); Thread.Sleep(WriterPoll))
        {
            if (_pipe.ReadByte() is >= 0 and int first && TryTakeWriter(first))
                return EndOutage(outage);
        }

        return End();
    }

    private bool TryTakeWriter(int first)
    {
        try
        {
            var writer = new StreamSource(Name, _bytes = new WriterStream(_pipe, first), _context);
            lock (_lock)
            {
                if (_filter != _context.Options.Filter)
                    writer.PrepareFilter(_filter)();
                _writer.Dispose();
                (_earlier, _writer) = (_earlier.Plus(_writer.GetCounts()), writer);
                return !_isStopped;
            }
        }
        catch (LiveCaptureException error)
        {
            _context.Warn(CaptureWarningKind.Degraded, $"{error.Message}; what this writer sends is discarded");
            _bytes.CopyTo(Stream.Null);
            return false;
        }
    }

    private PacketBatch EndOutage(Outage outage)
    {
        string text = $"a new writer came after {(Timestamp.Now - outage.From).TotalSeconds:0.0} seconds; packets in that time are missing";
        _notices.BlockList.AddRange(outage.State(isOpen: false, text));
        (_failure, _outage) = (outage.Reason, null);
        _context.Warn(CaptureWarningKind.SourceRestored, $"{Name}: {text}");
        return _notices;
    }

    /// <summary>A time without a writer, and the interfaces that the last one had.</summary>
    private sealed record Outage(string Name, Timestamp From, string Reason, CaptureInterface[] Interfaces, bool IsStated)
    {
        public IEnumerable<InterfaceStatisticsBlock> State(bool isOpen, string text)
        {
            // The interface of a pcap stream has no name.
            var gap = new GapNotice(From, Timestamp.Now, isOpen, $"{Name}: {text}");
            return [.. Interfaces.Where(source => source.TryToTicks(gap.To) is not null).Select(gap.ToBlock)];
        }
    }

    /// <summary>One writer's bytes, the first of which may have been read already. Closing it leaves the pipe open.</summary>
    private sealed class WriterStream(Stream pipe, int first) : ReadOnlyStream
    {
        private bool _hasEnded;

        public override int Read(Span<byte> buffer)
        {
            // What comes after an end is the next writer's.
            if (_hasEnded || buffer.IsEmpty)
                return 0;
            if (first >= 0)
            {
                (buffer[0], first) = ((byte)first, -1);
                return 1;
            }

            int count = pipe.Read(buffer);
            _hasEnded = count == 0;
            return count;
        }

        public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default) => new(Read(buffer.Span));
    }
}
