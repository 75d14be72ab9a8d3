using Capstan.Files.Compression;

namespace Capstan.Files.Sinks;

/// <summary>Compresses into one frame or member, on the caller's thread.</summary>
internal sealed class CompressorSink(Stream stream, CaptureCompression compression) : Sink
{
    private readonly Stream _compressor = Compressors.Compress(stream, compression);

    public override void Write(ReadOnlyMemory<byte> bytes) => _compressor.Write(bytes.Span);

    public override ValueTask WriteAsync(ReadOnlyMemory<byte> bytes, CancellationToken cancellationToken) => _compressor.WriteAsync(bytes, cancellationToken);

    public override void Flush(bool isFinal)
    {
        if (isFinal)
            _compressor.Dispose();
        else
            _compressor.Flush();
    }

    public override ValueTask FlushAsync(bool isFinal, CancellationToken cancellationToken) =>
        isFinal ? _compressor.DisposeAsync() : new(_compressor.FlushAsync(cancellationToken));
}
