using Capstan.Files;

namespace Capstan.PcapNg;

/// <summary>
/// Writes pcapng block by block, exactly as given: the caller numbers the interfaces and decides what may be copied.
/// To write packets, <see cref="CaptureWriter"/> is easier and faster.
/// </summary>
/// <remarks>Calls must not overlap: one that does throws <see cref="InvalidOperationException"/>, and nothing more is written.</remarks>
public sealed class PcapNgWriter : IDisposable, IAsyncDisposable
{
    private readonly Stream _stream;
    private readonly bool _leaveOpen;
    private readonly OutputBuffer _output;
    private readonly WriterGuard _guard = new();
    private readonly List<LinkType> _linkTypes = [];
    private ByteOrder? _order;
    private bool _isDisposed;

    /// <summary>Starts writing at the stream's position. To append a section, open the stream at the end of a file.</summary>
    public PcapNgWriter(Stream stream, CaptureCompression compression = CaptureCompression.None, bool leaveOpen = false)
    {
        ArgumentNullException.ThrowIfNull(stream);
        _stream = stream;
        _leaveOpen = leaveOpen;
        _output = new OutputBuffer(stream, compression);
    }

    /// <summary>Writes a block in the byte order of the last section header. If the first block is not one, a plain header precedes it.</summary>
    /// <exception cref="ArgumentException">It refers to an undeclared interface, or was read in the other byte order and has an unknown layout.</exception>
    public void Write(PcapNgBlock block)
    {
        using WriterGuard.Turn turn = _guard.Enter();
        Encode(block);
        if (_output.IsFull)
            _output.Drain();
    }

    /// <inheritdoc cref="Write"/>
    public ValueTask WriteAsync(PcapNgBlock block, CancellationToken cancellationToken = default)
    {
        using WriterGuard.Turn turn = _guard.Enter();
        Encode(block);
        return _output.IsFull ? _guard.Hold(_output.DrainAsync(cancellationToken)) : default;
    }

    /// <summary>Passes what is buffered to the stream.</summary>
    public void Flush()
    {
        using WriterGuard.Turn turn = _guard.Enter();
        _output.Flush();
    }

    /// <inheritdoc cref="Flush"/>
    public ValueTask FlushAsync(CancellationToken cancellationToken = default)
    {
        using WriterGuard.Turn turn = _guard.Enter();
        return _guard.Hold(_output.FlushAsync(isFinal: false, cancellationToken));
    }

    /// <summary>Flushes, and closes the stream unless it is to be left open.</summary>
    public void Dispose()
    {
        using Stream? owned = _leaveOpen ? null : _stream;
        using WriterGuard.Turn turn = EnterToFinish();
        if (TryFinish())
            _output.Flush(isFinal: true);
    }

    /// <inheritdoc cref="Dispose"/>
    public async ValueTask DisposeAsync()
    {
        try
        {
            ValueTask flushing;
            using (EnterToFinish())
                flushing = TryFinish() ? _guard.Hold(_output.FlushAsync(isFinal: true, default)) : default;
            await flushing.ConfigureAwait(false);
        }
        finally
        {
            if (!_leaveOpen)
                await _stream.DisposeAsync().ConfigureAwait(false);
        }
    }

    private WriterGuard.Turn EnterToFinish() => _guard.HasClashed ? default : _guard.Enter();

    private bool TryFinish() => !Interlocked.Exchange(ref _isDisposed, true) && !_guard.HasClashed && !_output.HasFailed;

    private void Encode(PcapNgBlock block)
    {
        ArgumentNullException.ThrowIfNull(block);
        ObjectDisposedException.ThrowIf(_isDisposed, this);
        if (block is SectionHeaderBlock)
        {
            _order = block.ByteOrder;
            _linkTypes.Clear();
        }
        else if (_order is null)
        {
            Encode(new SectionHeaderBlock(byteOrder: block.ByteOrder));
        }

        uint? interfaceId = (block as PacketBlock)?.InterfaceId ?? (block as InterfaceStatisticsBlock)?.InterfaceId;
        if (interfaceId >= _linkTypes.Count)
            throw new ArgumentException($"Interface {interfaceId} has not been declared in this section.", nameof(block));
        if (block is InterfaceDescriptionBlock description)
            _linkTypes.Add(description.LinkType);
        _output.Write(block.ByteOrder == _order ? block.Bytes : Swap(block));
    }

    private byte[] Swap(PcapNgBlock block)
    {
        // What a program made has no byte order of its own: its data is meant for the section that it is put in.
        bool wasRead = block.Offset >= 0;
        if (block.IsOpaque && wasRead)
            throw new ArgumentException("The byte order of a block with an unknown layout cannot be changed.", nameof(block));

        byte[] bytes = block.Rebuild(block.ByteOrder.Opposite(), block.Options);
        if (wasRead && block is PacketBlock packet)
            HostOrderHeaders.Swap(_linkTypes[(int)packet.InterfaceId], bytes.AsSpan(8 + packet.DataOffset, packet.Data.Length), block.ByteOrder);
        return bytes;
    }
}
