namespace Capstan.Files.Compression;

/// <summary>Each piece is a gzip member of its own.</summary>
internal sealed class GzipPieces : PieceFormat
{
    public override CaptureCompression Compression => CaptureCompression.Gzip;

    public override bool IsOneFrame => false;

    public override int Pack(ReadOnlySpan<byte> plain, int historyLength, byte[] packed)
    {
        var member = new MemoryStream(packed);
        using (Stream compressor = Compressors.Compress(member, Compression))
            compressor.Write(plain);
        return (int)member.Position;
    }
}
