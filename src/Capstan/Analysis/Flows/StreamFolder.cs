using Capstan.Printing;

namespace Capstan.Analysis.Flows;

/// <summary>Writes a tracker's streams to a folder: a file for each side that sent bytes, and a new one after each gap. No file is replaced.</summary>
/// <remarks>Bytes are gathered in 32 MiB of memory, so that most files are written at one go. Other threads write, with two files open at most.</remarks>
internal sealed class StreamFolder : IDisposable
{
    internal const int UsualMemory = 32 << 20;

    private const int MostGathered = FileWriteLane.BlockLength / 2;

    private readonly FlowTracker _tracker;
    private readonly PagePool _pool;
    private readonly ParkedStreams _parked;
    private readonly FileWriteLane[] _lanes;
    private readonly TextBuffer _name = new();

    /// <summary>Every stream with bytes that wait, the oldest first, and some whose bytes have gone since.</summary>
    private readonly Queue<GatheredStream> _queue = [];

    /// <summary>Makes the folder if it is missing, and takes over a new tracker's callbacks and the <see cref="Flow.Tag"/> of its flows.</summary>
    public StreamFolder(FlowTracker tracker, string folder)
        : this(tracker, folder, UsualMemory)
    {
    }

    internal StreamFolder(FlowTracker tracker, string folder, int memory)
    {
        ArgumentNullException.ThrowIfNull(tracker);
        ArgumentException.ThrowIfNullOrEmpty(folder);
        if (File.Exists(Path.TrimEndingDirectorySeparator(folder)))
            throw new IOException("it is a file, and streams need a folder");

        folder = Directory.CreateDirectory(folder).FullName;
        (_tracker, _pool, _parked, _lanes) = (tracker, new(memory), new(folder), [new(folder), new(folder)]);
        (tracker.OnPiece, tracker.OnEnded, tracker.OnUnmatched) = (Add, flow => End(flow, Selector?.Matches(flow) != false), flow => End(flow, isSelected: false));
    }

    /// <summary>The flows to write; null for all. Bytes that do not fit in memory wait in a temporary file in the folder until their flow is decided.</summary>
    public FlowSelector? Selector { get; init; }

    /// <summary>The only side to write; null for both.</summary>
    public FlowSide? Side { get; init; }

    /// <summary>How many files have been started.</summary>
    public long FileCount { get; private set; }

    /// <summary>How many gaps the written streams have, of the flows that have ended.</summary>
    public long GapCount { get; private set; }

    /// <summary>Finishes the tracker, and waits until all is written.</summary>
    /// <exception cref="IOException">A file is there already, or cannot be written. Adding packets to the tracker can throw this too.</exception>
    public void Complete()
    {
        _tracker.Finish();
        Array.ForEach(_lanes, static lane => lane.PassOn());
        Array.ForEach(_lanes, static lane => lane.Wait(throws: true));
    }

    /// <summary>Waits for the writes that have started. Before <see cref="Complete"/>, files can lack their ends.</summary>
    public void Dispose()
    {
        Array.ForEach(_lanes, static lane => lane.Wait(throws: false));
        _parked.Dispose();
    }

    private static GatheredStream StreamOf(Flow flow, int index)
    {
        var first = (GatheredStream)(flow.Tag ??= new GatheredStream(flow, index));
        return first.Index == index ? first : first.Other ??= new(flow, index);
    }

    private void Add(StreamPiece piece)
    {
        if ((Side is { } side && side != piece.Side) || (Selector?.Number is { } number && number != piece.Flow.Number))
            return;

        GatheredStream stream = StreamOf(piece.Flow, (int)piece.Side ^ piece.Flow.SourceIndex);
        if (piece.IsGap)
            AddGap(stream, piece);
        else
            AddBytes(stream, piece.Data.Span);
    }

    private void AddGap(GatheredStream stream, in StreamPiece gap)
    {
        PassOn(stream);

        // Gaps that touch are one.
        if (stream.FileLength > 0 || stream.FileStart == 0)
            stream.Gaps++;
        (stream.FileStart, stream.FileLength) = (gap.Offset + gap.Missing, 0);
    }

    private void AddBytes(GatheredStream stream, ReadOnlySpan<byte> data)
    {
        while (!data.IsEmpty)
        {
            if (!stream.IsQueued)
                Enqueue(stream);
            data = data[_pool.Append(ref stream.Pages, data[..Math.Min(data.Length, MostGathered - stream.Pages.Length)])..];
            if (stream.Pages.Length == MostGathered)
                PassOn(stream);
            else if (!data.IsEmpty)
                PassOnOldest();
        }
    }

    private void Enqueue(GatheredStream stream)
    {
        // A closed flow ends late, but gets no more bytes as a rule. Writing it now keeps the other threads busy.
        while (_queue.TryPeek(out GatheredStream? oldest) && (_queue.Count >= _pool.PageCount || (oldest.Flow.Tcp is { IsFinished: true } && IsSurelySelected(oldest.Flow))))
            PassOnOldest();
        _queue.Enqueue(stream);
        stream.IsQueued = true;
    }

    private void PassOnOldest()
    {
        GatheredStream oldest = _queue.Dequeue();
        oldest.IsQueued = false;
        PassOn(oldest);
    }

    /// <summary>A name or a match stays once it is found, but a state can change.</summary>
    private bool IsSurelySelected(Flow flow) =>
        (_tracker.Options.Payload is null || flow.HasMatched) && (Selector is null || (Selector.States is null && Selector.Matches(flow)));

    private void PassOn(GatheredStream stream)
    {
        if (stream.Pages.Length == 0)
            return;

        if (IsSurelySelected(stream.Flow))
            Write(stream);
        else
            _parked.Add(stream, _pool);
        stream.FileLength += stream.Pages.Length;
        _pool.Free(ref stream.Pages);
    }

    private void Write(GatheredStream stream)
    {
        if (stream.LastParked >= 0)
            _parked.Release(stream, StartWrite);

        // A gap at the end shows as an empty file.
        if (stream.Pages.Length > 0 || stream is { FileStart: > 0, FileLength: 0 })
            _pool.CopyTo(stream.Pages, StartWrite(stream, stream.FileStart, stream.FileLength, stream.Pages.Length));
    }

    private Span<byte> StartWrite(GatheredStream stream, long fileStart, long position, int length)
    {
        FileCount += position == 0 ? 1 : 0;
        return _lanes[stream.Flow.Number % _lanes.Length].Add(stream.NameOfFile(fileStart, _name), position, length);
    }

    private void End(Flow flow, bool isSelected)
    {
        for (var stream = (GatheredStream?)flow.Tag; stream is not null; stream = stream.Other)
        {
            if (isSelected)
            {
                Write(stream);
                GapCount += stream.Gaps;
            }

            _pool.Free(ref stream.Pages);
        }

        flow.Tag = null;
    }
}
