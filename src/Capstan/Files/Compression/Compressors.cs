using System.IO.Compression;

namespace Capstan.Files.Compression;

internal static class Compressors
{
    public static CaptureCompression FromMagic(ReadOnlySpan<byte> start) => start switch
    {
        [0x1F, 0x8B, ..] => CaptureCompression.Gzip,

        // The second is a skippable frame, with which parallel zstd starts its files. Decompressing finds out if lz4 follows it instead.
        [0x28, 0xB5, 0x2F, 0xFD, ..] or [>= 0x50 and <= 0x5F, 0x2A, 0x4D, 0x18, ..] => CaptureCompression.Zstd,
        [0x04, 0x22, 0x4D, 0x18, ..] => CaptureCompression.Lz4,
        _ => CaptureCompression.None,
    };

    public static CaptureCompression FromExtension(string path) => Path.GetExtension(path).ToUpperInvariant() switch
    {
        ".GZ" => CaptureCompression.Gzip,
        ".ZST" or ".ZSTD" => CaptureCompression.Zstd,
        ".LZ4" => CaptureCompression.Lz4,
        _ => CaptureCompression.None,
    };

    /// <summary>Wraps a stream, which stays open when the wrapper is disposed. Every format gets its content checksum.</summary>
    public static Stream Compress(Stream output, CaptureCompression compression)
    {
        switch (compression)
        {
            case CaptureCompression.Gzip:
                return new GZipStream(output, CompressionLevel.Optimal, leaveOpen: true);
            case CaptureCompression.Lz4:
                return new Lz4CompressingStream(output);
            default:
                var zstd = new ZstdSharp.CompressionStream(output, leaveOpen: true);
                zstd.SetParameter(ZstdSharp.Unsafe.ZSTD_cParameter.ZSTD_c_checksumFlag, 1);
                return zstd;
        }
    }

    /// <summary>Ends a zstd or lz4 frame that was cut back to where it was flushed. Its checksum is lost, so its header must not promise one.</summary>
    public static void EndCutFrame(Stream file, long start, CaptureCompression compression)
    {
        // In zstd: a descriptor with no optional fields, and an empty last block. In lz4: the end mark.
        bool isZstd = compression == CaptureCompression.Zstd;
        file.Position = file.Length;
        file.Write(isZstd ? [1, 0, 0] : [0, 0, 0, 0]);
        file.Position = start;
        file.Write(isZstd ? [0x28, 0xB5, 0x2F, 0xFD, 0] : Lz4CompressingStream.HeaderWithoutChecksum);
        file.Flush();
    }
}
