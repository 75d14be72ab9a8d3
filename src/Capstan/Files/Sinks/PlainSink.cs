namespace Capstan.Files.Sinks;

/// <summary>Writes bytes as they are, at once.</summary>
internal sealed class PlainSink(Stream stream) : Sink
{
    public override bool KeepsNothing => stream is FileStream { CanSeek: true, Length: 0 };

    public override void Write(ReadOnlyMemory<byte> bytes) => stream.Write(bytes.Span);

    public override ValueTask WriteAsync(ReadOnlyMemory<byte> bytes, CancellationToken cancellationToken) => stream.WriteAsync(bytes, cancellationToken);

    public override void Flush(bool isFinal)
    {
    }

    public override ValueTask FlushAsync(bool isFinal, CancellationToken cancellationToken) => default;
}
