using Capstan.Files;

namespace Capstan.Live.Agent;

/// <summary>
/// A FIFO's bytes, one writer's at a time. A writer that opens before the last one's bytes are read leaves no end of file between them,
/// so pcap records are followed, and a file header in place of a record ends the stream too. pcapng needs no such help.
/// </summary>
internal sealed class FifoWriters(Stream fifo) : ReadOnlyStream
{
    private const int MagicLength = 4, FileHeaderLength = 24, RecordHeaderLength = 16, CapturedLengthOffset = 8;

    private readonly byte[] _buffer = new byte[64 << 10];
    private int _start, _end;

    /// <summary>Null unless the writer sends plain pcap.</summary>
    private ByteOrder? _order;

    /// <summary>The bytes before the next record.</summary>
    private long _left;
    private bool _hasEnded;

    /// <summary>Goes on to the next writer; false if there is none now.</summary>
    public bool MoveNext()
    {
        _hasEnded = false;
        Fill(MagicLength);
        _order = FindOrder();
        _left = _order is null ? long.MaxValue : FileHeaderLength;
        return _end > _start;
    }

    public override int Read(Span<byte> buffer)
    {
        Fill(_left == 0 ? RecordHeaderLength : 1);
        int count = 0;
        while (count < buffer.Length && _start < _end && (_left > 0 || StartRecord()))
        {
            int length = (int)Math.Min(_left, Math.Min(buffer.Length - count, _end - _start));
            _buffer.AsSpan(_start, length).CopyTo(buffer[count..]);
            (count, _start, _left) = (count + length, _start + length, _left - length);
        }

        return count;
    }

    private ByteOrder? FindOrder() => _buffer.AsSpan(_start.._end) switch
    {
        [0xA1, 0xB2, 0xC3, 0xD4, ..] or [0xA1, 0xB2, 0x3C, 0x4D, ..] => ByteOrder.BigEndian,
        [0xD4, 0xC3, 0xB2, 0xA1, ..] or [0x4D, 0x3C, 0xB2, 0xA1, ..] => ByteOrder.LittleEndian,
        _ => null,
    };

    private bool StartRecord()
    {
        if (_order is not { } order || FindOrder() is not null || _buffer.AsSpan(_start.._end) is [0x0A, 0x0D, 0x0D, 0x0A, ..])
            return false;

        // The reader is left to report a header that is cut.
        _left = _end - _start >= RecordHeaderLength ? RecordHeaderLength + (long)order.ReadUInt32(_buffer, _start + CapturedLengthOffset) : _hasEnded ? _end - _start : 0;
        return _left > 0;
    }

    private void Fill(int count)
    {
        while (_end - _start < count && !_hasEnded)
        {
            _buffer.AsSpan(_start.._end).CopyTo(_buffer);
            (_start, _end) = (0, _end - _start);
            int read = fifo.Read(_buffer.AsSpan(_end));
            (_end, _hasEnded) = (_end + read, read == 0);
        }
    }
}
