using Capstan.Files.Compression;
using K4os.Compression.LZ4;

namespace Capstan.Files.Pieces;

/// <summary>A piece is an independent block of an lz4 frame.</summary>
internal sealed class Lz4Codec : PieceCodec
{
    private const uint StoredBlock = 0x8000_0000;

    /// <summary>Independent blocks of up to 256 KiB. The last byte checks the two before it.</summary>
    public override ReadOnlySpan<byte> Header => [0x04, 0x22, 0x4D, 0x18, 0x60, 0x50, 0xFB];

    public override ReadOnlySpan<byte> End => [0, 0, 0, 0];

    public override int Pack(ReadOnlySpan<byte> content, ArraySegment<byte> piece) => Lz4CompressingStream.PackBlock(content, piece);

    public override long LengthOf(ReadOnlySpan<byte> prefix) =>
        prefix.Length >= sizeof(uint) && (ByteOrder.LittleEndian.ReadUInt32(prefix) & ~StoredBlock) is > 0 and uint length ? sizeof(uint) + length : 0;

    public override int Unpack(ArraySegment<byte> piece, Span<byte> content)
    {
        if (LengthOf(piece) != piece.Count)
            return 0;
        ReadOnlySpan<byte> block = piece.AsSpan(sizeof(uint));
        if (ByteOrder.LittleEndian.ReadUInt32(piece) < StoredBlock)
            return LZ4Codec.Decode(block, content);
        return block.TryCopyTo(content) ? block.Length : 0;
    }
}
