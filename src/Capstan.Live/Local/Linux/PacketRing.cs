namespace Capstan.Live.Local.Linux;

/// <summary>A ring that the kernel fills with packets. Outside this class its memory is only ever a span.</summary>
internal abstract class PacketRing : IDisposable
{
    /// <summary>TP_STATUS_USER: the kernel has handed the block or frame over.</summary>
    protected const uint HandedOver = 1;

    private const int VersionOption = 10, RingOption = 5;

    private readonly int _blocks, _blockLength;
    private nint _start;
    private int _current;

    /// <param name="socket">A socket that is not yet bound.</param>
    /// <param name="layout">The ring's shape. It gets fewer blocks if memory is short.</param>
    /// <param name="version">2 or 3, as in TPACKET_V3.</param>
    protected PacketRing(Descriptor socket, RingLayout layout, int version)
    {
        const int ReadWrite = 3, Shared = 1, Fewest = RingLayout.FewestBlocks;
        if (!Libc.TrySetOption(socket, PacketSocket.Level, VersionOption, version - 1))
            throw Libc.Failure($"the kernel has no TPACKET_V{version} ring");

        (_blocks, _blockLength) = (layout.Blocks, layout.BlockLength);
        int frame = layout.FrameLength > 0 ? layout.FrameLength : _blockLength;
        while (!Libc.TrySetOption(socket, PacketSocket.Level, RingOption, _blockLength, _blocks, frame, _blocks * (_blockLength / frame), layout.RetireMilliseconds, 0, 0))
            _blocks = Libc.Error == Libc.NoMemory && _blocks > Fewest ? Math.Max(Fewest, _blocks * 3 / 4) : throw Libc.Failure("cannot make a capture buffer");

        _start = Libc.Map(0, (nuint)Length, ReadWrite, Shared, socket, 0);
        if (_start == -1)
            throw Libc.Failure("cannot map the capture buffer");
    }

    public long Length => (long)_blocks * _blockLength;

    /// <summary>Whether the kernel holds back packets that are older than any it will take from now on.</summary>
    public virtual bool IsFilling => false;

    /// <summary>Whether over half of it waits to be read.</summary>
    public abstract bool IsCrowded { get; }

    /// <summary>The block with the oldest packet.</summary>
    protected Span<byte> Block => BlockAt(_current);

    /// <summary>The block half a ring after that.</summary>
    protected Span<byte> OppositeBlock => BlockAt((_current + (_blocks / 2)) % _blocks);

    public static PacketRing Create(Descriptor socket, RingLayout layout) => layout.FrameLength > 0 ? new FrameRing(socket, layout) : new BlockRing(socket, layout);

    /// <summary>The oldest packet, if the kernel has handed it over. Its data is valid until <see cref="Advance"/>.</summary>
    public abstract bool TryPeek(out RingHeader header, out ReadOnlySpan<byte> data);

    /// <summary>Is done with the packet that <see cref="TryPeek"/> gave.</summary>
    public abstract void Advance();

    public void Dispose()
    {
        if (Interlocked.Exchange(ref _start, 0) is not 0 and nint start)
            _ = Libc.Unmap(start, (nuint)Length);
    }

    protected void NextBlock() => _current = (_current + 1) % _blocks;

    private unsafe Span<byte> BlockAt(int index)
    {
        ObjectDisposedException.ThrowIf(_start == 0, this);
        return new((byte*)_start + ((long)index * _blockLength), _blockLength);
    }
}
