using Capstan.Files;

namespace Capstan;

// What it takes to read parts of one file on several threads, and to jump within it.
public sealed partial class CaptureReader
{
    private const int LongestForkedRecord = 1 << 20;

    private CaptureReader(CaptureReader parent, FileStream file)
    {
        (_stream, _origin) = (new FileCursor(file.SafeFileHandle), parent._origin);
        _options = parent.ForkOptions;
        _content = _source = new SourceStream(_stream, _options);
        _parser = parent._parser.Fork(_input, _options);
        _isCompressionKnown = true;
    }

    /// <summary>The offset of the first record that has not been parsed.</summary>
    internal long Offset => _input.Offset;

    /// <summary>The packets before <see cref="Offset"/>.</summary>
    internal long PacketsParsed => _parser.PacketsParsed;

    internal CaptureSection? Section => _parser.Batch.Section;

    internal int InterfaceCount => _parser.Batch.InterfaceCount;

    internal bool CanFork => !_options.Strict && IsSeekable && _stream is FileStream;

    private CaptureReaderOptions ForkOptions => new() { MaxRecordLength = Math.Min(_options.MaxRecordLength, LongestForkedRecord) };

    /// <summary>After damage, reads the bytes from <see cref="Offset"/> on, as far as they can be had. Nothing can be read afterwards.</summary>
    internal int ReadUnparsed(Span<byte> bytes)
    {
        int length = Math.Min(bytes.Length, _input.Unread.Length);
        _input.Unread[..length].CopyTo(bytes);
        try
        {
            return _hasEnded ? length : length + _content.ReadAtLeast(bytes[length..], bytes.Length - length, throwOnEndOfStream: false);
        }
        catch (Exception error) when (IsCompressionDamage(error))
        {
            return length;
        }
    }

    /// <summary>A reader for later parts of the current section. It numbers each part's packets from 1, and fails at anything that is not one.</summary>
    internal CaptureReader Fork() => new(this, (FileStream)_stream);

    /// <summary>Moves a fork to where a packet seems to start, at or soon after an offset. Packets can contain what looks like records, so this proves nothing.</summary>
    internal bool TryGuessStart(long offset, long fence)
    {
        JumpTo(offset, 0);
        return FillBefore(fence) && _parser.SkipToLikelyPacket();
    }

    /// <summary>Like <see cref="ReadBatch"/>, but null as soon as it needs a byte at or past an offset.</summary>
    internal PacketBatch? ReadBatchBefore(long fence)
    {
        PacketBatch? batch;
        while (!TryParse(out batch))
        {
            if (!FillBefore(fence))
                return null;
        }

        return batch;
    }

    /// <summary>Goes on at a record of the current section, in a seekable file, with so many packets before it.</summary>
    internal void JumpTo(long offset, long packetsBefore)
    {
        _stream.Position = _origin + offset;
        (_source.BytesRead, _source.HasEnded, _hasEnded, _isAtStart, _next) = (offset, false, false, false, PacketBatch.Capacity);
        _input.Reset(offset);
        _parser.PacketsParsed = packetsBefore;
    }

    private bool FillBefore(long fence)
    {
        if (_source.BytesRead >= fence)
            return false;
        Span<byte> room = _input.MakeRoom(_parser.Needed).Span;
        Filled(_content.Read(room[..(int)Math.Min(room.Length, fence - _source.BytesRead)]));
        return true;
    }
}
