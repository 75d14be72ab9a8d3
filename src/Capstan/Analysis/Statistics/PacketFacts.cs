using System.Runtime.CompilerServices;
using Capstan.Decoding;
using Capstan.Decoding.Fragments;
using Capstan.Filtering;
using Capstan.Flows;
using Capstan.Flows.Tracking;

namespace Capstan.Analysis.Statistics;

/// <summary>What statistics need of each packet in a batch. Any core can work it out, but for the few packets that depend on earlier ones.</summary>
internal sealed class PacketFacts
{
    private readonly Fact[] _facts = new Fact[PacketBatch.Capacity];
    private readonly uint[] _conversationHashes = new uint[PacketBatch.Capacity], _addressHashes = new uint[2 * PacketBatch.Capacity];
    private int _count;

    public Span<Fact> Facts => _facts.AsSpan(0, _count);

    public ReadOnlySpan<uint> ConversationHashes => _conversationHashes.AsSpan(0, _count);

    /// <summary>Of each conversation's first and second end.</summary>
    public ReadOnlySpan<uint> AddressHashes => _addressHashes.AsSpan(0, 2 * _count);

    /// <summary>The positions of the fragments and SITA frames, which must be looked at again in order.</summary>
    public List<int> Dependent { get; } = [];

    /// <summary>The last header and the length of each packet that is not IP.</summary>
    public List<(string Layer, uint Length)> Others { get; } = [];

    /// <summary>Null unless flows are followed too.</summary>
    public FlowFacts? ForFlows { get; init; }

    public void Fill(PacketBatch batch, TunnelPorts? tunnels)
    {
        ForFlows?.Fill(batch, tunnels);
        Dependent.Clear();
        Others.Clear();
        _count = batch.Count;
        for (int start = 0, end; start < _count; start = end)
        {
            end = batch.EndOfRun(start);
            FillRun(batch, start..end, tunnels);
        }
    }

    public void Set(int index, ReadOnlySpan<byte> data, in Landmarks found, int tags) => Set(index, ConversationKey.Of(data, found, out bool isReversed), isReversed, tags);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Set(int index, ConversationKey key, bool isReversed, int tags)
    {
        ref Fact fact = ref _facts[index];
        (fact.Key, fact.IsReversed, fact.Tags) = (key, isReversed, (byte)tags);
        (_conversationHashes[index], _addressHashes[2 * index], _addressHashes[(2 * index) + 1]) = (key.Hash, key.First.Hash, key.Second.Hash);
    }

    private void FillRun(PacketBatch batch, Range run, TunnelPorts? tunnels)
    {
        ReadOnlySpan<PacketRecord> records = batch.Records[..run.End];
        CaptureInterface source = batch.Interfaces[records[run.Start].Interface];
        (bool isEthernet, int plainTags) = (source.LinkType == LinkType.Ethernet, tunnels is null ? 0 : PlainSight.NeedsDeep);
        for (int index = run.Start.Value; index < records.Length; index++)
        {
            ref readonly PacketRecord record = ref records[index];
            _facts[index].Time = record.Kind == RecordKind.Simple ? RateBuckets.NoTime : source.ToUnixNanoseconds(record.Ticks) ?? RateBuckets.NoTime;
            _facts[index].Length = record.OriginalLength;
            if (isEthernet && ConversationKey.TryOfPlainFrame(batch.Buffer.AsSpan(record.DataStart, record.CapturedLength), out ConversationKey key, out bool isReversed)
                && (tunnels is null || key.Protocol != IPProtocols.Udp || !tunnels.HasEither(key.FirstPort, key.SecondPort)))
            {
                Set(index, key, isReversed, plainTags);
            }
            else
            {
                FillUnusual(batch, index, tunnels);
            }
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void FillUnusual(PacketBatch batch, int index, TunnelPorts? tunnels)
    {
        PacketView packet = batch[index];
        DecodedPacket decoded = packet.DecodeTo(tunnels);
        Landmarks found = decoded.Found;
        Set(index, packet.Data, found, found.IP < 0 || tunnels is not null ? PlainSight.NeedsDeep : PlainSight.CountTags(packet, found));
        if (found.IP < 0)
            Others.Add((decoded.LastLayer is { Length: > 0 } layer ? layer : "undecoded", packet.OriginalLength));
        if (FragmentTracker.Concerns(found) || packet.Interface.LinkType == LinkType.Sita)
            Dependent.Add(index);
    }

    internal struct Fact
    {
        public ConversationKey Key;

        /// <summary>In nanoseconds since 1970, or <see cref="RateBuckets.NoTime"/>.</summary>
        public long Time;
        public uint Length;

        /// <inheritdoc cref="PlainSight.CountTags"/>
        public byte Tags;
        public bool IsReversed;
    }
}
