using Capstan.Files;
using Capstan.Files.Compression;

namespace Capstan.Integrity.Repair;

/// <summary>The uncompressed input by offset, from a floor that only rises. A span is valid until the next call.</summary>
internal sealed class ByteWindow : IDisposable
{
    private const int ReadLength = 64 << 10;

    private readonly Stream _content;
    private byte[] _bytes = new byte[1 << 20];
    private long _origin;
    private bool _hasEnded;

    public ByteWindow(Stream input)
    {
        var source = new SourceStream(input, new());
        byte[] magic = new byte[4];
        source.PutBack(magic.AsMemory(0, source.ReadAtLeast(magic, magic.Length, throwOnEndOfStream: false)));
        CaptureCompression compression = Compressors.FromMagic(magic);
        _content = compression == CaptureCompression.None ? source : new DecompressingStream(source, compression);
    }

    /// <summary>Nothing before this offset is asked for again.</summary>
    public long Floor { get; set; }

    /// <summary>How far the input has been read.</summary>
    public long End { get; private set; }

    /// <summary>Why decompression ended early, if it did.</summary>
    public string? Fault { get; private set; }

    public bool Reaches(long offset)
    {
        while (offset > End && !_hasEnded)
            Fill(offset);
        return offset <= End;
    }

    public bool EndsAt(long offset) => !Reaches(offset + 1) && offset == End;

    /// <summary>The bytes at an offset; fewer at the end of the input.</summary>
    public ReadOnlySpan<byte> Peek(long offset, int length) =>
        Reaches(offset + length) || offset < End ? _bytes.AsSpan((int)(offset - _origin), (int)Math.Min(length, End - offset)) : [];

    /// <summary>The number at an offset; 0 past the end.</summary>
    public uint Word(long offset, ByteOrder order) => Peek(offset, 4) is { Length: 4 } word ? order.ReadUInt32(word) : 0;

    public bool IsZero(long offset, int length) => !Peek(offset, length).ContainsAnyExcept((byte)0);

    public void Dispose() => _content.Dispose();

    private void Fill(long wanted)
    {
        if (End - _origin + ReadLength > _bytes.Length)
        {
            // A third of the buffer is free after each move, which keeps the moving linear.
            long floor = Math.Min(Floor, End), kept = End - floor;
            byte[] target = (kept + ReadLength) * 3 / 2 > _bytes.Length ? new byte[(Math.Min(wanted - floor, kept * 2) + ReadLength) * 2] : _bytes;
            _bytes.AsSpan((int)(floor - _origin), (int)kept).CopyTo(target);
            (_bytes, _origin) = (target, floor);
        }

        try
        {
            int count = _content.Read(_bytes.AsSpan((int)(End - _origin), ReadLength));
            End += count;
            _hasEnded = count == 0;
        }
        catch (Exception error) when (_content is DecompressingStream && error is EndOfStreamException or InvalidDataException)
        {
            (Fault, _hasEnded) = (error.Message, true);
        }
    }
}
