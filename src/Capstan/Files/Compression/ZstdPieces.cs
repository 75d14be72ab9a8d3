using K4os.Hash.xxHash;

namespace Capstan.Files.Compression;

/// <summary>Each piece is a run of blocks in one zstd frame (RFC 8878), since Wireshark 4.0 loses its way after the first frame.</summary>
/// <remarks>
/// The library's own workers would do this too, but they must be chosen before the first byte, and their threads keep
/// the process alive when a writer is abandoned.
/// </remarks>
internal sealed class ZstdPieces : PieceFormat
{
    private const int Level = 3;

    /// <summary>The window of that level. A piece and its history fill it, so no match can reach beyond it.</summary>
    private const int WindowLength = 2 << 20;

    private XXH64.State _checksum;

    public ZstdPieces() => XXH64.Reset(ref _checksum);

    public override CaptureCompression Compression => CaptureCompression.Zstd;

    public override int PieceLength => WindowLength - HistoryLength;

    public override int HistoryLength => 256 << 10;

    /// <summary>The magic number, a descriptor that promises a checksum, and the window.</summary>
    public override ReadOnlyMemory<byte> Header => new byte[] { 0x28, 0xB5, 0x2F, 0xFD, 0x04, 0x58 };

    public override void AddToChecksum(ReadOnlySpan<byte> plain) => XXH64.Update(ref _checksum, plain);

    public override int Pack(ReadOnlySpan<byte> plain, int historyLength, byte[] packed)
    {
        using var blocks = new ZstdBlocks();
        return blocks.Pack(Level, plain, historyLength, packed);
    }

    /// <summary>An empty last block, and the low half of the content's hash.</summary>
    public override byte[] Trailer()
    {
        byte[] trailer = [1, 0, 0, 0, 0, 0, 0];
        ByteOrder.LittleEndian.WriteUInt32(trailer, 3, (uint)XXH64.Digest(_checksum));
        return trailer;
    }
}
