using Capstan.Files.Compression;

namespace Capstan.Files.Sinks;

/// <summary>One way of getting encoded bytes into a stream. Its owner flushes and closes the stream itself.</summary>
internal abstract class Sink
{
    /// <summary>Whether the bytes so far have vanished in a device such as /dev/null.</summary>
    public virtual bool KeepsNothing => false;

    /// <summary>The fastest sink for output that need not be valid until it is flushed or ended.</summary>
    /// <param name="stream">Only a file or a pipe of the system is written by another thread: other streams may not expect that.</param>
    /// <param name="compression">How to compress.</param>
    /// <param name="keepsOneMember">Whether gzip must stay one member, which only one core can write.</param>
    public static Sink For(Stream stream, CaptureCompression compression, bool keepsOneMember) => (compression, stream is FileStream) switch
    {
        (CaptureCompression.None, true) => new BackgroundSink(new PlainSink(stream)),
        (CaptureCompression.None, false) => new PlainSink(stream),
        (CaptureCompression.Gzip, true) when keepsOneMember => new BackgroundSink(new CompressorSink(stream, compression)),
        (CaptureCompression.Gzip, true) => new ParallelSink(stream, new GzipPieces()),
        (CaptureCompression.Gzip, false) => new CompressorSink(stream, compression),
        (CaptureCompression.Lz4, _) => new ParallelSink(stream, new Lz4Pieces()),
        _ => new ParallelSink(stream, new ZstdPieces()),
    };

    /// <summary>Takes bytes, which the caller may overwrite once the call has succeeded.</summary>
    public abstract void Write(ReadOnlyMemory<byte> bytes);

    /// <inheritdoc cref="Write"/>
    public abstract ValueTask WriteAsync(ReadOnlyMemory<byte> bytes, CancellationToken cancellationToken);

    /// <summary>Writes all that was held back. With <paramref name="isFinal"/>, also ends the compressed frame.</summary>
    public abstract void Flush(bool isFinal);

    /// <inheritdoc cref="Flush"/>
    public abstract ValueTask FlushAsync(bool isFinal, CancellationToken cancellationToken);
}
