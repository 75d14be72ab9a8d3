using Capstan.Files.Compression;

namespace Capstan.Files;

/// <summary>
/// Collects encoded bytes and passes them to a stream, through a compressor if there is one. Encoders only add to it, so they
/// do no I/O; its owner drains it. A long file is compressed and written on other threads.
/// </summary>
internal sealed class OutputBuffer
{
    /// <summary>Small enough to stay in the L2 cache beside the reader's buffer.</summary>
    private const int DrainLength = 96 << 10;

    private readonly Stream _stream;
    private readonly CaptureCompression _compression;
    private readonly bool _isRecording;
    private readonly long _origin;
    private readonly bool _canPatch;
    private readonly List<(long Position, byte[] Bytes)> _patches = [];
    private Stream _sink;
    private byte[] _bytes = new byte[4096];
    private int _length;
    private long _drained;
    private BackgroundWriter? _background;

    /// <summary>For a recording: where the stream last held a valid capture, and the bytes that were last passed on after that.</summary>
    private long _validEnd;
    private bool _isCut;
    private ReadOnlyMemory<byte> _taken;

    public OutputBuffer(Stream stream, CaptureCompression compression, bool isRecording = false)
    {
        (_stream, _compression, _isRecording) = (stream, compression, isRecording && stream.CanSeek);
        _sink = compression == CaptureCompression.None ? stream : Compressors.Compress(stream, compression);
        _canPatch = compression == CaptureCompression.None && stream.CanSeek;
        _validEnd = _origin = _canPatch || _isRecording ? stream.Position : 0;
    }

    /// <summary>For readers that may stop after the first member of gzip, as a query engine might.</summary>
    public bool KeepsOneMember { get; init; }

    /// <summary>For a recording: tells how many packets were added so far.</summary>
    public Func<long>? CountPackets { get; init; }

    /// <summary>For a recording: the packets that the stream surely holds.</summary>
    public long HeldPackets { get; private set; }

    /// <summary>For a recording: whether the start of a valid capture has ever been passed on without a failure.</summary>
    public bool HasHeader { get; private set; }

    /// <summary>Whether <see cref="CutToValidEnd"/> is possible.</summary>
    public bool CanCut => _isRecording;

    /// <summary>The uncompressed bytes added so far.</summary>
    public long Position => _drained + _length;

    public bool IsFull => _length >= DrainLength;

    /// <summary>Whether the stream has refused a write, so that what it holds is not a valid capture.</summary>
    public bool HasFailed { get; private set; }

    /// <summary>Whether <see cref="Rewrite"/> is possible.</summary>
    public bool CanRewrite => _canPatch && _stream.CanRead;

    /// <summary>A gzip recording is whole after each flush. zstd and lz4 must stay one frame.</summary>
    private bool EndsMemberAtFlush => _isRecording && _compression == CaptureCompression.Gzip;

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
        if (EndsMemberAtFlush && _sink == _stream && _length > 0)
            _sink = Compressors.Compress(_stream, _compression);

        // A recording spares the copy to another thread: it has time to wait, and is judged by the processor time that it takes.
        bool isLong = IsFull && _stream is FileStream && !_isRecording;
        bool splitsIntoMembers = _compression == CaptureCompression.Gzip && !KeepsOneMember;
        if (isLong && !splitsIntoMembers)
            _background ??= new BackgroundWriter(_sink);
        if (_background is null)
            _sink.Write(Take().Span);
        else
            _background.Write(Take().Span);
        if (isLong && splitsIntoMembers && _sink is not ParallelGzipStream)
        {
            _sink.Dispose();
            _sink = Compressors.GzipInParallel(_stream);
        }

        if (_sink == _stream)
            NoteValidEnd();
        HasFailed = false;
    }

    public async ValueTask DrainAsync(CancellationToken cancellationToken)
    {
        Begin();
        if (_background is not null)
            await _sink.WriteAsync(await _background.TakeRestAsync().ConfigureAwait(false), cancellationToken).ConfigureAwait(false);
        await _sink.WriteAsync(Take(), cancellationToken).ConfigureAwait(false);
        HasFailed = false;
    }

    /// <summary>Passes everything on. With <paramref name="isFinal"/>, and always in a gzip recording, also ends the compressed frame.</summary>
    public void Flush(bool isFinal = false)
    {
        Drain();
        Begin();
        if (_background is not null)
            _sink.Write(_background.TakeRest().Span);
        foreach ((long position, byte[] bytes) in _patches)
        {
            _stream.Position = _origin + position;
            _stream.Write(bytes);
            _stream.Position = _origin + _drained;
        }

        _patches.Clear();
        if ((isFinal || EndsMemberAtFlush) && _sink != _stream)
            _sink.Dispose();
        else if (_sink != _stream)
            _sink.Flush();
        _stream.Flush();
        if (EndsMemberAtFlush)
            _sink = _stream;
        NoteValidEnd();
        HasFailed = false;
    }

    /// <summary>After a failed write, cuts a recording back to its last whole record, or to its last flush if it is compressed.</summary>
    public void CutToValidEnd(CaptureEncoder encoder, CaptureFormat format)
    {
        if (!_isRecording || !HasFailed || _isCut || !_stream.CanWrite || _stream.Length < _validEnd)
            return;

        _isCut = true;
        ReadOnlySpan<byte> rest = _compression == CaptureCompression.None ? _taken.Span : [];
        for (long end = _stream.Length; !rest.IsEmpty && encoder.LengthAt(_drained - rest.Length, rest) is int length && _validEnd + length <= end; rest = rest[length..])
        {
            _validEnd += length;
            HeldPackets += (format == CaptureFormat.Pcap ? _drained > rest.Length : IsPacketBlock(rest)) ? 1 : 0;
        }

        if (_stream.Length > _validEnd)
            _stream.SetLength(_validEnd);
        if (_compression is CaptureCompression.Zstd or CaptureCompression.Lz4 && _validEnd > _origin)
            Compressors.EndCutFrame(_stream, _origin, _compression);
    }

    /// <summary>Lets more be added after a cut, and forgets what was cut. False where the stream is compressed, or lacks its header.</summary>
    public bool TryResume()
    {
        if (!_isCut || !HasHeader || _compression != CaptureCompression.None)
            return false;
        _patches.RemoveAll(patch => _origin + patch.Position >= _validEnd);
        _stream.Position = _validEnd;
        (_drained, _length, _taken, _isCut, HasFailed) = (_validEnd - _origin, 0, default, false, false);
        return true;
    }

    public async ValueTask FlushAsync(bool isFinal, CancellationToken cancellationToken)
    {
        await DrainAsync(cancellationToken).ConfigureAwait(false);
        Begin();
        foreach ((long position, byte[] bytes) in _patches)
        {
            _stream.Position = _origin + position;
            await _stream.WriteAsync(bytes, cancellationToken).ConfigureAwait(false);
            _stream.Position = _origin + _drained;
        }

        _patches.Clear();
        if (isFinal && _sink != _stream)
            await _sink.DisposeAsync().ConfigureAwait(false);
        else if (_sink != _stream)
            await _sink.FlushAsync(cancellationToken).ConfigureAwait(false);
        await _stream.FlushAsync(cancellationToken).ConfigureAwait(false);
        HasFailed = false;
    }

    /// <summary>Marks the output failed until the caller clears the mark, so that any exception in between leaves it set.</summary>
    private void Begin()
    {
        if (HasFailed)
            throw new IOException("an earlier write failed");
        HasFailed = true;
    }

    private void NoteValidEnd()
    {
        if (_isRecording)
            (_validEnd, _taken, HeldPackets, HasHeader) = (_stream.Position, default, CountPackets?.Invoke() ?? 0, _drained > 0);
    }

    /// <summary>Whether a pcapng block, in either byte order, is an enhanced or a simple packet.</summary>
    private static bool IsPacketBlock(ReadOnlySpan<byte> block) => block is [3 or 6, 0, 0, 0, ..] or [0, 0, 0, 3 or 6, ..];

    private ReadOnlyMemory<byte> Take()
    {
        _taken = _bytes.AsMemory(0, _length);
        _drained += _length;
        _length = 0;
        return _taken;
    }
}
