using Capstan.Files;
using Capstan.Files.Compression;

namespace Capstan.Analysis.Export;

/// <summary>Where a table of text goes: a file that is compressed as its name says and appears when complete, or a stream that is left open.</summary>
internal sealed class TextOutput
{
    private readonly OutputFile? _file;
    private readonly OutputBuffer _output;

    public TextOutput(string? path, Stream? stream)
    {
        CaptureCompression compression = path is null ? CaptureCompression.None : Compressors.FromExtension(path);
        _file = path is null ? null : OutputFile.Open(path, inPlace: false, appends: false);
        _output = new OutputBuffer(stream ?? _file!.Stream, compression) { KeepsOneMember = true };
    }

    public void Write(ReadOnlySpan<byte> text)
    {
        _output.Write(text);
        if (_output.IsFull)
            _output.Drain();
    }

    public void Flush() => _output.Flush();

    public void Commit()
    {
        _output.Flush(isFinal: true);
        _file?.Commit();
    }

    public void Discard() => _file?.Discard();

    public void Close() => _file?.Stream.Dispose();
}
