using Capstan.Decoding;
using Capstan.Decoding.Names;
using Capstan.Flows.Fragments;
using Capstan.Flows.Streams;

namespace Capstan.Flows.Tracking;

/// <summary>Gives each packet to its flow, and ends flows: when their ports are used again, when they are idle, and when memory is short.</summary>
internal sealed class FlowTable
{
    /// <summary>How many packets' table entries are brought into the cache together.</summary>
    private const int WarmRun = 128;

    /// <summary>In a flood, a summary passes over this many new connections for each that it follows.</summary>
    private const int FloodShare = 64;

    /// <summary>FTP's server opens connections from this port.</summary>
    private const int FtpData = 20, FirstUserPort = 1024;

    private readonly FlowOptions _options;
    private readonly KeyTable<ConversationKey, Slot> _table;
    private readonly FragmentReassembler _fragments;
    private readonly long _idleTime;
    private long _clock, _floodLeft, _nextIdleSweep = Flow.NoTime;

    public FlowTable(FlowOptions options)
    {
        (_options, _table, Sink) = (options, new(options.MaxFlows), new(options));
        _fragments = new(options.Tunnels, AddDatagram);
        _idleTime = options.IdleTime is { } idle ? long.CreateSaturating(Timestamp.NanosecondsIn(idle)) : 0;
    }

    public StreamSink Sink { get; }

    /// <summary>Whether only names and TCP's health are wanted. Other flows are then not begun, nor are most of those in a flood.</summary>
    public bool IsForSummary { get; init; }

    public Action<Flow>? OnEnded { get; set; }

    public long FlowCount { get; private set; }

    public long OtherPackets { get; private set; }

    public FlowDiscards Discards => Sink.Discards with { Datagrams = _fragments.Discarded };

    public void Add(PacketBatch batch, FlowFacts prepared)
    {
        ReadOnlySpan<FlowFact> facts = prepared.Facts;
        ReadOnlySpan<uint> hashes = prepared.Hashes;
        byte[] buffer = batch.Buffer;
        for (int index = 0; index < facts.Length; index++)
        {
            if (index % WarmRun == 0)
                _table.Warm(hashes[index..Math.Min(index + WarmRun, hashes.Length)]);

            ref readonly FlowFact fact = ref facts[index];
            if (IsForSummary && IsPassedOver(fact, hashes[index], buffer))
                continue;
            if (fact.Kind >= FactKind.CutHeader)
                Add(fact, hashes[index], buffer, packets: 1);
            else if (fact.Kind == FactKind.NotIP)
                OtherPackets++;
            else
                AddFragment(batch[index], fact);
        }
    }

    public void EndAll()
    {
        _fragments.Flush();
        EndWhere(static _ => true);
    }

    private bool IsPassedOver(in FlowFact fact, uint hash, byte[] buffer)
    {
        bool isTcp = fact.Key.Protocol == IPProtocols.Tcp;
        if ((isTcp && _floodLeft == 0) || fact.Kind == FactKind.Fragment || _table.Find(fact.Key, hash) >= 0)
            return false;

        if (fact.Kind > FactKind.Counted && fact.MayHaveName)
        {
            (NameScanner? scanner, FoundNames? found) = (null, null);
            (ushort from, ushort to) = fact.Ports;
            NameScanner.Scan(ref scanner, isTcp, from, to, buffer.AsSpan(fact.Start, fact.Captured), ref found);
            if (found is not null || (scanner is not null && !isTcp))
                return false;
        }

        _floodLeft -= isTcp ? 1 : 0;
        return true;
    }

    private void Add(in FlowFact fact, uint hash, byte[] buffer, int packets)
    {
        Flow flow = Find(fact, hash);
        ref FlowHalf half = ref flow.Halves[fact.Index];
        (half.Packets, half.Bytes) = (half.Packets + packets, half.Bytes + fact.WireLength);
        NoteTime(flow, fact.Time);
        if (fact.Kind == FactKind.Tcp)
            (flow.Tcp ??= new()).Add(flow, fact, buffer, Sink);
        else if (fact.Kind == FactKind.Udp)
            AddUdp(flow, fact, buffer);
        else if (fact.Kind == FactKind.CutHeader)
            Sink.CountCutHeader(flow);

        if (Sink.HeldBytes > _options.MaxHeldBytes)
            ReleaseHeldBytes();
        if (Sink.NameBytes > Eviction.MostNameBytes)
            MakeRoom(fact.Time);
    }

    private static void NoteTime(Flow flow, long time)
    {
        if (time != Flow.NoTime)
            (flow.First, flow.Last) = (Math.Min(flow.First, time), Math.Max(flow.Last, time));
    }

    private void AddUdp(Flow flow, in FlowFact datagram, byte[] buffer)
    {
        if (datagram.Captured > 0)
            Sink.Take(flow, datagram.Index, new(buffer, datagram.Start, datagram.Captured), datagram.Time, datagram.MayHaveName);
        if (datagram.Captured < datagram.Sent)
            Sink.Skip(flow, datagram.Index, datagram.Sent - datagram.Captured, datagram.Time);
        Sink.EndDatagram(flow, datagram.Index);
    }

    private Flow Find(in FlowFact fact, uint hash)
    {
        if (_idleTime != 0 && fact.Time >= _nextIdleSweep && fact.Time != Flow.NoTime)
            EndIdleFlows(fact.Time);
        if (_table.Count == _options.MaxFlows && _table.Find(fact.Key, hash) < 0)
            MakeRoom(fact.Time);

        ref Slot slot = ref _table.ValueAt(_table.FindOrAdd(fact.Key, hash, out bool isNew));
        if (!isNew && (IsIdle(slot.Flow, fact.Time) || (fact.Kind == FactKind.Tcp && slot.Flow.Tcp?.IsSupersededBy(slot.Flow, fact) == true)))
        {
            End(slot.Flow);
            isNew = true;
        }

        if (isNew)
            slot.Flow = new(++FlowCount, fact.Key) { SourceIndex = IsFromServer(fact) ? fact.Index ^ 1 : fact.Index };
        slot.LastUse = ++_clock;
        return slot.Flow;
    }

    /// <summary>A guess for a TCP connection that is met in mid-stream. Its handshake overrules it.</summary>
    private static bool IsFromServer(in FlowFact fact)
    {
        (ushort from, ushort to) = fact.Ports;
        return fact.Key.Protocol == IPProtocols.Tcp && from is < FirstUserPort and not FtpData && to >= FirstUserPort;
    }

    private void AddFragment(in PacketView packet, in FlowFact fact)
    {
        // The first fragment has the ports, so its flow can have its number now.
        if (fact.Key.HasPorts)
            Find(fact, fact.Key.Hash);
        _fragments.Add(packet);
    }

    private void AddDatagram(IPDatagram datagram)
    {
        var fact = new FlowFact { Time = datagram.Last, WireLength = datagram.WireLength };
        fact.Describe(datagram.DecodeTo(_options.Tunnels), origin: 0);
        if (fact.Kind == FactKind.NotIP)
        {
            OtherPackets += datagram.FragmentCount;
            return;
        }

        if (datagram.IsRepeat)
            fact.Kind = FactKind.Counted;
        NoteTime(Find(fact, fact.Key.Hash), datagram.First);
        Add(fact, fact.Key.Hash, datagram.Bytes, datagram.FragmentCount);
    }

    private bool IsIdle(Flow flow, long now) => _idleTime != 0 && flow.Last != Flow.NoTime && now != Flow.NoTime && now - flow.Last > _idleTime;

    private void EndIdleFlows(long now)
    {
        _nextIdleSweep = now + Math.Min(long.MaxValue - now, Math.Max(_idleTime / 2, Timestamp.NanosecondsPerSecond));
        EndWhere(slot => IsIdle(slot.Flow, now));
    }

    private void MakeRoom(long now)
    {
        long clock = _clock, threshold = Eviction.MedianStaleness(_table, clock), unfinished = 0;
        EndWhere(slot =>
        {
            if (Eviction.StalenessOf(slot, clock) < threshold)
                return false;
            if (Eviction.MayGoOn(slot.Flow, now))
                (slot.Flow.IsCutShort, unfinished) = (true, unfinished + 1);
            return true;
        });
        Sink.Discards = Sink.Discards with { Flows = Sink.Discards.Flows + unfinished };
        _floodLeft = unfinished > _table.Count / 2 ? FloodShare * unfinished : 0;
    }

    /// <summary>Frees half of the allowance, so that this is rare. Finished flows go first, since they await nothing, and then the oldest.</summary>
    private void ReleaseHeldBytes()
    {
        foreach (bool takesAny in (ReadOnlySpan<bool>)[false, true])
        {
            for (int number = 0; number < _table.Count && Sink.HeldBytes > _options.MaxHeldBytes / 2; number++)
            {
                Flow flow = _table.ValueAt(number).Flow;
                if (!takesAny && flow.Tcp is not { IsFinished: true })
                    continue;
                flow.Tcp?.Release(flow, Sink);
                Sink.Release(flow);
            }
        }
    }

    private void EndWhere(Func<Slot, bool> ends)
    {
        List<Flow> ended = [];
        _table.Keep(new Sweep(ends, ended));

        // Only ports that were used again put the table out of order.
        for (int index = 1; index < ended.Count; index++)
        {
            if (ended[index].Number < ended[index - 1].Number)
            {
                ended.Sort(static (left, right) => left.Number.CompareTo(right.Number));
                break;
            }
        }

        ended.ForEach(End);
    }

    private void End(Flow flow)
    {
        flow.Tcp?.End(flow, Sink);
        Sink.EndStretch(flow, 0);
        Sink.EndStretch(flow, 1);
        (flow.FinalState, flow.Tcp) = (flow.State, null);
        Sink.NameBytes -= flow.Found?.Size ?? 0;
        OnEnded?.Invoke(flow);
    }

    /// <summary>A flow, and the count of all packets when it had its last.</summary>
    internal struct Slot
    {
        public Flow Flow;
        public long LastUse;
    }

    private readonly struct Sweep(Func<Slot, bool> ends, List<Flow> ended) : KeyTable<ConversationKey, Slot>.ITest
    {
        public bool Holds(in Slot value)
        {
            if (!ends(value))
                return true;
            ended.Add(value.Flow);
            return false;
        }
    }
}
