using Capstan.Files.Index;

namespace Capstan;

public sealed partial class CaptureReader
{
    internal bool IsWithinBatch => _next < _parser.Batch.HeldCount;

    private long NextNumber => IsWithinBatch ? _parser.Batch[_next].Number : PacketsParsed + 1;

    /// <summary>Makes a packet the next to be read, forwards or backwards. It jumps if the file has a <see cref="CaptureIndex"/>, and reads otherwise.</summary>
    /// <remarks>Blocks before the packet are not delivered, but its interfaces and secrets are known, to a writer too.</remarks>
    /// <param name="number">The packet's position in the file, from 1.</param>
    /// <returns>False, with the reader at the end, if there is no such packet.</returns>
    /// <exception cref="NotSupportedException">The packet was passed, and the stream cannot seek.</exception>
    /// <exception cref="CaptureFormatException">There is damage before the packet.</exception>
    public bool SeekToPacket(long number)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(number, 1);
        if (number < NextNumber)
            Rewind();
        return Advance(stretch => stretch.LastNumber < number, packet => packet.Number >= number);
    }

    /// <summary>Makes the first packet in the file that is at or after a time the next to be read. Times need not be in order.</summary>
    /// <remarks>It works as <see cref="SeekToPacket"/> does. In a stream that cannot seek, only the packets not yet read count.</remarks>
    /// <returns>False, with the reader at the end, if there is no such packet.</returns>
    /// <exception cref="CaptureFormatException">There is damage before the packet.</exception>
    public bool SeekToTime(Timestamp time)
    {
        if (NextNumber > 1 && _stream.CanSeek)
            Rewind();
        return Advance(stretch => !stretch.HasTimes || stretch.Latest < time, packet => packet.HasTimestamp && packet.Timestamp >= time);
    }

    /// <summary>Goes back to before the file's header.</summary>
    internal void Rewind()
    {
        ObjectDisposedException.ThrowIf(_isDisposed, this);
        if (!_stream.CanSeek)
            throw new NotSupportedException("a pipe cannot go back to an earlier packet");
        if (_content != _source)
            _content.Dispose();
        (_content, _isCompressionKnown) = (_source, false);
        _source.PutBack(default);
        _parser.Restart();
        JumpTo(0, 0);
        (_input.NextReadEnd, _input.EndsNextReadInStep) = (0, false);
    }

    private bool Advance(Func<Stretch, bool> isUnwanted, Func<PacketView, bool> isTarget)
    {
        for (; ReadBatch() is { } batch; SkipStretches(isUnwanted))
        {
            for (_next = 0; _next < batch.Count; _next++)
            {
                if (isTarget(batch[_next]))
                    return true;
            }
        }

        return false;
    }
}
