namespace Capstan.Cli.Arguments;

/// <summary>Lets the start of a pipe be read twice.</summary>
internal sealed class ReplayStream(Stream pipe) : Stream
{
    /// <summary>The first reading ends here, as if the pipe did.</summary>
    private const int MostKept = 64 << 20;

    private readonly MemoryStream _kept = new();
    private bool _isReplaying;

    public override bool CanRead => true;

    public override bool CanSeek => false;

    public override bool CanWrite => false;

    public override long Length => throw new NotSupportedException();

    public override long Position { get => throw new NotSupportedException(); set => throw new NotSupportedException(); }

    /// <summary>Goes back to the start, once.</summary>
    public void Replay() => (_kept.Position, _isReplaying) = (0, true);

    public override int Read(Span<byte> buffer)
    {
        if (_isReplaying)
            return _kept.Position < _kept.Length ? _kept.Read(buffer) : pipe.Read(buffer);

        int count = _kept.Length < MostKept ? pipe.Read(buffer) : 0;
        _kept.Write(buffer[..count]);
        return count;
    }

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override void Flush()
    {
    }

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    protected override void Dispose(bool disposing)
    {
        if (disposing)
        {
            pipe.Dispose();
            _kept.Dispose();
        }

        base.Dispose(disposing);
    }
}
