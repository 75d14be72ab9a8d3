using System.Runtime.ExceptionServices;

namespace Capstan.Files;

/// <summary>Lets a stream that cannot seek be looked into. What was looked at is read later, and so is a failure that the look met.</summary>
internal sealed class PeekingStream(Stream inner) : ReadOnlyStream
{
    private const int ReadLength = 256 << 10, MaxHeld = 32 << 20;

    private byte[] _held = [];
    private int _start, _end;
    private ExceptionDispatchInfo? _failure;
    private bool _canPeekNoMore;

    /// <summary>Copies bytes from so far ahead; none if the stream ends before them.</summary>
    public int Peek(long distance, Span<byte> bytes)
    {
        while (_end - _start <= distance && distance < MaxHeld && !_canPeekNoMore)
            HoldMore();
        return distance < _end - _start ? Copy(_start + (int)distance, bytes) : 0;
    }

    public override int Read(Span<byte> buffer) => TakeHeld(buffer) is > 0 and int count ? count : inner.Read(buffer);

    public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default) =>
        TakeHeld(buffer.Span) is > 0 and int count ? new(count) : inner.ReadAsync(buffer, cancellationToken);

    protected override void Dispose(bool disposing)
    {
        if (disposing)
            inner.Dispose();
        base.Dispose(disposing);
    }

    private int TakeHeld(Span<byte> buffer)
    {
        if (_start == _end)
            _failure?.Throw();
        int count = Copy(_start, buffer);
        _start += count;
        return count;
    }

    private int Copy(int from, Span<byte> bytes)
    {
        int count = Math.Min(bytes.Length, _end - from);
        _held.AsSpan(from, count).CopyTo(bytes);
        return count;
    }

    private void HoldMore()
    {
        int length = _end - _start;
        if (_held.Length - _end < ReadLength)
        {
            byte[] target = length + ReadLength <= _held.Length ? _held : new byte[2 * (length + ReadLength)];
            _held.AsSpan(_start, length).CopyTo(target);
            (_held, _start, _end) = (target, 0, length);
        }

        try
        {
            int count = inner.Read(_held.AsSpan(_end, ReadLength));
            (_end, _canPeekNoMore) = (_end + count, count == 0);
        }
        catch (Exception error) when (error is IOException or InvalidDataException)
        {
            (_failure, _canPeekNoMore) = (ExceptionDispatchInfo.Capture(error), true);
        }
        catch (Exception error) when (error is InvalidOperationException or NotSupportedException)
        {
            // Some streams can only be read asynchronously.
            _canPeekNoMore = true;
        }
    }
}
