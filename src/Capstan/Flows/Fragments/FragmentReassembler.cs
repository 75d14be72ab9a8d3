using Capstan.Decoding.Fragments;
using Capstan.Flows.Tracking;

namespace Capstan.Flows.Fragments;

/// <summary>Puts IP fragments together, in any order. Every fragment ends up in one datagram, whole or not.</summary>
/// <param name="tunnels">The tunnels to look into, before and after joining; null for none.</param>
/// <param name="deliver">Takes each datagram.</param>
internal sealed class FragmentReassembler(TunnelPorts? tunnels, Action<IPDatagram> deliver)
{
    public const long MaxBytes = 16 << 20;

    /// <summary>The reassembly time of RFC 8200.</summary>
    private const long Lifetime = 60L * Timestamp.NanosecondsPerSecond;

    /// <summary>A capture on several interfaces sees a fragment again within this time.</summary>
    private const long RepeatTime = Timestamp.NanosecondsPerSecond;

    /// <summary>Of fragments inside fragments.</summary>
    private const int MaxDepth = 8;

    private readonly Dictionary<Datagram, PartialDatagram> _known = [];
    private readonly Queue<PartialDatagram> _byAge = [];
    private long _size;

    /// <summary>The datagrams that were given up for lack of memory.</summary>
    public long Discarded { get; private set; }

    /// <summary>Takes a packet that <see cref="FragmentTracker.Concerns"/>.</summary>
    public void Add(in PacketView packet)
    {
        long time = FlowFacts.TimeOf(packet);
        while (_byAge.TryPeek(out PartialDatagram? oldest) && (_size > MaxBytes || IsApart(oldest.StartTime, time, Lifetime)))
        {
            Discarded += oldest.Result is null && !IsApart(oldest.StartTime, time, Lifetime) ? 1 : 0;
            ForgetOldest();
        }

        var origin = new IPDatagram { FragmentCount = 1, WireLength = packet.OriginalLength, First = time, Last = time };
        Add(packet.DecodeTo(tunnels), int.CreateSaturating(packet.OriginalLength), origin, depth: 0);
    }

    /// <summary>Gives up all that is incomplete.</summary>
    public void Flush()
    {
        while (_byAge.Count > 0)
            ForgetOldest();
    }

    private static bool IsApart(long first, long second, long limit) => first != Flow.NoTime && second != Flow.NoTime && Math.Abs(first - second) > limit;

    private void Add(in DecodedPacket decoded, int originalLength, in IPDatagram origin, int depth)
    {
        int start = decoded.Found.EnclosingFragment >= 0 ? decoded.Found.EnclosingFragment : decoded.Found.IP;
        var fragment = new Fragment(decoded.Data[start..], originalLength - start);
        PartialDatagram? datagram = _known.GetValueOrDefault(fragment.Id);
        if (datagram?.Result is { } earlier && !IsApart(earlier.Last, origin.Last, RepeatTime) && datagram.IsRepeatedBy(fragment))
        {
            deliver(earlier with { IsRepeat = true, FragmentCount = origin.FragmentCount, WireLength = origin.WireLength, First = origin.First, Last = origin.Last });
            return;
        }

        if (datagram is not { Result: null })
            _byAge.Enqueue(_known[fragment.Id] = datagram = new(fragment.Id, origin.Last));
        else
            _size -= datagram.Size;

        datagram.Add(fragment, origin);
        IPDatagram? whole = datagram.IsComplete ? datagram.Join() : null;
        _size += datagram.Size;
        if (whole is { } joined)
            Pass(joined, depth);
    }

    /// <summary>A tunnel's packet can carry a fragment in its turn.</summary>
    private void Pass(in IPDatagram datagram, int depth)
    {
        DecodedPacket inner = datagram.DecodeTo(tunnels);
        if (depth < MaxDepth && FragmentTracker.Concerns(inner.Found))
            Add(inner, datagram.Length, datagram, depth + 1);
        else
            deliver(datagram);
    }

    private void ForgetOldest()
    {
        PartialDatagram oldest = _byAge.Dequeue();
        _size -= oldest.Size;
        if (_known.GetValueOrDefault(oldest.Id) == oldest)
            _known.Remove(oldest.Id);
        if (oldest.Result is null)
            deliver(oldest.Join());
    }
}
