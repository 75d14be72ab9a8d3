using Capstan.Files;
using Capstan.Files.Index;

namespace Capstan;

// An index lists only runs of sound packets. All else is still read, so headers, metadata, warnings and damage come as they do without it.
public sealed partial class CaptureReader
{
    /// <summary>Null until the index is first needed; empty if there is none to use.</summary>
    private Stretch[]? _stretches;

    /// <summary>The file, if this reads the whole of a plain one whose path is known.</summary>
    internal FileStream? IndexableFile => IsSeekable && _origin == 0 && _stream is FileStream file && Path.IsPathRooted(file.Name) ? file : null;

    private Stretch[] Stretches => _stretches ??= LoadIndex();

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

    /// <summary>Jumps over the unwanted stretches that come next, if the reader is in one.</summary>
    internal void SkipStretches(Func<Stretch, bool> isUnwanted)
    {
        if (Stretches.Length == 0 || _isAtStart || IsWithinBatch || _parser.Error is not null)
            return;

        int first = FindStretchEndingAfter(Offset), next = first;
        for (long reached = Offset; next < Stretches.Length && Stretches[next].Start <= reached && CanSkip(Stretches[next], isUnwanted); next++)
            reached = Stretches[next].End;
        if (next == first)
            return;

        (Stretch from, Stretch last) = (Stretches[first], Stretches[next - 1]);
        if (PacketsParsed >= from.PacketsBefore && PacketsParsed < from.LastNumber && LandsWell(last))
            JumpPast(last);
        else
            _stretches = IgnoreIndex("does not match the file");
    }

    /// <summary>The offset from which the index has nothing left to jump over.</summary>
    internal long FindEndOfSkipping(Func<Stretch, bool> isUnwanted) => Array.FindLast(Stretches, stretch => CanSkip(stretch, isUnwanted)).End;

    internal void ForgetIndex() => _stretches = null;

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

    private bool LandsWell(Stretch stretch)
    {
        if (_options.Index is { Pieces.IsEmpty: false })
            return true;
        uint checksum = Fingerprint.OfLanding(_stream, stretch.End);
        _stream.Position = _source.BytesRead;
        return checksum == stretch.LandingChecksum;
    }

    private void JumpPast(Stretch stretch)
    {
        JumpTo(stretch.End, stretch.LastNumber);

        // Reads go on at the offsets that they would have had. Then so do the batches, by which a filter samples packets for its advice.
        int toBoundary = (int)(-stretch.End & (InputBuffer.ReadLength - 1));
        if (toBoundary > 0)
            Filled(_content.Read(_input.MakeRoom(0).Span[..toBoundary]));
    }

    // An index made by release 0.1.0 lists the zeros in a pcap file as packets of time 0.
    private bool CanSkip(Stretch stretch, Func<Stretch, bool> isUnwanted) =>
        stretch.LongestRecord <= _options.MaxRecordLength && !(Format == CaptureFormat.Pcap && stretch.Earliest == default) && isUnwanted(stretch);

    private int FindStretchEndingAfter(long offset)
    {
        (int low, int high) = (0, Stretches.Length);
        while (low < high)
        {
            int middle = (low + high) / 2;
            (low, high) = Stretches[middle].End > offset ? (low, middle) : (middle + 1, high);
        }

        return low;
    }

    private Stretch[] LoadIndex()
    {
        if (!_options.UseIndex || _options.Strict)
            return [];
        if (_options.Index is { } given)
            return IsSeekable && _origin == 0 ? given.Stretches : [];
        if (IndexableFile is not { } file)
            return [];
        try
        {
            using IndexFile? index = IndexFile.Open(file.Name, file.SafeFileHandle);
            return index?.Stretches ?? [];
        }
        catch (Exception error) when (error is InvalidDataException or IOException or UnauthorizedAccessException)
        {
            return IgnoreIndex(error is InvalidDataException ? error.Message : "cannot be read");
        }
    }

    private Stretch[] IgnoreIndex(string fault)
    {
        string name = Path.GetFileName(_options.Index?.Path ?? IndexFormat.PathFor(((FileStream)_stream).Name));
        _parser.Warnings.Add(CaptureWarningKind.IndexIgnored, $"the index {name} {fault} and is ignored; index the file again, or delete the index");
        return [];
    }
}
