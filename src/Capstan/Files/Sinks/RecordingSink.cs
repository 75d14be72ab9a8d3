namespace Capstan.Files.Sinks;

/// <summary>Writes packets that cannot be had again. It knows where the file last held a valid capture, and can cut it back to there.</summary>
/// <remarks>It spares the copy to another thread: a recording has time to wait, and is judged by the processor time that it takes.</remarks>
internal abstract class RecordingSink(Stream file, Func<long> countPackets) : Sink
{
    /// <summary>The packets that the file surely holds.</summary>
    public long HeldPackets { get; protected set; }

    /// <summary>Whether the start of a valid capture has ever been passed on without a failure.</summary>
    public bool HasHeader { get; private set; }

    public long ValidEnd { get; protected set; } = file.Position;

    public bool IsCut { get; protected set; }

    protected Stream File => file;

    protected long Origin { get; } = file.Position;

    public static RecordingSink For(Stream file, CaptureCompression compression, Func<long> countPackets) => compression switch
    {
        CaptureCompression.None => new PlainRecordingSink(file, countPackets),
        CaptureCompression.Gzip => new GzipRecordingSink(file, countPackets),
        _ => new FrameRecordingSink(file, compression, countPackets),
    };

    public sealed override ValueTask WriteAsync(ReadOnlyMemory<byte> bytes, CancellationToken cancellationToken)
    {
        Write(bytes);
        return default;
    }

    public sealed override ValueTask FlushAsync(bool isFinal, CancellationToken cancellationToken)
    {
        Flush(isFinal);
        return default;
    }

    /// <summary>Notes that the file holds all that was encoded so far.</summary>
    public void NoteValidEnd() => (ValidEnd, HeldPackets, HasHeader) = (file.Position, countPackets(), file.Position > Origin);

    /// <summary>After a failed write, cuts the file back to a valid capture.</summary>
    public void CutToValidEnd(CaptureEncoder encoder, CaptureFormat format)
    {
        if (IsCut || !file.CanWrite || file.Length < ValidEnd)
            return;
        IsCut = true;
        Cut(encoder, format);
    }

    /// <summary>Lets more be added after a cut, where that is possible.</summary>
    public virtual bool TryResume() => false;

    protected virtual void Cut(CaptureEncoder encoder, CaptureFormat format)
    {
        if (file.Length > ValidEnd)
            file.SetLength(ValidEnd);
    }
}
