using System.Numerics;
using System.Runtime.InteropServices;
using Capstan.Analysis.Statistics;
using Capstan.Decoding.Fragments;
using Capstan.Filtering;

namespace Capstan;

/// <summary>Protocols, talkers, conversations, sizes and rate over time, in bounded memory. Pass it each batch as it is read.</summary>
/// <remarks>Bytes are lengths on the wire. A tunnel counts as its outer packets unless <see cref="Inner"/> is set. Later fragments count with their first.</remarks>
public sealed class TrafficStatistics
{
    /// <summary>Size classes double from here, as in Wireshark.</summary>
    private const uint SmallestClass = 20;

    private readonly HeavyHitters<Conversation> _conversations;
    private readonly int _capacity;

    /// <summary>Null while every conversation is kept: the talkers can then be summed from those, which spares two lookups a packet.</summary>
    private HeavyHitters<Address>? _talkers;
    private readonly RateBuckets _rate = new();
    private readonly TrafficCount[] _sizes = new TrafficCount[10], _overIPv4 = new TrafficCount[256], _overIPv6 = new TrafficCount[256];
    private readonly Dictionary<string, TrafficCount> _otherProtocols = [];
    private readonly Dictionary<CaptureInterface, SitaLine> _lines = [];
    private FragmentTracker? _fragments;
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
    public int? TalkerCount => (_talkers ?? SumTalkers()).ExactCount;

    /// <summary>The SITA WAN lines that had frames.</summary>
    public IReadOnlyCollection<SitaLine> SitaLines => _lines.Values;

    /// <inheritdoc cref="CaptureSummary.Gaps"/>
    public IReadOnlyList<CaptureGap> Gaps => Summary.Gaps;

    /// <summary>Adds the packets that are selected in the rest of a capture, and the gaps that touch the selector's time window.</summary>
    /// <exception cref="CaptureFormatException">The capture is damaged. All before the damage is added.</exception>
    public void Add(CaptureReader reader, PacketSelector selector)
    {
        ArgumentNullException.ThrowIfNull(reader);
        ArgumentNullException.ThrowIfNull(selector);
        Summary.Add(reader, selector, () =>
        {
            foreach (PacketBatch batch in selector.Read(reader))
                Add(batch);
        });
    }

    /// <summary>Adds a batch.</summary>
    public void Add(PacketBatch batch)
    {
        Summary.Add(batch);
        foreach (PacketView packet in batch)
            Add(packet);
    }

    /// <summary>Every protocol, the one with the most bytes first. Each packet is in exactly one.</summary>
    public IReadOnlyList<ProtocolTraffic> GetProtocols()
    {
        static IEnumerable<ProtocolTraffic> Over(string network, TrafficCount[] counts) =>
            counts.Select((count, protocol) => new ProtocolTraffic($"{network}/{Conversation.NameOf((byte)protocol)}", count)).Where(static row => row.Count.Packets > 0);

        IEnumerable<ProtocolTraffic> others = _otherProtocols.Select(static pair => new ProtocolTraffic(pair.Key, pair.Value));
        return [.. Over("ipv4", _overIPv4).Concat(Over("ipv6", _overIPv6)).Concat(others).OrderByDescending(static row => row.Count.Bytes)];
    }

    /// <summary>The addresses that sent and received the most bytes, the heaviest first.</summary>
    public IReadOnlyList<TalkerTraffic> GetTalkers(int top) =>
        [.. (_talkers ?? SumTalkers()).Top(top).Select(static row => new TalkerTraffic(Conversation.ToAddress(row.Key.Value, row.Key.Version), row.Value.Forward, row.Value.Backward, row.Value.Uncounted))];

    /// <summary>The conversations with the most bytes, the heaviest first.</summary>
    public IReadOnlyList<ConversationTraffic> GetConversations(int top) =>
        [.. _conversations.Top(top).Select(row => new ConversationTraffic(row.Key, row.Value.Forward, row.Value.Backward, row.Value.Uncounted, FilterFor(row.Key, row.Value.VlanTags)))];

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

    private void Add(in PacketView packet)
    {
        var count = new TrafficCount(1, packet.OriginalLength);
        ref TrafficCount size = ref _sizes[Math.Min(_sizes.Length - 1, 32 - BitOperations.LeadingZeroCount(packet.OriginalLength / SmallestClass))];
        size = size.Plus(count);
        _rate.Add(packet, count);
        if (packet.Interface.LinkType == LinkType.Sita)
            (CollectionsMarshal.GetValueRefOrAddDefault(_lines, packet.Interface, out _) ??= new SitaLine(packet.Interface)).Add(packet);

        DecodedPacket decoded = packet.DecodeTo(Inner ? TunnelPorts : null);
        int tags = decoded.IPVersion == 0 || Inner ? PlainSight.NeedsDeep : PlainSight.CountTags(packet, decoded.Found);
        if (FragmentTracker.Concerns(decoded.Found) && (_fragments ??= new(Inner ? TunnelPorts : null)).Follow(packet, decoded.Found) is { } first)
        {
            tags = first.Found.HasPorts || first.Found.Protocol != decoded.Found.Protocol ? PlainSight.NeedsDeep : tags;
            decoded = first.Decoded;
            _hasJoinedFragments = true;
        }

        int version = decoded.IPVersion;
        ref TrafficCount protocol = ref version == 0
            ? ref CollectionsMarshal.GetValueRefOrAddDefault(_otherProtocols, decoded.LastLayer is { Length: > 0 } layer ? layer : "undecoded", out _)
            : ref (version == 4 ? _overIPv4 : _overIPv6)[(byte)decoded.Protocol];
        protocol = protocol.Plus(count);
        if (version == 0)
            return;

        var conversation = Conversation.Of(decoded, out bool isReversed);
        if (_talkers is null && _conversations.IsFull)
            _talkers = SumTalkers();
        _conversations.Add(conversation, isReversed, count, tags);
        if (_talkers is not null)
            AddEnds(_talkers, conversation, isReversed, count);
    }

    private HeavyHitters<Address> SumTalkers()
    {
        var talkers = new HeavyHitters<Address>(_capacity);
        foreach ((Conversation conversation, TwoWayCount count) in _conversations.All)
        {
            AddEnds(talkers, conversation, isReversed: false, count.Forward);
            AddEnds(talkers, conversation, isReversed: true, count.Backward);
        }

        return talkers;
    }

    private static void AddEnds(HeavyHitters<Address> talkers, in Conversation conversation, bool isReversed, TrafficCount count)
    {
        talkers.Add(new(conversation.Addresses.First, conversation.IPVersion), isReversed, count);
        talkers.Add(new(conversation.Addresses.Second, conversation.IPVersion), !isReversed, count);
    }

    private string FilterFor(Conversation conversation, int tags) =>
        tags == PlainSight.NeedsDeep || (conversation.LacksPorts && _hasJoinedFragments) ? conversation.ToDeepFilter(Inner) : conversation.ToFilter(tags);

    private readonly record struct Address(UInt128 Value, int Version)
    {
        public override int GetHashCode() => Version == 4 ? HashCode.Combine((uint)Value) : Conversation.Hash(Value);
    }
}
