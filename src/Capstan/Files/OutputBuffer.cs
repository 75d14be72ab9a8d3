using Capstan.Files.Sinks;

namespace Capstan.Files;

/// <summary>Collects encoded bytes and passes them to a <see cref="Sinks.Sink"/>. Encoders only add to it, so they do no I/O; its owner drains it.</summary>
internal sealed class OutputBuffer
{
    /// <summary>Small enough to stay in the L2 cache beside the reader's buffer.</summary>
    public const int DrainLength = 96 << 10;

    private readonly Stream _stream;
    private readonly CaptureCompression _compression;
    private readonly long _origin;
    private readonly bool _canPatch;
    private readonly List<(long Position, byte[] Bytes)> _patches = [];
    private byte[] _bytes = new byte[4096];
    private int _length;
    private long _drained;

    /// <param name="stream">Where the bytes go.</param>
    /// <param name="compression">How they are compressed.</param>
    /// <param name="countRecorded">For a recording: tells how many packets were added so far.</param>
    public OutputBuffer(Stream stream, CaptureCompression compression, Func<long>? countRecorded = null)
    {
        (_stream, _compression) = (stream, compression);
        _canPatch = compression == CaptureCompression.None && stream.CanSeek;
        _origin = _canPatch ? stream.Position : 0;
        if (countRecorded is not null && stream.CanSeek)
            Recording = RecordingSink.For(stream, compression, countRecorded);
    }

    /// <summary>For readers that may stop after the first member of gzip, as a query engine might.</summary>
    public bool KeepsOneMember { get; init; }

    /// <summary>The sink of a recording to a file. A pipe has none, since it cannot be cut.</summary>
    public RecordingSink? Recording { get; }

    /// <summary>The uncompressed bytes added so far.</summary>
    public long Position => _drained + _length;

    public bool IsFull => _length >= DrainLength;

    /// <summary>Whether the stream has refused a write, so that what it holds is not a valid capture.</summary>
    public bool HasFailed { get; private set; }

    /// <summary>Whether <see cref="Rewrite"/> is possible.</summary>
    public bool CanRewrite => _canPatch && _stream.CanRead;

    private Sink Sink => field ??= Recording ?? Sink.For(_stream, _compression, KeepsOneMember);

    /// <summary>Room for at least that many bytes, which count once passed to <see cref="Advance"/>.</summary>
    public Span<byte> GetSpan(int length)
    {
        if (_bytes.Length - _length < length)
            Array.Resize(ref _bytes, (int)Math.Max((long)_length + length, Math.Min(2L * _bytes.Length, Array.MaxLength)));
        return _bytes.AsSpan(_length);
    }

    public void Advance(int length) => _length += length;

    public void Write(ReadOnlySpan<byte> bytes)
    {
        bytes.CopyTo(GetSpan(bytes.Length));
        _length += bytes.Length;
    }

    /// <summary>Replaces bytes added earlier. False if they are beyond reach, in a pipe or a compressor.</summary>
    public bool TryPatch(long position, ReadOnlySpan<byte> bytes)
    {
        if (position >= _drained)
        {
            bytes.CopyTo(_bytes.AsSpan((int)(position - _drained)));
            return true;
        }

        if (_canPatch)
            _patches.Add((position, bytes.ToArray()));
        return _canPatch;
    }

    /// <summary>Lets an encoder change all that it wrote: it gets the stream, positioned at the first byte.</summary>
    public void Rewrite(Action<Stream> rewrite)
    {
        Flush();
        HasFailed = true;
        _stream.Position = _origin;
        rewrite(_stream);
        _stream.Position = _origin + _drained;
        HasFailed = false;
    }

    public void Drain()
    {
        Begin();
        Sink.Write(Take());
        HasFailed = false;
    }

    public async ValueTask DrainAsync(CancellationToken cancellationToken)
    {
        Begin();
        await Sink.WriteAsync(Take(), cancellationToken).ConfigureAwait(false);
        HasFailed = false;
    }

    /// <summary>Passes everything on. With <paramref name="isFinal"/>, also ends the compressed frame.</summary>
    public void Flush(bool isFinal = false)
    {
        Drain();
        Begin();
        Sink.Flush(isFinal);
        foreach ((long position, byte[] bytes) in _patches)
        {
            _stream.Position = _origin + position;
            _stream.Write(bytes);
            _stream.Position = _origin + _drained;
        }

        _patches.Clear();
        _stream.Flush();
        Recording?.NoteValidEnd();
        HasFailed = false;
    }

    public async ValueTask FlushAsync(bool isFinal, CancellationToken cancellationToken)
    {
        await DrainAsync(cancellationToken).ConfigureAwait(false);
        Begin();
        await Sink.FlushAsync(isFinal, cancellationToken).ConfigureAwait(false);
        foreach ((long position, byte[] bytes) in _patches)
        {
            _stream.Position = _origin + position;
            await _stream.WriteAsync(bytes, cancellationToken).ConfigureAwait(false);
            _stream.Position = _origin + _drained;
        }

        _patches.Clear();
        await _stream.FlushAsync(cancellationToken).ConfigureAwait(false);
        Recording?.NoteValidEnd();
        HasFailed = false;
    }

    /// <summary>After a failed write, cuts a recording back to its last whole record, or to its last flush if it is compressed.</summary>
    public void CutToValidEnd(CaptureEncoder encoder, CaptureFormat format)
    {
        if (HasFailed)
            Recording?.CutToValidEnd(encoder, format);
    }

    /// <summary>Lets more be added after a cut, and forgets what was cut. False where the stream is compressed, or lacks its header.</summary>
    public bool TryResume()
    {
        if (Recording?.TryResume() != true)
            return false;
        (_drained, _length, HasFailed) = (Recording.ValidEnd - _origin, 0, false);
        _patches.RemoveAll(patch => patch.Position >= _drained);
        return true;
    }

    /// <summary>Marks the output failed until the caller clears the mark, so that any exception in between leaves it set.</summary>
    private void Begin()
    {
        if (HasFailed)
            throw new IOException("an earlier write failed");
        HasFailed = true;
    }

    private ReadOnlyMemory<byte> Take()
    {
        ReadOnlyMemory<byte> taken = _bytes.AsMemory(0, _length);
        _drained += _length;
        _length = 0;
        return taken;
    }
}
