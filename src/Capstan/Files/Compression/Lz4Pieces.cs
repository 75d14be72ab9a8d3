using K4os.Hash.xxHash;

namespace Capstan.Files.Compression;

/// <summary>Each piece is a run of the independent blocks that <see cref="Lz4CompressingStream"/> would write.</summary>
internal sealed class Lz4Pieces : PieceFormat
{
    private XXH32.State _checksum;

    public Lz4Pieces() => XXH32.Reset(ref _checksum);

    public override CaptureCompression Compression => CaptureCompression.Lz4;

    public override ReadOnlyMemory<byte> Header => Lz4CompressingStream.Header.ToArray();

    public override void AddToChecksum(ReadOnlySpan<byte> plain) => XXH32.Update(ref _checksum, plain);

    public override int Pack(ReadOnlySpan<byte> plain, int historyLength, byte[] packed)
    {
        int length = 0;
        while (!plain.IsEmpty)
        {
            int count = Math.Min(plain.Length, Lz4CompressingStream.BlockLength);
            length += Lz4CompressingStream.PackBlock(plain[..count], packed.AsSpan(length));
            plain = plain[count..];
        }

        return length;
    }

    public override byte[] Trailer() => Lz4CompressingStream.Trailer(XXH32.Digest(_checksum));
}
