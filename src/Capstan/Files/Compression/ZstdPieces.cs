using K4os.Hash.xxHash;
using ZstdSharp;
using ZstdSharp.Unsafe;
using static ZstdSharp.Unsafe.Methods;

namespace Capstan.Files.Compression;

/// <summary>Each piece is a run of blocks in one zstd frame (RFC 8878), since Wireshark 4.0 loses its way after the first frame.</summary>
/// <remarks>
/// The library's own workers would do this too, but they must be chosen before the first byte, and their threads keep
/// the process alive when a writer is abandoned.
/// </remarks>
internal sealed class ZstdPieces : PieceFormat
{
    private const int Level = 3;
    private const int RecentOffsets = 3;

    /// <summary>The window of that level. A piece and its history fill it, so no match can reach beyond it.</summary>
    private const int WindowLength = 2 << 20;

    private XXH64.State _checksum;

    public ZstdPieces() => XXH64.Reset(ref _checksum);

    public override CaptureCompression Compression => CaptureCompression.Zstd;

    public override int PieceLength => WindowLength - HistoryLength;

    public override int HistoryLength => 256 << 10;

    /// <summary>The magic number, a descriptor that promises a checksum, and the window.</summary>
    public override ReadOnlyMemory<byte> Header => new byte[] { 0x28, 0xB5, 0x2F, 0xFD, 0x04, 0x58 };

    private static ReadOnlySpan<byte> DictionaryMagic => [0x37, 0xA4, 0x30, 0xEC];

    public override void AddToChecksum(ReadOnlySpan<byte> plain) => XXH64.Update(ref _checksum, plain);

    public override unsafe int Pack(ReadOnlySpan<byte> plain, int historyLength, byte[] packed)
    {
        // The history is passed as a dictionary, and must not be mistaken for one that has tables.
        int skipped = plain[..historyLength].StartsWith(DictionaryMagic) ? 1 : 0;
        ZSTD_CCtx_s* context = ZSTD_createCCtx();
        if (context is null)
            throw new InsufficientMemoryException();
        try
        {
            fixed (byte* source = plain, target = packed)
            {
                ZSTD_parameters parameters = ZSTD_getParams(Level, 0, 0);
                ZSTD_compressBegin_advanced(context, source + skipped, (nuint)(historyLength - skipped), parameters, ulong.MaxValue).EnsureZstdSuccess();

                // The first call writes a frame header, which the blocks then overwrite.
                byte* own = source + historyLength;
                ZSTD_compressContinue(context, target, (nuint)packed.Length, own, 0).EnsureZstdSuccess();

                // The decoder will have the recent offsets of the piece before, which are not known here. To the encoder, 0 is no offset.
                new Span<uint>(context->blockState.prevCBlock->rep, RecentOffsets).Clear();
                return (int)ZSTD_compressContinue(context, target, (nuint)packed.Length, own, (nuint)(plain.Length - historyLength)).EnsureZstdSuccess();
            }
        }
        finally
        {
            ZSTD_freeCCtx(context);
        }
    }

    /// <summary>An empty last block, and the low half of the content's hash.</summary>
    public override byte[] Trailer()
    {
        byte[] trailer = [1, 0, 0, 0, 0, 0, 0];
        ByteOrder.LittleEndian.WriteUInt32(trailer, 3, (uint)XXH64.Digest(_checksum));
        return trailer;
    }
}
