using System.Runtime.InteropServices;

namespace Capstan.Live.Local.Linux;

/// <summary>A TPACKET_V2 ring: each packet has a frame of its own, which is handed over at once.</summary>
internal sealed class FrameRing : PacketRing
{
    private readonly int _frameLength;
    private int _position;

    public FrameRing(Descriptor socket, RingLayout layout)
        : base(socket, layout, version: 2) => _frameLength = layout.FrameLength;

    public override bool IsCrowded => (Volatile.Read(ref MemoryMarshal.AsRef<uint>(OppositeBlock)) & HandedOver) != 0;

    private ref uint Status => ref MemoryMarshal.AsRef<uint>(Block[_position..]);

    public override bool TryPeek(out RingHeader header, out ReadOnlySpan<byte> data)
    {
        bool isReady = (Volatile.Read(ref Status) & HandedOver) != 0;
        ReadOnlySpan<byte> frame = Block.Slice(_position, _frameLength);
        header = isReady ? new RingHeader(frame) : default;
        data = frame.Slice(header.DataOffset, header.CapturedLength);
        return isReady;
    }

    public override void Advance()
    {
        Volatile.Write(ref Status, 0);
        _position += _frameLength;

        // No frame spans two blocks.
        if (_position + _frameLength > Block.Length)
        {
            _position = 0;
            NextBlock();
        }
    }
}
