using Capstan.Files;

namespace Capstan;

// What it takes to look at later packets while the current batch stays valid.
public sealed partial class CaptureReader : IReadAhead
{
    private InputBuffer? _aheadInput;

    IEnumerable<PacketBatch> IReadAhead.From(long offset, long number)
    {
        InputBuffer input = _aheadInput ??= new();
        input.Reset(offset);
        CaptureParser parser = ForkParser(input, packetsBefore: number - 1);
        for (long next = offset; parser.Error is null;)
        {
            if (parser.Parse(hasEnded: false))
            {
                yield return parser.Batch;
                continue;
            }

            int count = parser.Error is null ? Peek(next, input.MakeRoom(parser.Needed).Span) : 0;
            if (count == 0)
                break;
            (input.End, next) = (input.End + count, next + count);
        }
    }

    private int Peek(long offset, Span<byte> bytes)
    {
        if (IsSeekable)
        {
            _stream.Position = _origin + offset;
            int read = _stream.Read(bytes);
            _stream.Position = _origin + _source.BytesRead;
            return read;
        }

        long position = offset - _input.Origin;
        if (position < _input.End)
        {
            int length = (int)Math.Min(bytes.Length, _input.End - position);
            _input.Bytes.AsSpan((int)position, length).CopyTo(bytes);
            return length;
        }

        // A live reader must not wait for packets that are yet to be captured.
        if (_options.Follow || _options.IsLive || _hasEnded)
            return 0;
        var peeking = _content as PeekingStream ?? new PeekingStream(_content);
        _content = peeking;
        return peeking.Peek(position - _input.End, bytes);
    }
}
