using Capstan.Flows;

namespace Capstan.Analysis.Comparing;

/// <summary>The sightings of several batches, on their way from a reader's thread to the matcher.</summary>
internal sealed class SightingChunk
{
    private const int Capacity = 8 * PacketBatch.Capacity;

    private readonly Sighting[] _sightings = new Sighting[Capacity];
    private readonly ConversationKey[] _keys = new ConversationKey[Capacity];
    private readonly uint[] _keyHashes = new uint[Capacity];
    private int _start, _end, _endOfKeys;

    public bool HasRoom => _end + PacketBatch.Capacity <= Capacity;

    /// <summary>The sightings that the matcher has not taken.</summary>
    public ReadOnlySpan<Sighting> Sightings => _sightings.AsSpan(_start.._end);

    /// <summary>The conversations of those at the start of <see cref="Sightings"/> that lack their flows.</summary>
    public ReadOnlySpan<ConversationKey> Keys => _keys.AsSpan(_start, Math.Max(0, _endOfKeys - _start));

    public ReadOnlySpan<uint> KeyHashes => _keyHashes.AsSpan(_start, Keys.Length);

    public void Clear() => (_start, _end, _endOfKeys) = (0, 0, 0);

    /// <summary>No batch that lacks its flows may follow one that has them.</summary>
    public void Add(PacketIdentity batch)
    {
        batch.Sightings.CopyTo(_sightings.AsSpan(_end));
        if (!batch.HasFlows)
        {
            batch.Keys.CopyTo(_keys.AsSpan(_end));
            batch.KeyHashes.CopyTo(_keyHashes.AsSpan(_end));
            _endOfKeys += batch.Keys.Length;
        }

        _end += batch.Sightings.Length;
    }

    public void Skip(int count) => _start += count;
}
