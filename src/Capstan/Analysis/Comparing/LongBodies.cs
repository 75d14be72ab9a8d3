using System.Runtime.CompilerServices;

namespace Capstan.Analysis.Comparing;

/// <summary>Puts off the hashing of a batch's long packets, and then does them two at a time.</summary>
internal sealed class LongBodies
{
    /// <summary>The processor overlaps shorter ones by itself.</summary>
    public const int Shortest = 128;

    private readonly Body[] _bodies = new Body[PacketBatch.Capacity];
    private int _count;

    public void Clear() => _count = 0;

    /// <summary>Notes bytes of the batch's buffer that the hash of one of its packets still lacks.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(int packet, int start, int length) => _bodies[_count++] = new Body { Packet = packet, Start = start, Length = length };

    public void Hash(byte[] buffer, Span<Sighting> sightings)
    {
        if (_count == 0)
            return;

        // The longer of two goes on beside the next.
        Body held = _bodies[0];
        for (int i = 1; i < _count; i++)
        {
            Body next = _bodies[i];
            ref ulong heldHash = ref sightings[held.Packet].Hash, nextHash = ref sightings[next.Packet].Hash;

            // Each keeps more than a word, which its last step needs.
            int shared = (Math.Min(held.Length, next.Length) - 9) & -PacketHash.BlockLength;
            (heldHash, nextHash) = PacketHash.AddBlocks(heldHash, buffer.AsSpan(held.Start, shared), nextHash, buffer.AsSpan(next.Start, shared));
            (held.Start, held.Length, next.Start, next.Length) = (held.Start + shared, held.Length - shared, next.Start + shared, next.Length - shared);
            Finish(held.Length < next.Length ? held : next, buffer, sightings);
            held = held.Length < next.Length ? next : held;
        }

        Finish(held, buffer, sightings);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Finish(Body body, byte[] buffer, Span<Sighting> sightings) =>
        sightings[body.Packet].Hash = PacketHash.Add(sightings[body.Packet].Hash, buffer.AsSpan(body.Start, body.Length));

    private struct Body
    {
        public int Packet, Start, Length;
    }
}
