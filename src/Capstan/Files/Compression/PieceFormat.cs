namespace Capstan.Files.Compression;

/// <summary>How one compressed output is made of pieces that are compressed apart. It keeps that output's checksum.</summary>
internal abstract class PieceFormat
{
    public abstract CaptureCompression Compression { get; }

    public virtual int PieceLength => 1 << 20;

    /// <summary>How many bytes at the end of a piece the next one may refer to.</summary>
    public virtual int HistoryLength => 0;

    /// <summary>Whether pieces continue a frame that <see cref="Compressors.Compress"/> began and flushed, rather than follow its end.</summary>
    public virtual bool IsOneFrame => true;

    public virtual ReadOnlyMemory<byte> Header => default;

    /// <summary>Takes all the content, in order.</summary>
    public virtual void AddToChecksum(ReadOnlySpan<byte> plain)
    {
    }

    /// <summary>Compresses what follows the history in <paramref name="plain"/>. Any number of threads may call this at once.</summary>
    /// <returns>The compressed length.</returns>
    public abstract int Pack(ReadOnlySpan<byte> plain, int historyLength, byte[] packed);

    public virtual byte[] Trailer() => [];
}
