using Capstan.Live.Store.Folder;

namespace Capstan.Live.Store.Writing;

/// <summary>Tells where the file being written ends: at its length, or after its time.</summary>
internal sealed class FileEnds(StoreOptions options)
{
    /// <summary>A packet outlives the age limit by no more than this share of it.</summary>
    private const int AgeShares = 8;
    private const long LongestTime = 600 * Period.Second, ShortestTime = Period.Second / 4;

    /// <summary>What a block adds to a packet's data and options, at most; and room for the blocks that close a file.</summary>
    private const int Framing = 36, ClosingLength = 1024;

    private readonly long _duration = options.FileDuration is { } asked ? Period.Of(asked)
        : options.MaxAge is { } age ? Math.Clamp(Period.Of(age) / AgeShares, ShortestTime, LongestTime)
        : LongestTime;

    /// <summary>The same for files that are taken in, whose packets can be years apart. Null if only the length ends them.</summary>
    private readonly long? _replayDuration = options.FileDuration is { } asked ? Period.Of(asked) : options.MaxAge is { } age ? Period.Of(age) / AgeShares : null;

    private long _startedAt;
    private long? _lastPacketTime;

    /// <param name="elapsed">The time since the recording began.</param>
    /// <param name="firstPacket">The time of the file's first packet, if packets' times are the only clock.</param>
    public void Start(long elapsed, long? firstPacket) =>
        (_startedAt, _lastPacketTime) = (elapsed, firstPacket is { } first && _replayDuration is { } length ? Period.Minus(first, 1 - length) : null);

    public bool IsDue(long elapsed) => _lastPacketTime is null && elapsed - _startedAt >= _duration;

    /// <summary>Whether a whole batch surely belongs in the file, which has so many bytes left.</summary>
    public bool HasRoomFor(PacketBatch batch, long room)
    {
        foreach (ref readonly PacketRecord record in batch.Records)
        {
            room -= record.Length + Framing;
            if (_lastPacketTime is { } last && Period.Of(batch, record) > last)
                return false;
        }

        return room >= ClosingLength;
    }

    public bool EndsBefore(PacketBatch batch, int index, long fileLength, long written)
    {
        ref readonly PacketRecord record = ref batch.Records[index];
        long excess = written + record.Length + Framing + ClosingLength - fileLength;
        if (excess <= 0 && !(Period.Of(batch, record) > _lastPacketTime))
            return false;

        // A deep filter finds a fragment's ports only in the same file.
        return excess > fileLength / 8 || batch[index].Decode() is not { IsFragment: true, HasPorts: false };
    }
}
