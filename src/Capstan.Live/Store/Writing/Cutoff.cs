using System.Buffers.Binary;
using Capstan.Decoding;
using Capstan.Decoding.Fragments;
using Capstan.Flows;
using Capstan.Live.Store.Folder;

namespace Capstan.Live.Store.Writing;

/// <summary>Keeps the packets that start within the first bytes of their conversation, and counts the others. Whatever it forgets only makes it keep more.</summary>
/// <param name="limit">Those bytes, of both directions together.</param>
/// <param name="tunnels">The tunnels whose inner conversations count; null for the outer ones.</param>
/// <param name="capacity">The most conversations that it knows.</param>
internal sealed class Cutoff(long limit, TunnelPorts? tunnels, int capacity = Cutoff.MaxConversations)
{
    public const int MaxConversations = 1 << 19;

    /// <summary>After so long a silence, the same addresses and ports are a new conversation.</summary>
    private const long IdleTime = 300 * Period.Second;
    private const int PlainTcpStart = 34, TcpFlagsOffset = 13, Syn = 0x02, Ack = 0x10;

    private readonly KeyTable<ConversationKey, Progress> _table = new(capacity);
    private readonly FragmentTracker _fragments = new(tunnels) { ReadsAhead = false };
    private Period _times = Period.None;
    private long _unnoted, _total, _time;

    public long Total => Volatile.Read(ref _total);

    /// <summary>The packets that were cut off since the last <see cref="TakeNote"/>; null if none.</summary>
    public Note? Unnoted => _unnoted == 0 ? null : new(NoteKind.CutOff, _times, _unnoted);

    public Note? TakeNote()
    {
        Note? note = Unnoted;
        (_unnoted, _times) = (0, Period.None);
        return note;
    }

    public void Apply(PacketBatch batch)
    {
        int kept = 0, count = batch.Count;
        for (int index = 0; index < count; index++)
        {
            PacketRecord record = batch.RecordArray[index];
            _time = Period.Of(batch, record) ?? _time;
            if (Keeps(batch.View(record)))
                batch.RecordArray[kept++] = record;
            else
                _times = _times.Join(_time);
        }

        batch.Count = kept;
        _unnoted += count - kept;
        Volatile.Write(ref _total, _total + count - kept);
    }

    private bool Keeps(in PacketView packet)
    {
        int header = PlainTcpStart;
        if (tunnels is not null || packet.Interface.LinkType != LinkType.Ethernet || !ConversationKey.TryOfPlainFrame(packet.Data, out ConversationKey key, out _))
            key = Decode(packet, out header);
        if (key.Version == 0)
            return true;

        if (_table.Count == capacity)
            Forget();
        ref Progress known = ref _table.ValueAt(_table.FindOrAdd(key, key.Hash, out _));
        if (Math.Abs((double)_time - known.Time) > IdleTime)
            known.Bytes = 0;

        // A port that is used again shows in a new first sequence number.
        if (key.Protocol == IPProtocols.Tcp && header >= 0 && packet.Data.Length > header + TcpFlagsOffset && (packet.Data[header + TcpFlagsOffset] & (Syn | Ack)) == Syn
            && BinaryPrimitives.ReadUInt32BigEndian(packet.Data[(header + 4)..]) is var sequence && sequence != known.FirstSequence)
        {
            (known.Bytes, known.FirstSequence) = (0, sequence);
        }

        // A datagram is of no use without all its fragments.
        bool keeps = known.Bytes < limit || (header < 0 && known.KeptLastDatagram);
        (known.Time, known.Bytes, known.KeptLastDatagram) = (_time, known.Bytes + packet.CapturedLength, keeps && (header < 0 || known.Bytes < limit));
        return keeps;
    }

    /// <param name="packet">Any packet.</param>
    /// <param name="header">Where its ports are; -1 for a later fragment whose first is known.</param>
    private ConversationKey Decode(in PacketView packet, out int header)
    {
        DecodedPacket decoded = packet.DecodeTo(tunnels);
        header = decoded.Found.HasPorts ? decoded.Found.Upper : packet.Data.Length;
        if (FragmentTracker.Concerns(decoded.Found) && _fragments.Follow(packet, decoded.Found) is { } first)
        {
            header = -1;
            decoded = first.Decoded;
        }

        return ConversationKey.Of(decoded, out _);
    }

    /// <summary>Short conversations go first, so that a scan does not make the long ones start again.</summary>
    private void Forget()
    {
        _table.Keep(new IsLong(limit / 2, _time - IdleTime));
        if (_table.Count > capacity / 2)
            _table.Keep(new IsLong(limit, _time - Period.Second));
        if (_table.Count > capacity / 2)
            _table.Keep(new IsLong(long.MaxValue, long.MaxValue));
    }

    private record struct Progress(long Bytes, long Time, uint FirstSequence, bool KeptLastDatagram);

    private readonly record struct IsLong(long Bytes, long Since) : KeyTable<ConversationKey, Progress>.ITest
    {
        public bool Holds(in Progress value) => value.Bytes >= Bytes && value.Time >= Since;
    }
}
