using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Capstan.Flows;

namespace Capstan.Analysis.Comparing;

/// <summary>Holds two windows' worth of both captures in time order. A packet's fate is settled as it leaves, when all its rivals have been seen.</summary>
internal sealed class WindowMatcher(Alignment alignment, long window, FlowNumbers flows, ComparisonTally tally, Action<bool, long>? onMissing)
{
    public const int MostHeld = 1 << 22;
    private const int Step = 256;

    private readonly CopyPairing _pairing = new(window);
    private readonly List<Copy> _copies = [];
    private readonly int[] _suspects = new int[Step];
    private int[] _partners = [];
    private Entry[] _ring = new Entry[1 << 12];

    /// <summary>For each bucket of hashes: the low half of its latest position, and above that two marks for each hash in its chain. Few lookups go further.</summary>
    private ulong[] _buckets = new ulong[1 << 11];
    private long _oldest = 1, _end = 1, _secondsSettled;

    private enum Fate : byte
    {
        Open,

        /// <summary>Still open, but a duplicate if it finds no partner.</summary>
        Spare,
        Sent,
        Arrived,
        Missing,
        Duplicate,
    }

    /// <summary>Whether packets had to leave before their time.</summary>
    public bool Overflowed { get; private set; }

    public void Run(SightingFeed firstFeed, SightingFeed secondFeed)
    {
        SightingChunk first = firstFeed.Next(), second = secondFeed.Next();
        while (!first.Sightings.IsEmpty || !second.Sightings.IsEmpty)
        {
            MakeRoom();
            long start = _end;
            (int firsts, int seconds) = Append(first.Sightings, second.Sightings);
            if (!first.Keys.IsEmpty || !second.Keys.IsEmpty)
                NumberFlows(start, first, firsts, second, seconds);
            Link(start, (int)(_end - start));
            first = Advance(firstFeed, first, firsts);
            second = Advance(secondFeed, second, seconds);
            for (long horizon = At(_end - 1).Time - (2 * window); At(_oldest).Time < horizon;)
                SettleOldest();
        }

        while (_oldest < _end)
            SettleOldest();
    }

    private static SightingChunk Advance(SightingFeed feed, SightingChunk chunk, int count)
    {
        chunk.Skip(count);
        return count > 0 && chunk.Sightings.IsEmpty ? feed.Next() : chunk;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref Entry At(long position) => ref _ring[(int)position & (_ring.Length - 1)];

    private (int Firsts, int Seconds) Append(ReadOnlySpan<Sighting> first, ReadOnlySpan<Sighting> second)
    {
        int firsts = 0, seconds = 0, count = Math.Min(Step, Math.Min(first.IsEmpty ? Step : first.Length, second.IsEmpty ? Step : second.Length));
        for (int i = 0; i < count; i++)
        {
            bool isSecond = first.IsEmpty || (!second.IsEmpty && second[seconds].Time < first[firsts].Time);
            ref readonly Sighting next = ref isSecond ? ref second[seconds++] : ref first[firsts++];
            ref Entry entry = ref At(_end + i);
            (entry.Hash, entry.Time, entry.Hosts, entry.Flow, entry.Ttl) = (next.Hash, next.Time, next.Hosts, next.Flow, next.Ttl);
            (entry.IsSecond, entry.ToNextCopy, entry.Fate) = (isSecond, 0, Fate.Open);
        }

        _end += count;
        return (firsts, seconds);
    }

    /// <summary>Gives flows to those of the entries just appended that came without.</summary>
    private void NumberFlows(long start, SightingChunk first, int firsts, SightingChunk second, int seconds)
    {
        ReadOnlySpan<ConversationKey> firstKeys = first.Keys, secondKeys = second.Keys;
        ReadOnlySpan<uint> firstHashes = first.KeyHashes, secondHashes = second.KeyHashes;
        ReadOnlySpan<Sighting> firstSightings = first.Sightings, secondSightings = second.Sightings;
        flows.Warm(firstHashes[..Math.Min(firsts, firstHashes.Length)]);
        flows.Warm(secondHashes[..Math.Min(seconds, secondHashes.Length)]);
        for (int one = 0, other = 0; one + other < firsts + seconds;)
        {
            ref Entry entry = ref At(start + one + other);
            if (!entry.IsSecond && one++ < firstKeys.Length)
                entry.Flow = flows.Add(firstKeys[one - 1], firstHashes[one - 1], firstSightings[one - 1].IsReversed);
            else if (entry.IsSecond && other++ < secondKeys.Length)
                entry.Flow = flows.Add(secondKeys[other - 1], secondHashes[other - 1], secondSightings[other - 1].IsReversed);
        }
    }

    private void MakeRoom()
    {
        while (_ring.Length == MostHeld && _end - _oldest + Step > MostHeld)
        {
            Overflowed = true;
            SettleOldest();
        }

        if (_end - _oldest + Step <= _ring.Length)
            return;
        Entry[] smaller = _ring;
        (_ring, _buckets) = (new Entry[2 * smaller.Length], new ulong[smaller.Length]);
        for (long position = _oldest; position < _end; position++)
            At(position) = smaller[(int)position & (smaller.Length - 1)];
        for (long position = _oldest; position < _end; position += Step)
            Link(position, (int)Math.Min(Step, _end - position));
    }

    /// <summary>Chains entries into their buckets, and makes each the next copy of the last one with its hash.</summary>
    private void Link(long start, int count)
    {
        foreach (int index in _suspects.AsSpan(0, Chain(start, count)))
        {
            long position = start + index;
            ref Entry entry = ref At(position);
            for (long earlier = position, step = entry.BackInBucket; step != 0 && (earlier -= step) >= _oldest; step = At(earlier).BackInBucket)
            {
                if (At(earlier).Hash != entry.Hash)
                    continue;
                At(earlier).ToNextCopy = (int)(position - earlier);
                break;
            }
        }
    }

    /// <summary>Returns how many entries can be copies, and lists them as suspects. It has no branch on what it loads, so its cache misses overlap.</summary>
    private int Chain(long start, int count)
    {
        (Entry[] ring, ulong[] buckets, int[] suspects) = (_ring, _buckets, _suspects);
        long held = start - _oldest;
        int found = 0;
        for (int index = 0; index < count; index++)
        {
            uint position = (uint)(start + index);
            ref Entry entry = ref ring[(int)position & (ring.Length - 1)];
            ref ulong bucket = ref buckets[(int)entry.Hash & (buckets.Length - 1)];
            uint back = position - (uint)bucket;

            // All ones while the bucket's latest entry is in the window. Once that has left, so has its whole chain.
            uint isHeld = (uint)((back - (held + index) - 1) >> 63);
            uint marks = (uint)(bucket >> 32) & isHeld, own = (1u << (int)(entry.Hash >> 59)) | (1u << (int)(entry.Hash >> 54));
            entry.BackInBucket = back & isHeld;
            bucket = ((ulong)(marks | own) << 32) | position;
            suspects[found] = index;
            found += (marks & own) == own ? 1 : 0;
        }

        return found;
    }

    private void SettleOldest()
    {
        ref Entry entry = ref At(_oldest);
        if (entry.IsOpen)
        {
            ref Entry next = ref At(_oldest + entry.ToNextCopy);
            if (next.ToNextCopy != 0)
                SettleCopies();
            else if (next.IsOpen && next.IsSecond != entry.IsSecond && Math.Abs(next.Time - entry.Time) <= window)
                Match(entry.IsSecond ? _oldest + entry.ToNextCopy : _oldest, entry.IsSecond ? _oldest : _oldest + entry.ToNextCopy);
            else
                entry.GiveUp();
        }

        if (entry.Fate == Fate.Arrived)
        {
            tally.AddMatch(entry.Flow, (TravelDirection)entry.Direction, entry.IsSecond ? entry.Time - entry.Difference : entry.Time, entry.Difference, _oldest + entry.ToPartner);
        }
        else if (entry.Fate == Fate.Duplicate)
        {
            tally.AddDuplicate(entry.Flow, (TravelDirection)entry.Direction);
        }
        else if (entry.Fate == Fate.Missing)
        {
            tally.AddMissing(entry.Flow, entry.Hosts, entry.Time, entry.IsSecond);
            onMissing?.Invoke(entry.IsSecond, entry.IsSecond ? _secondsSettled : _oldest - 1 - _secondsSettled);
        }

        _secondsSettled += entry.IsSecond ? 1 : 0;
        _oldest++;
    }

    /// <summary>The pair is counted when its later sighting leaves, so that flows are seen in their order of arrival.</summary>
    private void Match(long firstPosition, long secondPosition)
    {
        ref Entry first = ref At(firstPosition), second = ref At(secondPosition);
        long difference = second.Time - first.Time;
        TravelDirection direction = alignment.DirectionOf(first.Ttl, second.Ttl, difference);
        bool isBack = direction == TravelDirection.SecondToFirst;
        first.Fate = second.Fate = Fate.Sent;
        ref Entry arrival = ref isBack ? ref first : ref second;
        (arrival.Fate, arrival.Direction, arrival.Difference) = (Fate.Arrived, (byte)direction, difference);
        arrival.ToPartner = (int)(isBack ? secondPosition - firstPosition : firstPosition - secondPosition);
    }

    /// <summary>Pairs all open copies of the oldest packet, but settles only the early ones: the rest can have rivals still to come.</summary>
    private void SettleCopies()
    {
        Span<Copy> copies = GatherCopies();
        if (_partners.Length < copies.Length)
            _partners = new int[2 * copies.Length];
        Span<int> partners = _partners.AsSpan(0, copies.Length);
        _pairing.Pair(copies, partners);

        long horizon = At(_oldest).Time + (window / 2);
        for (int i = 0; i < copies.Length; i++)
        {
            if (partners[i] >= 0 && !copies[i].IsSecond && Math.Min(copies[i].Time, copies[partners[i]].Time) <= horizon)
                Match(copies[i].Position, copies[partners[i]].Position);
        }

        MarkSpares(copies, partners, 0, 1);
        MarkSpares(copies, partners, copies.Length - 1, -1);
        foreach (Copy copy in copies)
        {
            if (copy.Time <= horizon && At(copy.Position).IsOpen)
                At(copy.Position).GiveUp();
        }
    }

    private Span<Copy> GatherCopies()
    {
        _copies.Clear();
        (byte firstTtl, byte secondTtl) = (0, 0);
        for (long position = _oldest, step = 1; step != 0; position += step)
        {
            ref Entry entry = ref At(position);
            (firstTtl, secondTtl, step) = (entry.IsSecond ? firstTtl : entry.Ttl, entry.IsSecond ? entry.Ttl : secondTtl, entry.ToNextCopy);
            if (entry.IsOpen)
                _copies.Add(new(entry.Time, entry.Time, position, entry.IsSecond));
        }

        long expected = alignment.ExpectedDifference(At(_oldest).Hosts, firstTtl, secondTtl);
        foreach (ref Copy copy in CollectionsMarshal.AsSpan(_copies))
            copy = copy with { Expected = copy.IsSecond ? copy.Time - expected : copy.Time };
        return CollectionsMarshal.AsSpan(_copies);
    }

    /// <summary>A surplus copy where the packets arrive is a duplicate. Where they set out, it was lost.</summary>
    private void MarkSpares(ReadOnlySpan<Copy> copies, ReadOnlySpan<int> partners, int start, int step)
    {
        (long Time, bool IsSecond, TravelDirection Direction)? arrival = null;
        for (int i = start; i >= 0 && i < copies.Length; i += step)
        {
            ref Entry entry = ref At(copies[i].Position);
            if (partners[i] >= 0)
            {
                ref Entry partner = ref At(copies[partners[i]].Position);
                TravelDirection direction = entry.IsSecond
                    ? alignment.DirectionOf(partner.Ttl, entry.Ttl, entry.Time - partner.Time)
                    : alignment.DirectionOf(entry.Ttl, partner.Ttl, partner.Time - entry.Time);
                if (entry.IsSecond != (direction == TravelDirection.SecondToFirst))
                    arrival = (entry.Time, entry.IsSecond, direction);
            }
            else if (arrival is { } near && near.IsSecond == entry.IsSecond && Math.Abs(entry.Time - near.Time) <= window)
            {
                (entry.Fate, entry.Direction) = (Fate.Spare, (byte)near.Direction);
            }
        }
    }

    private struct Entry
    {
        public ulong Hash;
        public long Time, Difference;
        public uint Hosts, BackInBucket;
        public int Flow, ToNextCopy, ToPartner;
        public byte Ttl, Direction;
        public bool IsSecond;
        public Fate Fate;

        public readonly bool IsOpen => Fate <= Fate.Spare;

        public void GiveUp() => Fate = Fate == Fate.Spare ? Fate.Duplicate : Fate.Missing;
    }
}
