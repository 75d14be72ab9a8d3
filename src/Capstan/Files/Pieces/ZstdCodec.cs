using Capstan.Files.Compression;
using ZstdSharp;

namespace Capstan.Files.Pieces;

/// <summary>A piece is one block of a zstd frame (RFC 8878), and refers to nothing before it.</summary>
internal sealed class ZstdCodec : PieceCodec
{
    private const int BlockHeaderLength = 3, LastBlock = 1, RepeatedByte = 1;

    private ZstdBlocks? _packer;
    private Decompressor? _unpacker;
    private byte[]? _frame;

    /// <summary>The magic number, a descriptor with no optional fields, and a window of 128 KiB.</summary>
    public override ReadOnlySpan<byte> Header => [0x28, 0xB5, 0x2F, 0xFD, 0x00, 0x38];

    /// <summary>An empty last block.</summary>
    public override ReadOnlySpan<byte> End => [LastBlock, 0, 0];

    public override int Pack(ReadOnlySpan<byte> content, ArraySegment<byte> piece)
    {
        int length = (_packer ??= new ZstdBlocks()).Pack(level: 1, content, historyLength: 0, piece, sizeHint: MaxContentLength);
        if (length == LengthOf(piece))
            return length;

        // The library is free to make several blocks, though it is not known to. A raw block is always one.
        ByteOrder.LittleEndian.WriteUInt32(piece, 0, (uint)content.Length << 3);
        content.CopyTo(piece.AsSpan(BlockHeaderLength));
        return BlockHeaderLength + content.Length;
    }

    public override long LengthOf(ReadOnlySpan<byte> prefix)
    {
        int header = prefix.Length < BlockHeaderLength ? 0 : prefix[0] | (prefix[1] << 8) | (prefix[2] << 16);
        if ((header & LastBlock) != 0 || header >> 3 == 0)
            return 0;
        return BlockHeaderLength + (((header >> 1) & 3) == RepeatedByte ? 1 : header >> 3);
    }

    public override int Unpack(ArraySegment<byte> piece, Span<byte> content)
    {
        Span<byte> frame = (_frame ??= GC.AllocateUninitializedArray<byte>(Header.Length + MaxStoredLength + End.Length))
            .AsSpan(0, Header.Length + piece.Count + End.Length);
        Header.CopyTo(frame);
        piece.AsSpan().CopyTo(frame[Header.Length..]);
        End.CopyTo(frame[^End.Length..]);
        try
        {
            return (_unpacker ??= new Decompressor()).TryUnwrap(frame, content, out int length) ? length : 0;
        }
        catch (ZstdException)
        {
            return 0;
        }
    }

    public override void Dispose()
    {
        _packer?.Dispose();
        _unpacker?.Dispose();
        base.Dispose();
    }
}
