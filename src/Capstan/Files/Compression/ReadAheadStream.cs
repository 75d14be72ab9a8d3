using System.Runtime.ExceptionServices;

namespace Capstan.Files.Compression;

/// <summary>Reads a slow stream on another thread, one large buffer ahead. A failure comes after the bytes that were read before it.</summary>
/// <remarks>It owns the stream, whose reads must always return: a file's do, a pipe's may not.</remarks>
internal sealed class ReadAheadStream(Stream inner) : ReadOnlyStream
{
    private const int BufferLength = 1 << 20;

    private byte[] _spare = GC.AllocateUninitializedArray<byte>(BufferLength);
    private Filling _current = new(GC.AllocateUninitializedArray<byte>(BufferLength), 0, IsLast: false, null);
    private Task<Filling>? _next;
    private int _taken;

    private bool NeedsNext => _taken == _current.Length && !_current.IsLast;

    private Task<Filling> Next => _next ??= Task.Run(Fill);

    public override int Read(Span<byte> buffer)
    {
        if (NeedsNext)
            Advance(Next.GetAwaiter().GetResult());
        return Take(buffer);
    }

    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        if (NeedsNext)
            Advance(await Next.WaitAsync(cancellationToken).ConfigureAwait(false));
        return Take(buffer.Span);
    }

    protected override void Dispose(bool disposing)
    {
        if (disposing)
        {
            _next?.GetAwaiter().GetResult();
            inner.Dispose();
        }

        base.Dispose(disposing);
    }

    private void Advance(Filling filled)
    {
        (_spare, _current, _taken) = (_current.Bytes, filled, 0);
        _next = filled.IsLast ? null : Task.Run(Fill);
    }

    private int Take(Span<byte> buffer)
    {
        if (_taken == _current.Length)
            _current.Failure?.Throw();
        int count = Math.Min(buffer.Length, _current.Length - _taken);
        _current.Bytes.AsSpan(_taken, count).CopyTo(buffer);
        _taken += count;
        return count;
    }

    private Filling Fill()
    {
        (byte[] bytes, int length) = (_spare, 0);
        try
        {
            // A decoder loses what it made in the call that fails, so the calls are no larger than a reader's own.
            for (int count; length < bytes.Length && (count = inner.Read(bytes.AsSpan(length, Math.Min(InputBuffer.ReadLength, bytes.Length - length)))) > 0;)
                length += count;
            return new Filling(bytes, length, IsLast: length < bytes.Length, null);
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            return new Filling(bytes, length, IsLast: true, ExceptionDispatchInfo.Capture(error));
        }
    }

    private sealed record Filling(byte[] Bytes, int Length, bool IsLast, ExceptionDispatchInfo? Failure);
}
