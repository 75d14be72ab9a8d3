using System.Runtime.CompilerServices;
using Capstan.Files;
using Capstan.Files.Compression;
using Capstan.Files.Pcap;
using Capstan.Files.PcapNg;
using Capstan.PcapNg;

namespace Capstan;

/// <summary>Writes packets as pcap or pcapng, compressed or not, to a file or any stream. It declares interfaces as their packets come.</summary>
/// <remarks>
/// Whatever the output cannot hold is reported in <see cref="Warnings"/>. With <see cref="WriteFile"/> a file appears only on success.
/// Otherwise it appears when the writer is disposed, also by an exception, unless a write failed or <see cref="Abort"/> was called.
/// Calls must not overlap: one that does throws <see cref="InvalidOperationException"/> and aborts the writer.
/// </remarks>
public sealed partial class CaptureWriter : IDisposable, IAsyncDisposable
{
    private readonly Stream _stream;
    private readonly OutputFile? _file;
    private readonly CaptureWriterOptions _options;
    private readonly WarningLog _warnings;
    private readonly OutputBuffer _output;
    private readonly CaptureEncoder _encoder;
    private readonly WriterGuard _guard;

    /// <summary>For each source section, how many of the blocks that it carries are written.</summary>
    private readonly Dictionary<CaptureSection, int> _carried = [];
    private Lane[] _lanes = [];
    private volatile bool _isAborted;
    private bool _isDisposed;

    private CaptureWriter(Stream stream, OutputFile? file, CaptureWriterOptions options, ExistingCapture? existing)
    {
        _stream = stream;
        _file = file;
        _options = options;
        _guard = new WriterGuard(Abort);
        _warnings = new WarningLog(options.OnWarning);
        CaptureCompression compression = existing?.Compression ?? options.Compression ?? CaptureCompression.None;
        _output = new OutputBuffer(stream, compression, options.IsRecording ? () => PacketCount : null);
        Format = existing?.Format ?? options.Format ?? options.DefaultFormat;
        _encoder = Format == CaptureFormat.Pcap
            ? new PcapEncoder(_output, options, _warnings, existing?.Header)
            : new PcapNgEncoder(_output, options, _warnings, existing?.Order);
        if (existing?.Compression is CaptureCompression.Zstd or CaptureCompression.Lz4)
            _warnings.Add(CaptureWarningKind.Incompatible, "appending adds a second compressed frame, which Wireshark 4.0 takes for damage; converting the file joins its frames");
    }

    /// <summary>The format being written.</summary>
    public CaptureFormat Format { get; }

    /// <summary>The packets written so far.</summary>
    public long PacketCount { get; private set; }

    /// <summary>The bytes written so far, before compression.</summary>
    public long Length => _output.Position;

    /// <summary>The warnings so far.</summary>
    public IReadOnlyList<CaptureWarning> Warnings => _warnings.Warnings;

    /// <summary>Starts a file, which replaces any of that name when the writer is disposed. It may be the file that is being read.</summary>
    /// <remarks>An exception that leaves a <c>using</c> disposes it too, and keeps the packets so far. <see cref="WriteFile"/> does not.</remarks>
    public static CaptureWriter Create(string path, CaptureWriterOptions? options = null) => Open(path, options ?? new(), null);

    /// <summary>Starts a capture at the position of a stream, which need not be seekable.</summary>
    public static CaptureWriter Create(Stream stream, CaptureWriterOptions? options = null) =>
        new(stream ?? throw new ArgumentNullException(nameof(stream)), null, options ?? new(), null);

    /// <summary>Adds to a capture, in its format and compression, or starts one if there is none. pcapng gets a new section.</summary>
    /// <exception cref="CaptureFormatException">The file is not a capture, or is damaged.</exception>
    /// <exception cref="NotSupportedException">The options contradict the file, or it is not standard pcap.</exception>
    public static CaptureWriter Append(string path, CaptureWriterOptions? options = null)
    {
        options ??= new();
        return Open(path, options, ExistingCapture.Inspect(path, options));
    }

    /// <summary>Writes a packet with its options, after its interface and the secrets and process blocks that preceded it in its file.</summary>
    /// <exception cref="NotSupportedException">pcap cannot hold its time, or a second link type.</exception>
    public void Write(PacketView packet)
    {
        using WriterGuard.Turn turn = _guard.Enter();
        WriteUnguarded(packet);
    }

    /// <summary>Writes a batch's blocks and packets.</summary>
    /// <exception cref="NotSupportedException">pcap cannot hold a packet's time, or a second link type.</exception>
    public void Write(PacketBatch batch) => Write(batch, isUnchanged: false);

    /// <summary>Writes a metadata block. A section header starts a new section.</summary>
    /// <exception cref="ArgumentException">It is a packet block, or numbers an interface; <see cref="PcapNgWriter"/> writes those.</exception>
    public void Write(PcapNgBlock block)
    {
        using WriterGuard.Turn turn = _guard.Enter();
        Encode(Checked(block));
        Drain();
    }

    /// <inheritdoc cref="Write(PacketView)"/>
    public ValueTask WriteAsync(PacketView packet, CancellationToken cancellationToken = default)
    {
        using WriterGuard.Turn turn = _guard.Enter();
        Encode(packet);
        return DrainAsync(cancellationToken);
    }

    /// <inheritdoc cref="Write(PacketBatch)"/>
    public ValueTask WriteAsync(PacketBatch batch, CancellationToken cancellationToken = default)
    {
        using WriterGuard.Turn turn = _guard.Enter();
        Encode(batch);
        return DrainAsync(cancellationToken);
    }

    /// <inheritdoc cref="Write(PcapNgBlock)"/>
    public ValueTask WriteAsync(PcapNgBlock block, CancellationToken cancellationToken = default)
    {
        using WriterGuard.Turn turn = _guard.Enter();
        Encode(Checked(block));
        return DrainAsync(cancellationToken);
    }

    /// <summary>Passes everything written so far to the file or stream.</summary>
    public void Flush()
    {
        using WriterGuard.Turn turn = _guard.Enter();
        _output.Flush();
    }

    /// <inheritdoc cref="Flush"/>
    public ValueTask FlushAsync(CancellationToken cancellationToken = default)
    {
        using WriterGuard.Turn turn = _guard.Enter();
        return _guard.Hold(_output.FlushAsync(isFinal: false, cancellationToken));
    }

    /// <summary>Gives up: the file does not appear, and an older one of its name stays as it was. Any thread may call this.</summary>
    public void Abort()
    {
        _isAborted = true;
        _file?.Discard();
    }

    /// <summary>Finishes the capture and gives the file its name. Closes a stream unless <see cref="CaptureWriterOptions.LeaveOpen"/> is set.</summary>
    public void Dispose()
    {
        if (_isLent)
            return;
        try
        {
            using WriterGuard.Turn turn = EnterToFinish();
            if (!TryFinish())
                return;
            _output.Flush(isFinal: true);
            _file?.Commit();
        }
        finally
        {
            _file?.Discard();
            using Stream? owned = _options.LeaveOpen ? null : _stream;
            _output.CutToValidEnd(_encoder, Format);
        }
    }

    /// <inheritdoc cref="Dispose"/>
    public async ValueTask DisposeAsync()
    {
        if (_isLent)
            return;
        try
        {
            ValueTask flushing;
            using (EnterToFinish())
            {
                if (!TryFinish())
                    return;
                flushing = _guard.Hold(_output.FlushAsync(isFinal: true, default));
            }

            await flushing.ConfigureAwait(false);
            _file?.Commit();
        }
        finally
        {
            _file?.Discard();
            if (!_options.LeaveOpen)
                await _stream.DisposeAsync().ConfigureAwait(false);
        }
    }

    /// <summary>Writes a batch. If it is part of a whole file read with no change, its bytes are copied where the format allows.</summary>
    internal void Write(PacketBatch batch, bool isUnchanged)
    {
        using WriterGuard.Turn turn = _guard.Enter();
        ObjectDisposedException.ThrowIf(_isDisposed, this);
        if (isUnchanged && _encoder.TryCopy(batch))
            PacketCount += batch.Count;
        else
            Encode(batch);
        Drain();
    }

    /// <summary>For an owner that keeps other threads out itself.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal void WriteUnguarded(in PacketView packet)
    {
        Encode(packet);
        Drain();
    }

    internal void EndCutCopy()
    {
        using WriterGuard.Turn turn = _guard.Enter();
        _encoder.EndCutCopy();
    }

    internal bool IsPipe => !_stream.CanSeek;

    internal bool HasFailed => _output.HasFailed;

    /// <summary>The packets that a recording's file surely holds.</summary>
    internal long HeldPacketCount => _output.Recording?.HeldPackets ?? 0;

    /// <summary>Whether a recording's file holds nothing that is worth keeping, and may not even be a capture.</summary>
    internal bool IsHeadless => _output.Recording is not { HasHeader: true } && HeldPacketCount == 0;

    /// <summary>Ends a recording after a failed write: cuts it back, and adds blocks where that can be done. False if it cannot be cut.</summary>
    /// <param name="closing">Gives the blocks, once <see cref="HeldPacketCount"/> is final.</param>
    internal bool Salvage(Func<IEnumerable<PcapNgBlock>> closing)
    {
        if (_output.Recording is null || !HasFailed)
            return false;
        try
        {
            _output.CutToValidEnd(_encoder, Format);
            PacketCount = HeldPacketCount;
            if (!_isDisposed && Format == CaptureFormat.PcapNg && _output.TryResume())
            {
                foreach (PcapNgBlock block in closing())
                    Encode(block);
                Flush();
            }
        }
        catch (Exception error) when (IsRefusal(error))
        {
            // Disposing cuts it again, and the first failure is the one to report.
        }

        return true;
    }

    /// <summary>Whether the system refused an operation on a file. .NET reports the limit on a file's size as an argument out of range.</summary>
    internal static bool IsRefusal(Exception error) =>
        error is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException { ParamName: "value" };

    internal static CaptureWriter Create(OutputFile file, CaptureWriterOptions options) => new(file.Stream, file, options, null);

    /// <summary>Sets what the options leave open and a file's name says.</summary>
    internal static CaptureWriterOptions FollowName(string path, CaptureWriterOptions options)
    {
        CaptureCompression compression = Compressors.FromExtension(path);
        CaptureFormat? named = Path.GetExtension(compression == CaptureCompression.None ? path : Path.GetFileNameWithoutExtension(path)).ToUpperInvariant() switch
        {
            ".PCAP" => CaptureFormat.Pcap,
            ".PCAPNG" or ".NTAR" => CaptureFormat.PcapNg,
            _ => null,
        };
        return options with { Format = options.Format ?? named, Compression = options.Compression ?? compression, LeaveOpen = false };
    }

    private static CaptureWriter Open(string path, CaptureWriterOptions options, ExistingCapture? existing)
    {
        var file = OutputFile.Open(path, options.WriteInPlace, appends: existing is not null);
        return new CaptureWriter(file.Stream, file, FollowName(path, options), existing);
    }

    private static PcapNgBlock Checked(PcapNgBlock block) => block switch
    {
        null => throw new ArgumentNullException(nameof(block)),
        PacketBlock or ((InterfaceDescriptionBlock or InterfaceStatisticsBlock) and { Interface: null }) =>
            throw new ArgumentException($"This writer numbers interfaces itself. Write this {block.Name} block with a {nameof(PcapNgWriter)}.", nameof(block)),
        _ => block,
    };

    /// <summary>An aborted writer only closes its stream, which can be what frees another thread from a write.</summary>
    private WriterGuard.Turn EnterToFinish() => _isAborted || _guard.HasClashed ? default : _guard.Enter();

    private bool TryFinish()
    {
        if (Interlocked.Exchange(ref _isDisposed, true) || _isAborted || _guard.HasClashed || _output.HasFailed)
            return false;
        _encoder.Finish();
        return true;
    }

    private void Drain()
    {
        if (_options.AutoFlush)
            _output.Flush();
        else if (_output.IsFull)
            _output.Drain();
    }

    private ValueTask DrainAsync(CancellationToken cancellationToken) =>
        _options.AutoFlush ? FlushAsync(cancellationToken) : _output.IsFull ? _guard.Hold(_output.DrainAsync(cancellationToken)) : default;

    private void Encode(in PacketView packet)
    {
        packet.ThrowIfStale();
        PacketRecord record = packet.ToRecord();
        Encode(packet.Interface ?? throw new ArgumentException("The packet is a default value.", nameof(packet)), packet.Stored, new(in record));
    }

    private void Encode(PacketBatch batch)
    {
        ArgumentNullException.ThrowIfNull(batch);
        batch.ThrowIfStale();
        foreach (PcapNgBlock block in batch.BlockList)
            Encode(block);

        // A pcap header is the one declaration of an interface that comes as no block.
        if (batch is { Count: 0, Section.Format: CaptureFormat.Pcap })
            _encoder.Declare(batch.Interfaces[0]);

        if (_lanes.Length < batch.InterfaceCount)
            _lanes = new Lane[batch.Interfaces.Length];
        Array.Clear(_lanes, 0, batch.InterfaceCount);
        for (int start = 0, end; start < batch.Count; start = end)
        {
            end = batch.EndOfRun(start);
            int index = batch.RecordArray[start].Interface;
            Encode(batch.Interfaces[index], batch.Buffer, batch.Records[start..end]);
            if (end == batch.Count)
                break;

            // In a merge the interface changes with nearly every packet, so those that this batch has met share one loop.
            _lanes[index] = _encoder.LaneOf(batch.Interfaces[index]);
            int written = _encoder.WriteOrdinary(_lanes, mask: -1, batch.Buffer, batch.Records[end..]);
            PacketCount += written;
            end += written;
        }
    }

    private void Encode(CaptureInterface source, ReadOnlySpan<byte> buffer, ReadOnlySpan<PacketRecord> records)
    {
        ObjectDisposedException.ThrowIf(_isDisposed, this);
        if (source.Section is { CarriedCount: > 0 } section)
            WriteCarried(section, section.CarriedCount);
        _encoder.WritePackets(source, buffer, records);
        PacketCount += records.Length;
    }

    private void Encode(PcapNgBlock block)
    {
        ObjectDisposedException.ThrowIf(_isDisposed, this);
        if (block.Section is { IsSkipped: true })
            return;
        if (block is SectionHeaderBlock)
            _carried.Clear();

        if (block is { CarriedIndex: >= 0, Section: { } section })
        {
            if (WriteCarried(section, block.CarriedIndex) > block.CarriedIndex)
                return;
            _carried[section] = block.CarriedIndex + 1;
        }

        _encoder.WriteBlock(block);
    }

    /// <summary>Writes those of a section's first <paramref name="count"/> carried blocks that are not yet written. Returns how many were before.</summary>
    private int WriteCarried(CaptureSection section, int count)
    {
        int written = _carried.GetValueOrDefault(section);
        if (written >= count)
            return written;

        for (int index = written; index < Math.Min(count, section.Carried.Count); index++)
            _encoder.WriteBlock(section.Carried[index]);
        if (count > section.Carried.Count)
            _warnings.Add(CaptureWarningKind.Dropped, $"dropped secrets or process blocks past the first {CaptureSection.MaxCarriedBytes >> 20} MiB; writing whole batches keeps them all");
        _carried[section] = count;
        return written;
    }
}
