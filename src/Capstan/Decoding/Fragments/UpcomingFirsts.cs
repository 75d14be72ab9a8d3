namespace Capstan.Decoding.Fragments;

/// <summary>The first fragments a little way ahead. In a file that is a fixed number of packets, wherever its batches happen to end.</summary>
internal sealed class UpcomingFirsts
{
    private const int Reach = 256;

    private static readonly TimeSpan TimeReach = TimeSpan.FromSeconds(1);

    private readonly Dictionary<Datagram, List<(long Number, FirstFragment First)>> _ahead = [];
    private readonly Queue<(long Number, Datagram Datagram)> _order = [];

    /// <summary>What the numbers count in: a reader, or one filling of a batch that has none.</summary>
    private (object? Source, long Version) _scope;

    /// <summary>The packet that was last asked about, and the last that was looked at.</summary>
    private long _asked;
    private (long Number, long Offset, Timestamp Time) _seen;

    public delegate void Inspector(PacketView packet, Action<Datagram, FirstFragment> note);

    public FirstFragment? Find(in PacketView packet, in Datagram datagram, bool readsAhead, Inspector inspect)
    {
        if (packet.Batch is not { } batch)
            return null;

        IReadAhead? reader = readsAhead && packet.Offset >= 0 ? batch.ReadAhead : null;
        MoveTo(packet, reader is null ? (batch, batch.Version) : (reader, 0));
        (long lastNumber, Timestamp lastTime) = (packet.Number + Reach, packet.Timestamp + TimeReach);
        if (!_ahead.ContainsKey(datagram) && _seen.Number < lastNumber && _seen.Time <= lastTime)
        {
            foreach (PacketBatch next in reader?.From(_seen.Offset, _seen.Number) ?? [batch])
            {
                LookAt(next, inspect);
                if (_ahead.ContainsKey(datagram) || _seen.Number >= lastNumber || _seen.Time > lastTime)
                    break;
            }
        }

        return _ahead.GetValueOrDefault(datagram) is [var (number, first), ..] && number <= lastNumber && first.Time <= lastTime ? first : null;
    }

    private void MoveTo(in PacketView packet, (object, long) scope)
    {
        bool isContinued = scope == _scope && packet.Number >= _asked && packet.Number <= _seen.Number;
        while (_order.TryPeek(out (long Number, Datagram Datagram) oldest) && (!isContinued || oldest.Number <= packet.Number))
        {
            List<(long, FirstFragment)> firsts = _ahead[_order.Dequeue().Datagram];
            firsts.RemoveAt(0);
            if (firsts.Count == 0)
                _ahead.Remove(oldest.Datagram);
        }

        (_scope, _asked) = (scope, packet.Number);
        if (!isContinued)
            _seen = (packet.Number, packet.Offset, packet.Timestamp);
    }

    private void LookAt(PacketBatch batch, Inspector inspect)
    {
        if (batch.Count == 0 || batch[batch.Count - 1].Number <= _seen.Number)
            return;

        Action<Datagram, FirstFragment> note = Note;
        foreach (PacketView packet in batch)
        {
            if (packet.Number <= _seen.Number)
                continue;
            _seen = (packet.Number, packet.Offset, packet.Timestamp);
            inspect(packet, note);
        }
    }

    private void Note(Datagram datagram, FirstFragment first)
    {
        if (!_ahead.TryGetValue(datagram, out List<(long, FirstFragment)>? firsts))
            _ahead[datagram] = firsts = [];
        firsts.Add((_seen.Number, first));
        _order.Enqueue((_seen.Number, datagram));
    }
}
