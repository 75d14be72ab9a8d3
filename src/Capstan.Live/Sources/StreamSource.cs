using System.Diagnostics;
using Capstan.Bpf;
using Capstan.PcapNg;

namespace Capstan.Live.Sources;

/// <summary>A pcap or pcapng stream as a source: a file, a FIFO's writer, standard input or a connection. The filter and snap length apply here.</summary>
internal sealed class StreamSource : LiveSource
{
    /// <summary>More than a pipe or a socket holds.</summary>
    private const int LongestDrain = 16 << 20;

    /// <summary>What a pipe already holds comes with no wait, so reads that take this long together are getting new packets.</summary>
    private static readonly TimeSpan DrainTime = TimeSpan.FromMilliseconds(100);

    private readonly CaptureReader _reader;
    private readonly SourceContext _context;
    private readonly PacketEditor? _cutter;
    private readonly Coverage _coverage = new(Timestamp.Now);
    private volatile PacketFilter? _filter;
    private volatile bool _isStopped, _hasEnded;
    private long _received, _readBeforeStop;
    private TimeSpan _drainedFor;

    public StreamSource(string name, Stream stream, SourceContext context)
        : base(name)
    {
        try
        {
            _reader = CaptureReader.Open(stream, new() { IsLive = !stream.CanSeek, OnWarning = warning => context.Warn(warning.Kind, $"{name}: {warning.Message}") });
        }
        catch (CaptureFormatException error)
        {
            throw new LiveCaptureException(LiveErrorKind.Unavailable, $"{name}: {error.Message}", error);
        }

        _context = context;
        _filter = context.Options.Filter;
        _cutter = context.Options.KeptLength < LiveCaptureOptions.MaxSnapLength ? new PacketEditor { SnapLength = context.Options.KeptLength } : null;

        // Only pcap says at its start all the link types that it has.
        if (_reader.Format == CaptureFormat.Pcap && _filter?.FindMisfit(_reader.Interfaces[0]) is not null)
        {
            context.CompileFilter(_reader.Interfaces[0]);
            _filter = PacketFilter.Parse("len < 0");
        }
    }

    public override CaptureInterface? Interface => null;

    public override LinkType? FirstLinkType => _reader.Interfaces is [var first, ..] ? first.LinkType : null;

    public override string Path => Name == SourceOpener.StandardInput ? "/dev/stdin" : Name;

    public override bool IsPunctual => _reader.Length is not null;

    public override bool IsRunning => !_hasEnded;

    /// <summary>The interfaces that it has declared. Only the reading thread may ask.</summary>
    public IReadOnlyList<CaptureInterface> Declared => _reader.Interfaces;

    public Timestamp LastCovered => _coverage.Until(arrived: 0);

    public override PacketBatch? Read(TimeSpan wait)
    {
        if (ReadAsSent() is not { } batch)
            return null;

        foreach (PcapNgBlock block in batch.BlockList)
        {
            if (block is InterfaceDescriptionBlock { Interface: { } declared } && _filter?.FindMisfit(declared) is { } misfit)
                _context.WarnOfMisfit(declared, misfit);
        }

        _coverage.NotePackets(batch, Timestamp.Now);
        _filter?.Apply(batch);
        Interlocked.Add(ref _received, batch.Count);
        return _cutter?.Apply(batch) ?? batch;
    }

    public override void Wake()
    {
    }

    public override void Stop() => _isStopped = true;

    public override void SetProgram(BpfProgram? program) =>
        throw new LiveCaptureException(LiveErrorKind.NotSupported, $"{Name} can have several link types, so one program cannot filter it");

    public override Action PrepareFilter(PacketFilter? filter) => () => _filter = filter;

    public override SourceCounts GetCounts() => new(Interlocked.Read(ref _received));

    public override void Dispose() => _reader.Dispose();

    private PacketBatch? ReadAsSent()
    {
        (bool isDraining, long start) = (_isStopped, Stopwatch.GetTimestamp());
        _readBeforeStop = isDraining ? _readBeforeStop : _reader.BytesRead;
        bool isDrained = isDraining && (IsPunctual || _drainedFor > DrainTime || _reader.BytesRead - _readBeforeStop > LongestDrain);
        PacketBatch? batch = null;
        try
        {
            return batch = isDrained ? null : _reader.ReadBatch();
        }
        finally
        {
            _drainedFor += isDraining ? Stopwatch.GetElapsedTime(start) : TimeSpan.Zero;
            _hasEnded = batch is null;
        }
    }
}
