namespace Capstan.Files.Sinks;

/// <summary>Once the output proves long, passes it to another sink on another thread, one large buffer at a time, while the next one fills.</summary>
/// <remarks>
/// Encoding straight into these buffers is twice as slow as copying into them: each small store would first
/// have to take its cache line back from the core that wrote the buffer out.
/// </remarks>
internal sealed class BackgroundSink(Sink inner) : Sink
{
    private const int BufferLength = 1 << 20;

    private byte[] _filling = [];
    private byte[] _writing = [];
    private int _length;
    private Task _pending = Task.CompletedTask;
    private bool _hasWritten;
    private bool _isDirect;

    public override void Write(ReadOnlyMemory<byte> bytes)
    {
        if (_filling.Length == 0 && bytes.Length >= OutputBuffer.DrainLength)
            (_filling, _writing) = (GC.AllocateUninitializedArray<byte>(BufferLength), GC.AllocateUninitializedArray<byte>(BufferLength));

        while (!bytes.IsEmpty && _filling.Length > 0 && !_isDirect)
        {
            int count = Math.Min(bytes.Length, BufferLength - _length);
            bytes[..count].CopyTo(_filling.AsMemory(_length));
            bytes = bytes[count..];
            _length += count;
            if (_length == BufferLength)
                HandOver();
        }

        if (!bytes.IsEmpty)
            inner.Write(bytes);
    }

    public override async ValueTask WriteAsync(ReadOnlyMemory<byte> bytes, CancellationToken cancellationToken)
    {
        await WriteRestAsync(cancellationToken).ConfigureAwait(false);
        await inner.WriteAsync(bytes, cancellationToken).ConfigureAwait(false);
    }

    public override void Flush(bool isFinal)
    {
        _pending.GetAwaiter().GetResult();
        if (_length > 0)
            inner.Write(TakeRest());
        inner.Flush(isFinal);
    }

    public override async ValueTask FlushAsync(bool isFinal, CancellationToken cancellationToken)
    {
        await WriteRestAsync(cancellationToken).ConfigureAwait(false);
        await inner.FlushAsync(isFinal, cancellationToken).ConfigureAwait(false);
    }

    private void HandOver()
    {
        _pending.GetAwaiter().GetResult();
        byte[] full = _filling;
        (_filling, _writing, _length) = (_writing, full, 0);

        // A device that keeps nothing takes bytes faster than they can be handed over.
        _isDirect = _hasWritten && inner.KeepsNothing;
        _hasWritten = true;
        if (_isDirect)
            inner.Write(full);
        else
            _pending = Task.Run(() => inner.Write(full));
    }

    private async ValueTask WriteRestAsync(CancellationToken cancellationToken)
    {
        await _pending.ConfigureAwait(false);
        if (_length > 0)
            await inner.WriteAsync(TakeRest(), cancellationToken).ConfigureAwait(false);
    }

    private ReadOnlyMemory<byte> TakeRest() => _filling.AsMemory(0, Interlocked.Exchange(ref _length, 0));
}
