using Capstan.Files.Compression;

namespace Capstan.Files.Sinks;

/// <summary>A zstd or lz4 recording, which must stay one frame. A cut goes back to the last flush and ends the frame there.</summary>
internal sealed class FrameRecordingSink(Stream file, CaptureCompression compression, Func<long> countPackets) : RecordingSink(file, countPackets)
{
    private readonly CompressorSink _frame = new(file, compression);

    public override void Write(ReadOnlyMemory<byte> bytes) => _frame.Write(bytes);

    public override void Flush(bool isFinal) => _frame.Flush(isFinal);

    protected override void Cut(CaptureEncoder encoder, CaptureFormat format)
    {
        base.Cut(encoder, format);
        if (ValidEnd > Origin)
            Compressors.EndCutFrame(File, Origin, compression);
    }
}
