namespace Capstan.Decoding.Fragments;

/// <summary>
/// Finds for a later fragment the first one of its datagram, which alone has the ports. That is usually the last one seen with the same
/// identification. But some systems send the first fragment last, and identifications are reused, so in doubt the nearest in time counts.
/// </summary>
/// <param name="tunnels">The tunnels that the packets were decoded into; null for none.</param>
/// <param name="keepsPayload">Whether the bytes after the first fragment's ports are wanted too.</param>
internal sealed class FragmentTracker(TunnelPorts? tunnels, bool keepsPayload = false)
{
    /// <summary>For each of two generations.</summary>
    private const int MaxDatagrams = 1 << 16, MaxBytes = 8 << 20;
    private const int PortsLength = 4;

    /// <summary>The reassembly time of RFC 8200. After it, the same identification belongs to another packet.</summary>
    private const long Lifetime = 60L * Timestamp.NanosecondsPerSecond;

    /// <summary>A sender takes longer than this to use all its identifications.</summary>
    private const long Prompt = Timestamp.NanosecondsPerSecond / 100;

    private readonly UpcomingFirsts _upcoming = new();
    private Dictionary<Datagram, (FirstFragment? First, Timestamp Time)> _recent = [], _older = [];
    private long _recentBytes;

    /// <summary>Whether it may read past the current batch, which can mean waiting for a pipe.</summary>
    public bool ReadsAhead { get; init; } = true;

    /// <summary>Called when a first fragment turns up too late for one that should have followed it.</summary>
    public Action? OnMissed { get; init; }

    public static bool Concerns(in Landmarks found) => found.IsFragment || found.EnclosingFragment >= 0;

    /// <summary>Takes each packet that it <see cref="Concerns"/>, in order. Null unless that is a later fragment whose first is known.</summary>
    public FirstFragment? Follow(in PacketView packet, in Landmarks found)
    {
        FirstFragment? first = null;
        if (found.IsFragment)
        {
            var datagram = Datagram.Of(packet.Data[found.IP..], out int offset);
            if (offset == 0)
                Remember(datagram, Copy(packet, found, isTunnel: false));
            else
                first = FindFirst(packet, datagram, offset);
        }

        if (found.EnclosingFragment >= 0)
        {
            FirstFragment carrier = first is null ? Copy(packet, found, isTunnel: true) : new(first.Data, first.Found, packet.Timestamp, isTunnel: true);
            Remember(Datagram.Of(packet.Data[found.EnclosingFragment..], out _), carrier);
        }

        return first;
    }

    private static Int128 Distance(Timestamp first, Timestamp second) => Int128.Abs(first.UnixNanoseconds - second.UnixNanoseconds);

    private FirstFragment? FindFirst(in PacketView packet, in Datagram datagram, int offset)
    {
        Timestamp time = packet.Timestamp;
        FirstFragment? earlier = Recall(datagram, time).First;
        ulong bit = 1ul << (offset / 8 % 61);
        if (earlier is null || (earlier.Followers & bit) != 0 || Distance(earlier.Time, time) > Prompt)
        {
            FirstFragment? later = _upcoming.Find(packet, datagram, ReadsAhead, NoteFirsts);
            if (later is not null && (earlier is null || Distance(later.Time, time) <= Distance(earlier.Time, time)))
                earlier = later;
        }

        if (earlier is not null)
            earlier.Followers |= bit;
        Store(datagram, earlier, earlier?.Time ?? time);
        return earlier;
    }

    private void NoteFirsts(PacketView packet, Action<Datagram, FirstFragment> note)
    {
        Landmarks found = packet.DecodeTo(tunnels).Found;
        if (found.IsFragment && Datagram.Of(packet.Data[found.IP..], out int offset) is var datagram && offset == 0)
            note(datagram, Copy(packet, found, isTunnel: false));
        if (found.EnclosingFragment >= 0)
            note(Datagram.Of(packet.Data[found.EnclosingFragment..], out _), Copy(packet, found, isTunnel: true));
    }

    private void Remember(in Datagram datagram, FirstFragment first)
    {
        (FirstFragment? known, bool isKnown) = Recall(datagram, first.Time);
        if (isKnown && known is null)
            OnMissed?.Invoke();

        // One that was found by looking ahead has had followers already.
        first.Followers = known?.Time == first.Time ? known.Followers : 0;
        _recentBytes += first.Data.Length;
        Store(datagram, first, first.Time);
    }

    private (FirstFragment? First, bool IsKnown) Recall(in Datagram datagram, Timestamp time) =>
        (_recent.TryGetValue(datagram, out (FirstFragment? First, Timestamp Time) entry) || _older.TryGetValue(datagram, out entry))
        && Distance(entry.Time, time) <= Lifetime
            ? (entry.First, true)
            : default;

    private void Store(in Datagram datagram, FirstFragment? first, Timestamp time)
    {
        if ((_recent.Count >= MaxDatagrams && !_recent.ContainsKey(datagram)) || _recentBytes > MaxBytes)
        {
            (_recent, _older, _recentBytes) = (_older, _recent, 0);
            _recent.Clear();
        }

        _recent[datagram] = (first, time);
    }

    private FirstFragment Copy(in PacketView packet, in Landmarks found, bool isTunnel)
    {
        int headersEnd = Math.Max(found.IP + IPv6Header.Length, found.Upper + PortsLength);
        return new(packet.Data[..(keepsPayload ? packet.Data.Length : Math.Min(packet.Data.Length, headersEnd))].ToArray(), found, packet.Timestamp, isTunnel);
    }
}
