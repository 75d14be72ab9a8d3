namespace Capstan.Files.Pieces;

/// <summary>
/// Compresses a file as pieces that can each be unpacked alone, and that say how long they are. To other programs it is an ordinary
/// compressed file: one zstd or lz4 frame, since Wireshark 4.0 reads no second one, or gzip members. One thread uses an instance at a time.
/// </summary>
internal abstract class PieceCodec : IDisposable
{
    /// <summary>The most content in a piece. From 128 KiB on, zstd would make two blocks of it.</summary>
    public const int MaxContentLength = 120 << 10;

    /// <summary>No format grows by as much as this.</summary>
    public const int MaxStoredLength = MaxContentLength + (4 << 10);

    /// <summary>The bytes at the start of a piece that <see cref="LengthOf"/> may need.</summary>
    public const int MaxPrefixLength = 20;

    /// <summary>What a file starts with.</summary>
    public virtual ReadOnlySpan<byte> Header => [];

    /// <summary>What follows the last piece.</summary>
    public virtual ReadOnlySpan<byte> End => [];

    /// <summary>Null for a file that is not compressed.</summary>
    public static PieceCodec? For(CaptureCompression compression) => compression switch
    {
        CaptureCompression.Gzip => new GzipCodec(),
        CaptureCompression.Zstd => new ZstdCodec(),
        CaptureCompression.Lz4 => new Lz4Codec(),
        _ => null,
    };

    /// <summary>Writes one piece, and returns its length.</summary>
    public abstract int Pack(ReadOnlySpan<byte> content, ArraySegment<byte> piece);

    /// <summary>The length of the piece that starts with these bytes; 0 if none does.</summary>
    public abstract long LengthOf(ReadOnlySpan<byte> prefix);

    /// <summary>Returns the length of the content, or less than 1 if the piece is damaged.</summary>
    public abstract int Unpack(ArraySegment<byte> piece, Span<byte> content);

    public virtual void Dispose()
    {
    }
}
