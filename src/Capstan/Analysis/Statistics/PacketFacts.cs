using System.Runtime.CompilerServices;
using Capstan.Decoding;
using Capstan.Decoding.Fragments;
using Capstan.Filtering;
using Capstan.Flows;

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

    public void Fill(PacketBatch batch, TunnelPorts? tunnels)
    {
        Dependent.Clear();
        Others.Clear();
        _count = batch.Count;
        ReadOnlySpan<PacketRecord> records = batch.Records;
        for (int index = 0; index < records.Length; index++)
        {
            ref readonly PacketRecord record = ref records[index];
            CaptureInterface source = batch.Interfaces[record.Interface];
            ReadOnlySpan<byte> data = batch.Buffer.AsSpan(record.DataStart, record.CapturedLength);
            Int128 time = source.ToTimestamp(record.Ticks).UnixNanoseconds;
            _facts[index].Time = record.Kind == RecordKind.Simple || (UInt128)time > long.MaxValue ? RateBuckets.NoTime : (long)time;
            _facts[index].Length = record.OriginalLength;
            if (source.LinkType == LinkType.Ethernet && EverydayPacket.TryDecode(data, tunnels, out DecodedPacket decoded))
                Set(index, data, decoded.Found, tunnels is not null ? PlainSight.NeedsDeep : decoded.Found.VlanId >= 0 ? 1 : 0);
            else
                FillUnusual(index, batch.View(record), tunnels);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Set(int index, ReadOnlySpan<byte> data, in Landmarks found, int tags)
    {
        ref Fact fact = ref _facts[index];
        ConversationKey key = fact.Key = ConversationKey.Of(data, found, out fact.IsReversed);
        fact.Tags = (byte)tags;
        (_conversationHashes[index], _addressHashes[2 * index], _addressHashes[(2 * index) + 1]) = (key.Hash, key.First.Hash, key.Second.Hash);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void FillUnusual(int index, in PacketView packet, TunnelPorts? tunnels)
    {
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
