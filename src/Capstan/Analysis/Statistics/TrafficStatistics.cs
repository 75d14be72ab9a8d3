using System.Numerics;
using System.Runtime.InteropServices;
using Capstan.Analysis.Statistics;
using Capstan.Decoding;
using Capstan.Decoding.Fragments;
using Capstan.Filtering;
using Capstan.Flows;

namespace Capstan;

/// <summary>Protocols, talkers, conversations, sizes and rate over time, in bounded memory. Pass it each batch as it is read.</summary>
/// <remarks>Bytes are lengths on the wire. A tunnel counts as its outer packets unless <see cref="Inner"/> is set. Later fragments count with their first.</remarks>
public sealed partial class TrafficStatistics
{
    /// <summary>Size classes double from here, as in Wireshark.</summary>
    private const uint SmallestClass = 20;
    private const int Protocols = 256;

    /// <summary>How many packets' table entries are brought into the cache together. They must stay there until they are used.</summary>
    private const int WarmRun = 128;

    private readonly HeavyHitters<ConversationKey> _conversations;
    private readonly int _capacity;

    /// <summary>Null while every conversation is kept: the talkers can then be summed from those, which spares two lookups a packet.</summary>
    private HeavyHitters<AddressKey>? _talkers, _summedTalkers;
    private readonly RateBuckets _rate = new();
    private readonly TrafficCount[] _sizes = new TrafficCount[10];

    /// <summary>By IP version and protocol. Version 0 takes what is not IP, and is never read.</summary>
    private readonly TrafficCount[] _overIP = new TrafficCount[IndexOf(6) + Protocols];
    private readonly Dictionary<string, TrafficCount> _otherProtocols = [];
    private readonly Dictionary<CaptureInterface, SitaLine> _lines = [];
    private FragmentTracker? _fragments;
    private PacketFacts? _facts;
    private bool _hasJoinedFragments;

    /// <summary>Starts with no packets, and the <see cref="DefaultCapacity"/>.</summary>
    public TrafficStatistics()
        : this(DefaultCapacity)
    {
    }

    /// <summary>Starts with no packets.</summary>
    /// <param name="capacity">How many conversations, and how many addresses, to keep. Beyond that the light ones are forgotten.</param>
    public TrafficStatistics(int capacity)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(capacity, 2);
        (_conversations, _capacity) = (new(capacity), capacity);
    }

    /// <summary>How many conversations, and how many addresses, are counted exactly by default: 250,000.</summary>
    public static int DefaultCapacity => 250_000;

    /// <summary>Whether protocols, talkers and conversations are those of the innermost IP packet, through tunnels.</summary>
    public bool Inner { get; init; }

    /// <inheritdoc cref="PacketFilterOptions.TunnelPorts"/>
    public TunnelPorts TunnelPorts { get; init => field = value ?? throw new ArgumentNullException(nameof(value)); } = TunnelPorts.Default;

    /// <summary>The totals, times, interfaces and drops.</summary>
    public CaptureSummary Summary { get; } = new();

    /// <summary>The number of conversations; null if there were more than the capacity, so that their ranking is approximate.</summary>
    public int? ConversationCount => _conversations.ExactCount;

    /// <summary>The number of IP addresses; null if there were more than the capacity, so that their ranking is approximate.</summary>
    public int? TalkerCount => Talkers.ExactCount;

    /// <summary>The SITA WAN lines that had frames.</summary>
    public IReadOnlyCollection<SitaLine> SitaLines => _lines.Values;

    /// <inheritdoc cref="CaptureSummary.Gaps"/>
    public IReadOnlyList<CaptureGap> Gaps => Summary.Gaps;

    private TunnelPorts? Tunnels => Inner ? TunnelPorts : null;

    private HeavyHitters<AddressKey> Talkers => _talkers ?? (_summedTalkers ??= SumTalkers());

    /// <summary>Adds the packets that are selected in the rest of a capture, and the gaps that touch the selector's time window. A large file is read on several cores.</summary>
    /// <exception cref="CaptureFormatException">The capture is damaged. All before the damage is added.</exception>
    public void Add(CaptureReader reader, PacketSelector selector)
    {
        ArgumentNullException.ThrowIfNull(reader);
        ArgumentNullException.ThrowIfNull(selector);
        Add(reader, selector, new PacketPipeline(selector));
    }

    /// <summary>Adds a batch.</summary>
    public void Add(PacketBatch batch)
    {
        ArgumentNullException.ThrowIfNull(batch);
        (_facts ??= CreateFacts()).Fill(batch, Tunnels);
        Join(batch, _facts);
    }

    /// <summary>Every protocol, the one with the most bytes first. Each packet is in exactly one.</summary>
    public IReadOnlyList<ProtocolTraffic> GetProtocols()
    {
        IEnumerable<ProtocolTraffic> Over(int version) => _overIP.Skip(IndexOf(version)).Take(Protocols)
            .Select((count, protocol) => new ProtocolTraffic($"ipv{version}/{Conversation.NameOf((byte)protocol)}", count)).Where(static row => row.Count.Packets > 0);

        IEnumerable<ProtocolTraffic> others = _otherProtocols.Select(static pair => new ProtocolTraffic(pair.Key, pair.Value));
        return [.. Over(4).Concat(Over(6)).Concat(others).OrderByDescending(static row => row.Count.Bytes)];
    }

    /// <summary>The addresses that sent and received the most bytes, the heaviest first.</summary>
    public IReadOnlyList<TalkerTraffic> GetTalkers(int top) =>
        [.. Talkers.Top(top).Select(static row => new TalkerTraffic(row.Key.ToAddress(), row.Count.Forward, row.Count.Backward, row.Count.Uncounted))];

    /// <summary>The conversations with the most bytes, the heaviest first.</summary>
    public IReadOnlyList<ConversationTraffic> GetConversations(int top) => [.. _conversations.Top(top).Select(Describe)];

    /// <summary>Ten classes of packet length: 0 to 19, 20 to 39, 40 to 79 and so on, and from 5,120.</summary>
    public IReadOnlyList<SizeTraffic> GetSizes() =>
        [.. _sizes.Select((count, index) => new SizeTraffic(index == 0 ? 0 : SmallestClass << (index - 1), index == _sizes.Length - 1 ? uint.MaxValue : (SmallestClass << index) - 1, count))];

    /// <summary>The traffic over time, in the narrowest round buckets that cover it.</summary>
    /// <param name="maxBuckets">The most buckets to return; from 10 to 5,000.</param>
    public TrafficTimeline GetTimeline(int maxBuckets = 120)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(maxBuckets, 10);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(maxBuckets, 5000);
        return _rate.ToTimeline(maxBuckets);
    }

    /// <summary>Adds the packets that are selected, with a pipeline that has that selector.</summary>
    internal void Add(CaptureReader reader, PacketSelector selector, PacketPipeline pipeline) => Summary.Add(reader, selector, () =>
    {
        foreach ((PacketBatch batch, PacketFacts facts) in pipeline.Map(reader, CreateFacts, (batch, facts) => facts.Fill(batch, Tunnels)))
            Join(batch, facts);
    });

    private static int IndexOf(int version) => version / 2 * Protocols;

    private static void AddEnds(HeavyHitters<AddressKey> talkers, in ConversationKey key, ReadOnlySpan<uint> hashes, bool isReversed, TrafficCount count)
    {
        talkers.Add(key.First, hashes[0], isReversed, count);
        talkers.Add(key.Second, hashes[1], !isReversed, count);
    }

    private PacketFacts CreateFacts() => new() { ForFlows = TracksFlows ? new() : null };

    private void Join(PacketBatch batch, PacketFacts facts)
    {
        Summary.Add(batch);
        if (facts.ForFlows is { } forFlows)
            FlowTable.Add(batch, forFlows);
        _summedTalkers = null;
        foreach (int index in facts.Dependent)
            AddDependent(batch[index], facts, index);
        foreach ((string layer, uint length) in facts.Others)
        {
            ref TrafficCount protocol = ref CollectionsMarshal.GetValueRefOrAddDefault(_otherProtocols, layer, out _);
            protocol = protocol.Plus(new(1, length));
        }

        _rate.Add(facts.Facts);
        AddSizesAndProtocols(facts.Facts);
        for (int start = 0; start < facts.Facts.Length; start += WarmRun)
            AddTalkers(facts, AddConversations(facts, start), Math.Min(start + WarmRun, facts.Facts.Length));
    }

    private void AddDependent(in PacketView packet, PacketFacts facts, int index)
    {
        if (packet.Interface.LinkType == LinkType.Sita)
            (CollectionsMarshal.GetValueRefOrAddDefault(_lines, packet.Interface, out _) ??= new SitaLine(packet.Interface)).Add(packet);

        Landmarks found = packet.DecodeTo(Tunnels).Found;
        if (!FragmentTracker.Concerns(found) || (_fragments ??= new(Tunnels)).Follow(packet, found) is not { } first)
            return;
        _hasJoinedFragments = true;
        facts.Set(index, first.Data, first.Found, first.Found.HasPorts || first.Found.Protocol != found.Protocol ? PlainSight.NeedsDeep : facts.Facts[index].Tags);
    }

    private void AddSizesAndProtocols(ReadOnlySpan<PacketFacts.Fact> packets)
    {
        foreach (ref readonly PacketFacts.Fact packet in packets)
        {
            var count = new TrafficCount(1, packet.Length);
            ref TrafficCount size = ref _sizes[Math.Min(_sizes.Length - 1, 32 - BitOperations.LeadingZeroCount(packet.Length / SmallestClass))];
            size = size.Plus(count);
            ref TrafficCount protocol = ref _overIP[IndexOf(packet.Key.Version) + packet.Key.Protocol];
            protocol = protocol.Plus(count);
        }
    }

    /// <summary>Adds a run of packets, and returns the first of them that the talkers have yet to count.</summary>
    private int AddConversations(PacketFacts facts, int start)
    {
        ReadOnlySpan<PacketFacts.Fact> packets = facts.Facts[..Math.Min(start + WarmRun, facts.Facts.Length)];
        ReadOnlySpan<uint> hashes = facts.ConversationHashes[..packets.Length];
        _conversations.Warm(hashes[start..]);
        for (int index = start; index < packets.Length; index++)
        {
            ref readonly PacketFacts.Fact packet = ref packets[index];
            if (packet.Key.Version == 0)
                continue;
            if (_talkers is null && _conversations.IsFull)
                (_talkers, start) = (SumTalkers(), index);
            _conversations.Add(packet.Key, hashes[index], packet.IsReversed, new(1, packet.Length), packet.Tags);
        }

        return start;
    }

    private void AddTalkers(PacketFacts facts, int start, int end)
    {
        if (_talkers is not { } talkers)
            return;

        ReadOnlySpan<PacketFacts.Fact> packets = facts.Facts[start..end];
        ReadOnlySpan<uint> hashes = facts.AddressHashes[(2 * start)..(2 * end)];
        talkers.Warm(hashes);
        for (int index = 0; index < packets.Length; index++)
        {
            if (packets[index].Key.Version != 0)
                AddEnds(talkers, packets[index].Key, hashes.Slice(2 * index, 2), packets[index].IsReversed, new(1, packets[index].Length));
        }
    }

    private HeavyHitters<AddressKey> SumTalkers()
    {
        var talkers = new HeavyHitters<AddressKey>(_capacity);
        foreach ((ConversationKey key, TwoWayCount count) in _conversations.All)
        {
            ReadOnlySpan<uint> hashes = [key.First.Hash, key.Second.Hash];
            AddEnds(talkers, key, hashes, isReversed: false, count.Forward);
            AddEnds(talkers, key, hashes, isReversed: true, count.Backward);
        }

        return talkers;
    }

    private ConversationTraffic Describe((ConversationKey Key, TwoWayCount Count) row)
    {
        (Conversation conversation, TwoWayCount count) = (new(row.Key), row.Count);
        bool needsDeep = count.VlanTags == PlainSight.NeedsDeep || (conversation.LacksPorts && _hasJoinedFragments);
        return new(conversation, count.Forward, count.Backward, count.Uncounted, needsDeep ? conversation.ToDeepFilter(Inner) : conversation.ToFilter(count.VlanTags));
    }
}
