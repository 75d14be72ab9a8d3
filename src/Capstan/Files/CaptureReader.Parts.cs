using Capstan.Files;
using Microsoft.Win32.SafeHandles;

namespace Capstan;

// What it takes to read parts of one file on several threads, and to jump within it.
public sealed partial class CaptureReader
{
    private const int LongestForkedRecord = 1 << 20;

    private SafeFileHandle? _handle;

    /// <summary>The offset of the first record that has not been parsed.</summary>
    internal long Offset => _input.Offset;

    /// <summary>The packets before <see cref="Offset"/>.</summary>
    internal long PacketsParsed => _parser.PacketsParsed;

    internal CaptureSection? Section => _parser.Batch.Section;

    internal int InterfaceCount => _parser.Batch.InterfaceCount;

    internal bool CanFork => !_options.Strict && IsSeekable && _stream is FileStream;

    internal PacketBatch CurrentBatch => _parser.Batch;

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

    /// <summary>A parser for later packets of the current section, with so many before them. It fails at anything that is not a packet.</summary>
    internal CaptureParser ForkParser(InputBuffer input, long packetsBefore)
    {
        // Asking a stream for its handle makes a system call.
        _handle ??= CanFork ? ((FileStream)_stream).SafeFileHandle : null;
        CaptureParser fork = _parser.Fork(input, new() { MaxRecordLength = Math.Min(_options.MaxRecordLength, LongestForkedRecord) });
        fork.PacketsParsed = packetsBefore;
        return fork;
    }

    /// <summary>On any thread, if it <see cref="CanFork"/>.</summary>
    internal int ReadAt(long offset, Span<byte> bytes) => RandomAccess.Read(_handle!, bytes, _origin + offset);

    /// <summary>Counts packets that were read elsewhere as read here.</summary>
    internal void PassTo(long offset, long packetsBefore)
    {
        ObjectDisposedException.ThrowIf(_isDisposed, this);
        _options.CancellationToken.ThrowIfCancellationRequested();
        JumpTo(offset, packetsBefore);
        _input.EndsNextReadInStep = true;
    }

    /// <summary>Goes on at a record of the current section, in a seekable file, with so many packets before it.</summary>
    internal void JumpTo(long offset, long packetsBefore)
    {
        _stream.Position = _origin + offset;
        (_source.BytesRead, _source.HasEnded, _hasEnded, _isAtStart, _next) = (offset, false, false, false, PacketBatch.Capacity);
        _input.Reset(offset);
        _parser.PacketsParsed = packetsBefore;
    }
}
