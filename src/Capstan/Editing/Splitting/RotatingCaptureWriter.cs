using Capstan.Editing.Splitting;
using Capstan.Files;
using Capstan.PcapNg;

namespace Capstan;

/// <summary>
/// Writes packets, in the order given, to one numbered file after another: <c>out.pcap</c> gives <c>out_000001.pcap</c> and so on.
/// Each piece starts with the section header, interfaces, names, secrets and process blocks that came before it.
/// </summary>
/// <remarks>Only <see cref="Abort"/> may overlap another call. Any other throws <see cref="InvalidOperationException"/>, and gives up the open piece.</remarks>
public sealed class RotatingCaptureWriter : IDisposable
{
    private const int MaxPendingLength = 1 << 20;

    /// <summary>A limit below what every piece repeats gives a piece for each packet, which is harmless up to this length.</summary>
    private const int HarmlessHeaderLength = 64 << 10;

    private readonly RotationOptions _options;
    private readonly PieceFiles _files;
    private readonly WriterGuard _guard;
    private readonly long _maxLength;
    private readonly bool _isPcap;

    /// <summary>Gets every block first and keeps none, to tell its exact length in the output.</summary>
    private readonly CaptureWriter _gauge;

    /// <summary>Blocks that wait for the next packet, which decides their piece.</summary>
    private readonly List<(PcapNgBlock Block, long Length)> _pending = [];
    private readonly List<PcapNgBlock> _header = [];
    private readonly HashSet<CaptureInterface> _declared = [];
    private readonly Dictionary<CaptureSection, int> _carried = [];
    private readonly Queue<string> _kept = [];
    private readonly List<string> _undeleted = [];
    private readonly PacketBatch _slice = new() { BufferOffset = PacketBatch.NoOffset };
    private ClockInterval? _interval;
    private long _pendingLength, _headerLength, _endedPackets;

    /// <summary>Whether the piece holds anything that the next one would not repeat.</summary>
    private bool _hasContent;

    private RotatingCaptureWriter(string path, RotationOptions options)
    {
        _options = options;
        _files = new PieceFiles(path, options);
        _guard = new WriterGuard(Abort);
        _maxLength = options.MaxLength - options.ClosingLength ?? long.MaxValue;
        _isPcap = _files.WriterOptions.Format == CaptureFormat.Pcap;
        _gauge = CaptureWriter.Create(Stream.Null, _files.WriterOptions with { Compression = CaptureCompression.None, OnWarning = null });
    }

    /// <summary>The warnings so far.</summary>
    public IReadOnlyList<CaptureWarning> Warnings => _files.Warnings.Warnings;

    /// <summary>The bytes that the open piece can still take. A pcap header is not written until the first packet.</summary>
    private long Room => _maxLength - Math.Max(_files.Current!.Length, _isPcap ? PcapHeader.StandardLength : 0);

    /// <summary>Prepares to write pieces. The first file is made for the first packet.</summary>
    /// <param name="path">The name that the pieces' names, format and compression follow; or a folder, which is made if this ends in a separator.</param>
    /// <param name="options">The limits.</param>
    public static RotatingCaptureWriter Create(string path, RotationOptions options)
    {
        ArgumentNullException.ThrowIfNull(options);
        if (options.MaxPackets <= 0 || options.MaxLength <= 0 || options.IntervalNanoseconds <= 0 || options.MaxFiles <= 0 || options.ClosingLength < 0)
            throw new ArgumentException("A limit must be more than 0.", nameof(options));
        return new(path, options);
    }

    /// <summary>Writes a batch's blocks and packets. A packet whose time is before the open piece's interval stays in that piece.</summary>
    /// <exception cref="NotSupportedException">pcap cannot hold a packet, or the blocks that every piece repeats are far over the size limit.</exception>
    public void Write(PacketBatch batch)
    {
        ArgumentNullException.ThrowIfNull(batch);
        batch.ThrowIfStale();
        using WriterGuard.Turn turn = _guard.Enter();
        foreach (PcapNgBlock block in batch.BlockList)
            Write(block);
        if (batch is { Count: 0, Section.Format: CaptureFormat.Pcap })
            Introduce(batch.Interfaces[0]);

        (_slice.Buffer, _slice.Interfaces, _slice.InterfaceCount) = (batch.Buffer, batch.Interfaces, batch.InterfaceCount);
        for (int start = 0; start < batch.Count;)
        {
            int end = batch.EndOfRun(start);
            CaptureInterface source = batch.Interfaces[batch.RecordArray[start].Interface];
            for (; start < end; start += _slice.Count)
            {
                CaptureWriter writer = PieceFor(source, batch.RecordArray[start]);
                _slice.Count = CountFitting(source, batch.Records[start..end]);
                batch.Records.Slice(start, _slice.Count).CopyTo(_slice.RecordArray);
                writer.Write(_slice);
            }
        }
    }

    /// <summary>Writes one packet.</summary>
    /// <inheritdoc cref="Write(PacketBatch)" path="/exception"/>
    public void Write(PacketView packet)
    {
        using WriterGuard.Turn turn = _guard.Enter();
        CaptureInterface source = packet.Interface ?? throw new ArgumentException("The packet is a default value.", nameof(packet));
        PieceFor(source, packet.ToRecord()).WriteUnguarded(packet);
    }

    /// <inheritdoc cref="CaptureWriter.Write(PcapNgBlock)"/>
    public void Write(PcapNgBlock block)
    {
        using WriterGuard.Turn turn = _guard.Enter();
        long before = _gauge.Length;
        _gauge.Write(block);
        if (block.Section is { IsSkipped: true })
            return;
        if (block is SectionHeaderBlock)
        {
            if (_files.Current is not null)
                WritePending();
            _declared.Clear();
            _carried.Clear();
        }

        if (block is InterfaceDescriptionBlock { Interface: { } source } && !_declared.Add(source))
            return;
        if (block is { CarriedIndex: >= 0, Section: { } section })
            _carried[section] = Math.Max(_carried.GetValueOrDefault(section), block.CarriedIndex + 1);

        int place = block is InterfaceDescriptionBlock ? _pending.FindLastIndex(static earlier => SharedBlocks.Leads(earlier.Block)) + 1 : _pending.Count;
        _pending.Insert(place, (block, _gauge.Length - before));
        _pendingLength += _gauge.Length - before;
        if (_pendingLength > MaxPendingLength || _pending.Count > PacketBatch.Capacity || (_files.Current is not null && !SharedBlocks.Includes(block)))
            WritePending();
    }

    /// <summary>Ends the open piece if its interval is over, so that a quiet capture rotates too. An interval without packets gets no file.</summary>
    public void AdvanceClock(Timestamp now)
    {
        using WriterGuard.Turn turn = _guard.Enter();
        if (_options.IntervalNanoseconds is not { } length || now < _interval?.End)
            return;
        if (_interval is not null)
            Rotate();
        _interval = ClockInterval.Around(now, length, _options.TimeZone);
    }

    /// <summary>Ends the open piece, if there is one. The next packet starts another.</summary>
    public void Rotate()
    {
        using WriterGuard.Turn turn = _guard.Enter();
        if (_files.Current is not { } writer)
            return;
        _options.OnPieceEnding?.Invoke(writer);

        // While the piece is open, a recording can still state a failure in it.
        if (_files.WriterOptions.IsRecording)
            writer.Flush();
        string path = _files.End();
        _endedPackets += writer.PacketCount;
        if (_options.MaxFiles is not null)
            _kept.Enqueue(path);
    }

    /// <summary>Passes everything written so far to the open piece's file.</summary>
    public void Flush()
    {
        using WriterGuard.Turn turn = _guard.Enter();
        if (_files.Current is null)
            return;
        WritePending();
        _files.Current.Flush();
    }

    /// <summary>Gives up the open piece, as <see cref="CaptureWriter.Abort"/> does. Finished pieces stay. Any thread may call this.</summary>
    public void Abort() => _files.Abort();

    /// <summary>Finishes the last piece. A capture without packets gives one empty piece.</summary>
    public void Dispose()
    {
        _files.Close(() =>
        {
            using WriterGuard.Turn turn = _guard.Enter();
            EndLastPiece();
        });
        _gauge.Dispose();
    }

    internal void EndLastPiece()
    {
        WritePending();
        if (_files.Count == 0)
            Begin();
        Rotate();
        _undeleted.RemoveAll(TryDelete);
    }

    /// <summary>Starts a piece without waiting for a packet, unless one is open.</summary>
    internal void EnsurePiece()
    {
        WritePending();
        if (_files.Current is null)
            Begin();
    }

    internal CaptureFormat? Format => _files.WriterOptions.Format;

    internal string Folder => _files.Folder;

    /// <inheritdoc cref="PieceFiles.Earlier"/>
    internal IReadOnlyList<string> EarlierPieces => _files.Earlier;

    /// <summary>The packets of a recording that surely reached its pieces.</summary>
    internal long HeldPacketCount => _endedPackets + (_files.Current?.HeldPacketCount ?? 0);

    /// <summary>Tells the times that say nothing of the clock. Such a packet stays in the open piece.</summary>
    internal Predicate<Timestamp>? IsStray { get; set; }

    /// <summary>Follows a clock that was set back: if the open piece's interval has not begun at that time, the piece ends.</summary>
    internal void SetClockBack(Timestamp now)
    {
        if (_interval is null || now >= _interval.Start)
            return;
        Rotate();
        _interval = null;
        AdvanceClock(now);
    }

    /// <summary>Ends a recording after a failure. It leaves no piece without a header, and ends the last with some blocks where it can.</summary>
    internal void Salvage(Func<IEnumerable<PcapNgBlock>>? closing)
    {
        _files.Current?.Salvage(closing ?? (static () => []));
        Attempt(WithdrawHeadless);
        if (_files.Current is not null || _isPcap || closing is null)
            return;
        Attempt(() =>
        {
            CaptureWriter writer = Begin();
            foreach (PcapNgBlock block in closing())
                writer.Write(block);
            writer.Dispose();
        });
        Attempt(WithdrawHeadless);

        void WithdrawHeadless()
        {
            if (_files.Current is { IsHeadless: true })
                _files.Withdraw();
        }

        static void Attempt(Action step)
        {
            try
            {
                step();
            }
            catch (Exception error) when (CaptureWriter.IsRefusal(error))
            {
                // The first failure is the one to report.
            }
        }
    }

    /// <summary>The piece that a packet goes in, with all that the packet needs written.</summary>
    private CaptureWriter PieceFor(CaptureInterface source, in PacketRecord record)
    {
        Introduce(source);
        if (_options.IntervalNanoseconds is not null && record.Kind != RecordKind.Simple)
            FollowTime(source.ToTimestamp(record.Ticks));
        if (_files.Current is { } open && (open.PacketCount >= _options.MaxPackets || (_hasContent && _pendingLength + LengthOf(record) > Room)))
            Rotate();

        WritePending();
        if (_files.Current is not null && _hasContent && LengthOf(record) > Room)
            Rotate();
        CaptureWriter writer = _files.Current ?? Begin();
        if (LengthOf(record) > Room && writer.Length > Math.Max(_maxLength, HarmlessHeaderLength))
            throw new NotSupportedException($"every piece needs {writer.Length} bytes of secrets, names and interfaces, which is over the size limit; raise the limit");
        _hasContent = true;
        return writer;
    }

    private void FollowTime(Timestamp time)
    {
        if (IsStray?.Invoke(time) == true)
            return;
        AdvanceClock(time);

        // Packets of several interfaces are often a moment out of order.
        if (time.AddNanoseconds(Timestamp.NanosecondsPerSecond) < _interval!.Start)
            _files.Warnings.Add(CaptureWarningKind.StaleHeader, "time runs backwards, so some packets are earlier than their piece's name says; sort the capture first");
    }

    /// <summary>How many records go in the open piece. The first is known to.</summary>
    private int CountFitting(CaptureInterface source, ReadOnlySpan<PacketRecord> records)
    {
        records = records[..(int)Math.Min(records.Length, (_options.MaxPackets ?? long.MaxValue) - _files.Current!.PacketCount)];
        if (_options.MaxLength is not null)
        {
            long room = Room - LengthOf(records[0]);
            int count = 1;
            while (count < records.Length && (room -= LengthOf(records[count])) >= 0)
                count++;
            records = records[..count];
        }

        if (_options.IntervalNanoseconds is null)
            return records.Length;

        (Timestamp start, Timestamp end) = _interval is null ? default : (_interval.Start, _interval.End);
        for (int index = 1; index < records.Length; index++)
        {
            Timestamp time = source.ToTimestamp(records[index].Ticks);
            if ((time >= end || time < start) && records[index].Kind != RecordKind.Simple && IsStray?.Invoke(time) != true)
                return index;
        }

        return records.Length;
    }

    /// <summary>The most bytes that a packet takes in the output. Options can gain a terminator, and an obsolete block a drop count.</summary>
    private long LengthOf(in PacketRecord record) =>
        _isPcap ? PcapHeader.RecordLength + record.CapturedLength
        : PacketBlock.HeaderLength + 4L + Padding.RoundUp(record.Length - record.HeaderLength) + (record.Kind == RecordKind.Obsolete ? 16 : record.HasOptions ? 4 : 0);

    /// <summary>Queues what a packet needs and no block has brought, so that it is counted and repeated like the rest.</summary>
    private void Introduce(CaptureInterface source)
    {
        if (!_declared.Contains(source))
            Write(SharedBlocks.Declaring(source));
        if (source.Section is not { CarriedCount: > 0 } section)
            return;
        for (int index = _carried.GetValueOrDefault(section); index < section.Carried.Count; index++)
            Write(section.Carried[index]);
    }

    private void WritePending()
    {
        foreach ((PcapNgBlock block, long length) in _pending)
        {
            if (_files.Current is not null && _hasContent && length > 0 && length > Room)
                Rotate();
            if (block is SectionHeaderBlock)
            {
                // The next piece will not repeat the section that ends here.
                _hasContent = _files.Current is not null;
                _header.Clear();
                _headerLength = 0;
            }

            (_files.Current ?? Begin()).Write(block);
            if (!SharedBlocks.Includes(block))
                _hasContent |= length > 0;
            else if (SharedBlocks.TryHold(block, ref _headerLength, _files.Warnings))
                _header.Add(block);
        }

        _pending.Clear();
        _pendingLength = 0;
    }

    private CaptureWriter Begin()
    {
        while (_kept.Count >= _options.MaxFiles)
            _undeleted.Add(_kept.Dequeue());
        _undeleted.RemoveAll(TryDelete);
        CaptureWriter writer = _files.Begin(_interval?.Label);
        _hasContent = false;
        foreach (PcapNgBlock block in _header)
            writer.Write(block);
        if (_files.WriterOptions.IsRecording && writer.Length > 0)
            writer.Flush();
        return writer;
    }

    private bool TryDelete(string path)
    {
        try
        {
            File.Delete(path);
            return true;
        }
        catch (Exception error) when (CaptureWriter.IsRefusal(error))
        {
            string reason = (error.InnerException ?? error).Message;
            _files.Warnings.Add(CaptureWarningKind.Degraded, $"cannot delete {path}: {reason}; trying again at each new file", topic: "undeleted");
            return false;
        }
    }
}
