using System.Runtime.InteropServices;
using ZstdSharp;
using ZstdSharp.Unsafe;
using static ZstdSharp.Unsafe.Methods;

namespace Capstan.Files.Compression;

/// <summary>Compresses blocks that can stand anywhere in a zstd frame (RFC 8878). One thread uses an instance at a time.</summary>
internal sealed unsafe class ZstdBlocks : SafeHandle
{
    private const int RecentOffsets = 3;

    public ZstdBlocks()
        : base(invalidHandleValue: 0, ownsHandle: true)
    {
        SetHandle((nint)ZSTD_createCCtx());
        if (IsInvalid)
            throw new InsufficientMemoryException();
    }

    public override bool IsInvalid => handle == 0;

    private static ReadOnlySpan<byte> DictionaryMagic => [0x37, 0xA4, 0x30, 0xEC];

    /// <summary>Compresses what follows the history, which the blocks may refer to, and returns their length.</summary>
    /// <param name="level">The level of compression.</param>
    /// <param name="plain">The history, and then the content.</param>
    /// <param name="historyLength">The length of the history.</param>
    /// <param name="packed">Gets the blocks.</param>
    /// <param name="sizeHint">The most content of any call, for smaller tables; 0 if unknown.</param>
    public int Pack(int level, ReadOnlySpan<byte> plain, int historyLength, Span<byte> packed, int sizeHint = 0)
    {
        ObjectDisposedException.ThrowIf(IsClosed, this);

        // The history is passed as a dictionary, and must not be mistaken for one that has tables.
        int skipped = plain[..historyLength].StartsWith(DictionaryMagic) ? 1 : 0;
        var context = (ZSTD_CCtx_s*)handle;
        fixed (byte* source = plain, target = packed)
        {
            ZSTD_parameters parameters = ZSTD_getParams(level, (ulong)sizeHint, 0);
            ZSTD_compressBegin_advanced(context, source + skipped, (nuint)(historyLength - skipped), parameters, ulong.MaxValue).EnsureZstdSuccess();

            // The first call writes a frame header, which the blocks then overwrite.
            byte* own = source + historyLength;
            ZSTD_compressContinue(context, target, (nuint)packed.Length, own, 0).EnsureZstdSuccess();

            // The decoder will have the recent offsets of the block before, which are not known here. To the encoder, 0 is no offset.
            new Span<uint>(context->blockState.prevCBlock->rep, RecentOffsets).Clear();
            nuint length = ZSTD_compressContinue(context, target, (nuint)packed.Length, own, (nuint)(plain.Length - historyLength));
            GC.KeepAlive(this);
            return (int)length.EnsureZstdSuccess();
        }
    }

    protected override bool ReleaseHandle() => ZSTD_freeCCtx((ZSTD_CCtx_s*)handle) == 0;
}
