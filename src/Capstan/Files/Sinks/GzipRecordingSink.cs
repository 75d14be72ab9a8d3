namespace Capstan.Files.Sinks;

/// <summary>A gzip recording. Each flush ends a member, so the file is whole from then on.</summary>
internal sealed class GzipRecordingSink(Stream file, Func<long> countPackets) : RecordingSink(file, countPackets)
{
    private CompressorSink? _member;

    public override void Write(ReadOnlyMemory<byte> bytes)
    {
        if (!bytes.IsEmpty)
            (_member ??= new(File, CaptureCompression.Gzip)).Write(bytes);
    }

    public override void Flush(bool isFinal)
    {
        _member?.Flush(isFinal: true);
        _member = null;
    }
}
