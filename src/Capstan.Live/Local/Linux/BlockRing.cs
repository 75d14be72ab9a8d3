using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Capstan.Live.Local.Linux;

/// <summary>A TPACKET_V3 ring: packets of any length are packed into a block, which is handed over when it is full or its time is up.</summary>
internal sealed class BlockRing(Descriptor socket, RingLayout layout) : PacketRing(socket, layout, version: 3)
{
    private const int StatusOffset = 8, CountOffset = 12, FirstOffset = 16;

    private int _position, _step, _packetsLeft;

    public override bool IsFilling => Volatile.Read(ref Field(CountOffset)) != 0;

    public override bool IsCrowded => (Volatile.Read(ref MemoryMarshal.AsRef<uint>(OppositeBlock[StatusOffset..])) & HandedOver) != 0;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override bool TryPeek(out RingHeader header, out ReadOnlySpan<byte> data)
    {
        if (_packetsLeft == 0 && !TryEnterBlock())
        {
            header = default;
            data = [];
            return false;
        }

        ReadOnlySpan<byte> packet = Block[_position..];
        header = MemoryMarshal.Read<RingHeader>(packet);
        data = packet.Slice(header.DataOffset, header.CapturedLength);
        _step = header.Next;
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Advance()
    {
        _position += _step;
        if (--_packetsLeft == 0)
            Release();
    }

    private ref int Field(int offset) => ref MemoryMarshal.AsRef<int>(Block[offset..]);

    /// <summary>Old kernels also hand over empty blocks.</summary>
    private bool TryEnterBlock()
    {
        while ((Volatile.Read(ref Field(StatusOffset)) & HandedOver) != 0)
        {
            (_packetsLeft, _position) = (Field(CountOffset), Field(FirstOffset));
            if (_packetsLeft > 0)
                return true;
            Release();
        }

        return false;
    }

    /// <summary>The kernel clears the count only when it opens the block again, and until then it would pass for one that is filling.</summary>
    private void Release()
    {
        Field(CountOffset) = 0;
        Volatile.Write(ref Field(StatusOffset), 0);
        NextBlock();
    }
}
