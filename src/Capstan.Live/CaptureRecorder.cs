using System.Diagnostics;
using System.Runtime.InteropServices;
using Capstan.Editing.Splitting;
using Capstan.Files;
using Capstan.Live.Recording;
using Capstan.PcapNg;

namespace Capstan.Live;

/// <summary>Writes a <see cref="LiveCapture"/> as it goes, until a limit is reached, the capture is stopped, or its sources end.</summary>
/// <remarks>
/// A file has its real name from the start and is flushed four times a second. In pcapng it starts with every interface and ends with
/// their statistics. If a write fails, the file is cut back to a whole packet, and a warning tells what is missing.
/// Use one instance for one recording.
/// </remarks>
/// <example><code>
/// using var capture = LiveCapture.Open("eth0");
/// new CaptureRecorder(capture) { Duration = TimeSpan.FromMinutes(1) }.Record("minute.pcapng.zst");
/// </code></example>
public sealed partial class CaptureRecorder(LiveCapture capture)
{
    private static readonly TimeSpan FlushInterval = TimeSpan.FromMilliseconds(250), DiscardPatience = TimeSpan.FromSeconds(3);

    private readonly LiveCapture _capture = capture ?? throw new ArgumentNullException(nameof(capture));
    private readonly UnflushedPackets _unflushed = new(capture);
    private long _packets, _bytes;

    /// <summary>The most packets to record, from all sources together.</summary>
    public long? Limit { get; init; }

    /// <summary>How long to record. Packets that were taken by then are still written.</summary>
    public TimeSpan? Duration { get; init; }

    /// <summary>Called once the output is open and has its header.</summary>
    public Action? OnStarted { get; init; }

    /// <summary>The packets passed to the output so far; after a failed write, those that reached its files. Any thread may ask.</summary>
    public long PacketCount => Volatile.Read(ref _packets);

    /// <summary>The bytes that the packets passed to the output had on the wire. Any thread may ask.</summary>
    public long OriginalBytes => Volatile.Read(ref _bytes);

    /// <summary>The program, as a file's header names it.</summary>
    internal static string Application => $"Capstan {typeof(CaptureRecorder).Assembly.GetName().Version?.ToString(3)}";

    /// <summary>How often agents are asked for their counts.</summary>
    internal TimeSpan StatisticsInterval { get; init; } = TimeSpan.FromSeconds(1);

    /// <summary>Records to a file, which replaces any of that name at once.</summary>
    /// <exception cref="LiveCaptureException">Every source was lost. The output was finished first.</exception>
    /// <exception cref="IOException">The output cannot be written, or is one of the sources.</exception>
    /// <exception cref="NotSupportedException">The output is pcap, and the sources differ in link type.</exception>
    public void Record(string path, CaptureWriterOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(path);
        if (_capture.Paths.Any(source => FilePaths.MayBeSame(path, source)))
            throw new IOException("it is one of the sources");
        options = CaptureWriter.FollowName(path, ForRecording(options));
        IReadOnlyList<PcapNgBlock> header = HeaderFor(options.Format ?? options.DefaultFormat);
        using var writer = CaptureWriter.Create(path, options);
        using SpareRoom? spare = writer.IsPipe ? null : SpareRoom.Beside(path, _capture.Interfaces.Count);
        Run(new WriterSink(writer, _capture, spare), header);
    }

    /// <summary>Records to a stream. One that cannot seek, such as a pipe, gets each batch at once.</summary>
    /// <inheritdoc cref="Record(string, CaptureWriterOptions?)" path="/exception"/>
    public void Record(Stream stream, CaptureWriterOptions? options = null)
    {
        options = ForRecording(options);
        IReadOnlyList<PcapNgBlock> header = HeaderFor(options.Format ?? options.DefaultFormat);
        using var writer = CaptureWriter.Create(stream, options);
        Run(new WriterSink(writer, _capture), header);
    }

    /// <summary>Passes each batch to a method, which borrows it for the call.</summary>
    /// <exception cref="LiveCaptureException">Every source was lost.</exception>
    public void Record(Action<PacketBatch> handle) => Run(new HandlerSink(handle ?? throw new ArgumentNullException(nameof(handle))), []);

    /// <summary>Records to numbered files, as <see cref="RotatingCaptureWriter"/> names them. An interval without packets gets a file too.</summary>
    /// <remarks>No file is replaced. Numbering goes on from the pieces of an earlier run, and the time since that run is stated as a gap.</remarks>
    /// <inheritdoc cref="Record(string, CaptureWriterOptions?)" path="/exception"/>
    public void RecordPieces(string path, RotationOptions options)
    {
        ArgumentNullException.ThrowIfNull(options);
        using var sink = new RotatingSink(path, options with { Writer = ForRecording(options.Writer), KeepExistingFiles = true }, _capture);
        Run(sink, HeaderFor(sink.Format));
    }

    /// <summary>Records into a store. A live recording goes on when the disk is full or fails, and states what it could not write as a gap.</summary>
    /// <exception cref="LiveCaptureException">Every source was lost. The store's last file was finished first.</exception>
    /// <exception cref="IOException">The sources are only files, and the store cannot be written.</exception>
    public void Record(CaptureStore store)
    {
        ArgumentNullException.ThrowIfNull(store);
        using var metrics = new Store.StoreMetrics(_capture, store);
        Run(store.StartRecording(_capture), []);
    }

    private static CaptureWriterOptions ForRecording(CaptureWriterOptions? options) => (options ?? new()) with { WriteInPlace = true, IsRecording = true };

    /// <summary>The blocks that an output starts with. It is asked for first, so that a refusal leaves an older file as it was.</summary>
    private List<PcapNgBlock> HeaderFor(CaptureFormat? format)
    {
        List<PcapNgBlock> header = [.. _capture.Interfaces.Select(SharedBlocks.Declaring)];
        if (format != CaptureFormat.Pcap)
        {
            header.Insert(0, new SectionHeaderBlock([SectionOptions.OperatingSystem.Create(RuntimeInformation.OSDescription), SectionOptions.Application.Create(Application)]));
        }
        else if (_capture.Interfaces.DistinctBy(static source => LinkTypes.Normalize(source.LinkType)).ToArray() is [var first, var second, ..])
        {
            throw new NotSupportedException($"a pcap file has one link type, and {first} and {second} differ; write pcapng instead");
        }

        if (format == CaptureFormat.Pcap)
            _capture.KeepLinkTypes();
        return header;
    }

    private void Run(RecordingSink sink, IReadOnlyList<PcapNgBlock> header)
    {
        sink.Start(header);
        OnStarted?.Invoke();
        using IDisposable watching = _capture.WatchDrops();
        try
        {
            CopyAndFinish(sink);
        }
        catch (Exception error) when (error is not LiveCaptureException && CaptureWriter.IsRefusal(error))
        {
            if (sink.CanSalvage)
                StateLoss(sink);
            throw;
        }
    }

    private void CopyAndFinish(RecordingSink sink)
    {
        try
        {
            Copy(sink);
        }
        catch (Exception error) when (error is LiveCaptureException or NotSupportedException)
        {
            sink.Finish(_unflushed.StartOfLoss(_packets));
            throw;
        }
        finally
        {
            _capture.Stop();
        }

        // At a limit, packets that were taken before the stop are left unwritten.
        sink.Finish(_packets >= Limit ? _unflushed.StartOfLoss(_packets - 1) : _capture.Context.Clock.StoppedAt);
    }

    /// <summary>Finishes the files after a failed write, and tells what they lack.</summary>
    private void StateLoss(RecordingSink sink)
    {
        long taken = _packets + DiscardRest();
        sink.Salvage(() => _unflushed.StartOfLoss(sink.HeldPacketCount));
        long held = sink.HeldPacketCount;
        IEnumerable<Timestamp?> silences = _capture.Context.Sources.Select(static source => source.CoveredUntil);
        string from = $"{silences.Append(_unflushed.StartOfLoss(held)).Min():O}";
        Volatile.Write(ref _packets, held);
        _capture.Context.Warn(
            CaptureWarningKind.Degraded,
            $"the recording is incomplete from {from} on: {taken - held} of the {taken} packets taken were not written");
    }

    /// <summary>Counts the packets that the stopped sources still hold.</summary>
    private long DiscardRest()
    {
        long count = 0;
        try
        {
            for (long start = Stopwatch.GetTimestamp(); !(_packets >= Limit) && Stopwatch.GetElapsedTime(start) < DiscardPatience;)
            {
                if (_capture.ReadFeed(FlushInterval) is not { } batch)
                    break;
                _unflushed.Add(_packets + count, batch);
                count += batch.Count;
            }
        }
        catch (LiveCaptureException)
        {
            // The failed write is what ended the recording.
        }

        return count;
    }

    private void Copy(RecordingSink sink)
    {
        long start = Stopwatch.GetTimestamp();
        TimeSpan nextFlush = FlushInterval, nextRequest = StatisticsInterval, end = Duration ?? TimeSpan.MaxValue;
        while (Limit is null || _packets < Limit)
        {
            TimeSpan now = Stopwatch.GetElapsedTime(start);
            if (now >= end)
            {
                _capture.Stop();
                end = TimeSpan.MaxValue;
            }

            if (now >= nextFlush)
            {
                sink.WriteDrops();
                sink.Flush();
                _unflushed.Clear();
                nextFlush = now + FlushInterval;
            }

            // An agent that dies takes with it the drops that it has not told.
            if (now >= nextRequest)
            {
                _capture.RequestStatistics();
                nextRequest = now + StatisticsInterval;
            }

            if (_capture.ReadFeed((end < nextFlush ? end : nextFlush) - now, int.CreateSaturating(Limit - _packets ?? long.MaxValue)) is not { } batch)
                return;
            if (batch is { Count: 0, Blocks.Count: 0 })
                sink.Idle();
            else
                sink.Write(Admit(batch));
        }
    }

    private PacketBatch Admit(PacketBatch batch)
    {
        // The output is one section, whatever the sources had.
        batch.BlockList.RemoveAll(static block => block is SectionHeaderBlock);
        _unflushed.Add(_packets, batch);
        long bytes = _bytes;
        foreach (ref readonly PacketRecord record in batch.Records)
            bytes += record.OriginalLength;
        Volatile.Write(ref _bytes, bytes);
        Volatile.Write(ref _packets, _packets + batch.Count);
        return batch;
    }
}
