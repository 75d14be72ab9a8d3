using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using Capstan.Decoding;
using Capstan.Flows;
using static Capstan.Analysis.Comparing.PacketHash;

namespace Capstan.Analysis.Comparing;

/// <summary>What a comparison keeps of a packet.</summary>
internal struct Sighting
{
    public ulong Hash;
    public long Time;

    /// <summary>A hash of the two addresses, whose lowest bit tells which one sent the packet.</summary>
    public uint Hosts;
    public int Flow;
    public byte Ttl;

    /// <summary>Whether it goes from its conversation's second end to the first.</summary>
    public bool IsReversed;
}

/// <summary>How many bytes after the IP or link header every cut packet still has.</summary>
internal readonly record struct Depths(int IPv4, int IPv6, int Other)
{
    public static Depths Whole => new(int.MaxValue, int.MaxValue, int.MaxValue);

    public Depths Least(Depths other) => new(Math.Min(IPv4, other.IPv4), Math.Min(IPv6, other.IPv6), Math.Min(Other, other.Other));
}

/// <summary>Describes one batch at a time. It hashes what a hop leaves alone, as deep as both captures go.</summary>
/// <param name="depths">How deep that is.</param>
/// <param name="name">What messages call the capture.</param>
/// <param name="flows">Null if conversations are not wanted.</param>
/// <param name="correction">What moves the times to the first clock; null to leave them.</param>
internal sealed class PacketIdentity(Depths depths, string name, FlowNumbers? flows = null, Alignment? correction = null)
{
    /// <summary>In the year 2116. Differences of times up to here fit a long.</summary>
    private const long LatestTime = 1L << 62;

    private readonly Sighting[] _sightings = new Sighting[PacketBatch.Capacity];
    private readonly ConversationKey[]? _keys = flows is null ? null : new ConversationKey[PacketBatch.Capacity];
    private readonly uint[] _keyHashes = flows is null ? [] : new uint[PacketBatch.Capacity];
    private readonly LongBodies _longBodies = new();
    private Depths _seen = Depths.Whole;
    private int _count;

    /// <summary>The depths of the batch's packets.</summary>
    public Depths Seen => _seen;

    public ReadOnlySpan<Sighting> Sightings => _sightings.AsSpan(0, _count);

    /// <summary>Whether the sightings have their flows. If not, <see cref="Keys"/> has their conversations.</summary>
    public bool HasFlows { get; private set; }

    public ReadOnlySpan<ConversationKey> Keys => _keys.AsSpan(0, _count);

    public ReadOnlySpan<uint> KeyHashes => _keyHashes.AsSpan(0, _count);

    public void Describe(PacketBatch batch)
    {
        (_count, _seen) = (batch.Count, Depths.Whole);
        Span<Sighting> sightings = _sightings.AsSpan(0, _count);
        _longBodies.Clear();
        for (int start = 0, end; start < _count; start = end)
        {
            end = batch.EndOfRun(start);
            DescribeRun(batch, start, sightings[start..end]);
        }

        _longBodies.Hash(batch.Buffer, sightings);
        for (int i = 0; correction is not null && i < sightings.Length; i++)
            sightings[i].Time = correction.ToFirstClock(sightings[i].Time);
        if (flows is null)
            return;

        ReadOnlySpan<ConversationKey> keys = Keys;
        for (int i = 0; i < keys.Length; i++)
            _keyHashes[i] = keys[i].Hash;
        HasFlows = false;
        LookUpFlows();
    }

    /// <summary>Gives the sightings their flows, if that has become possible.</summary>
    public void LookUpFlows() => HasFlows = HasFlows || flows!.TryLookUp(Keys, KeyHashes, _sightings.AsSpan(0, _count));

    /// <summary>The per-packet loop, for packets of one interface.</summary>
    private void DescribeRun(PacketBatch batch, int start, Span<Sighting> sightings)
    {
        ReadOnlySpan<PacketRecord> records = batch.Records.Slice(start, sightings.Length);
        CaptureInterface source = batch.Interfaces[records[0].Interface];
        ulong tick = source.NanosecondsPerTick, mostPlainTicks = tick > 0 && source.TimeOffsetSeconds == 0 ? LatestTime / tick : 0;
        bool isEthernet = source.LinkType == LinkType.Ethernet;
        for (int i = 0; i < sightings.Length; i++)
        {
            ref readonly PacketRecord record = ref records[i];
            ref Sighting sighting = ref sightings[i];
            sighting.Time = record.Ticks < mostPlainTicks && record.Kind != RecordKind.Simple ? (long)(record.Ticks * tick) : TimeOf(batch, start + i);
            if (isEthernet && TryDescribePlain(batch.Buffer, record, start + i, ref sighting))
                continue;
            if (!isEthernet || !TryDescribeEveryday(batch.Buffer, record, start + i, ref sighting))
                DescribeAny(batch, start + i, ref sighting);
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private long TimeOf(PacketBatch batch, int index) => batch[index] is { HasTimestamp: true } packet
        ? (long)Int128.Clamp(packet.Timestamp.UnixNanoseconds, 0, LatestTime)
        : throw new NotSupportedException($"packet {batch[index].Number} of {name} has no time, and a comparison needs times");

    [MethodImpl(MethodImplOptions.NoInlining)]
    private bool TryDescribePlain(byte[] buffer, in PacketRecord record, int index, ref Sighting sighting)
    {
        (int ip, int rest, int end) = PlainIPv4.Describe(buffer, record, depths.IPv4, ref sighting);
        if (ip == 0)
            return false;
        if (_keys is { } keys)
            keys[index] = PlainIPv4.KeyOf(buffer, ip, out sighting.IsReversed);
        if (end - rest < LongBodies.Shortest)
            sighting.Hash = Add(sighting.Hash, new ReadOnlySpan<byte>(buffer, rest, end - rest));
        else
            _longBodies.Add(index, rest, end - rest);
        return true;
    }

    /// <summary>Apart from the loop and from the general decoder, so that the compiler keeps the packet's fields in registers and chooses without branches.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private bool TryDescribeEveryday(byte[] buffer, in PacketRecord record, int index, ref Sighting sighting)
    {
        var data = new ReadOnlySpan<byte>(buffer, record.DataStart, record.CapturedLength);
        if (!EverydayPacket.TryDecode(data, null, out DecodedPacket decoded))
            return false;
        DescribeIP(data, record, index, decoded.Found, ref sighting);
        return true;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void DescribeAny(PacketBatch batch, int index, ref Sighting sighting)
    {
        PacketView packet = batch[index];
        DecodedPacket decoded = packet.Decode();
        if (decoded.IPVersion != 0)
        {
            DescribeIP(packet.Data, batch.Records[index], index, decoded.Found, ref sighting);
            return;
        }

        (sighting.Hash, sighting.Hosts, sighting.Ttl, sighting.IsReversed) = (HashFrame(packet), 0, 0, false);
        _keys?[index] = default;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (int Offset, int Length) ChecksumOf(byte protocol)
    {
        const int Icmp = 1, IcmpV6 = 58, Sctp = 132, UdpLite = 136;
        if (protocol == IPProtocols.Tcp)
            return (16, 2);
        return protocol == IPProtocols.Udp ? (6, 2) : protocol switch { UdpLite => (6, 2), Icmp or IcmpV6 => (2, 2), Sctp => (8, 4), _ => (0, 0) };
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void DescribeIP(ReadOnlySpan<byte> data, in PacketRecord record, int index, Landmarks found, ref Sighting sighting)
    {
        ReadOnlySpan<byte> ip = data[found.IP..];
        bool isIPv4 = ip[0] >> 4 == 4;
        ulong source, destination, header;
        if (isIPv4)
        {
            // Length, identification and fragment fields. Routers write to the options.
            (source, destination) = (BinaryPrimitives.ReadUInt32LittleEndian(ip[12..]), BinaryPrimitives.ReadUInt32LittleEndian(ip[16..]));
            (header, sighting.Ttl) = ((Word(ip, 0) & ~0xFFFFUL) | ip[9], ip[8]);
        }
        else
        {
            (source, destination) = (Mix(Word(ip, 8), Word(ip, 16)), Mix(Word(ip, 24), Word(ip, 32)));
            (header, sighting.Ttl) = ((Word(ip, 0) & 0x00FFFFFF00000000) | 0x600, ip[7]);
        }

        int start = Math.Min(found.IP + (isIPv4 ? 4 * (ip[0] & 15) : IPv6Header.Length), data.Length);
        int held = Math.Max(0, Math.Min(found.IPEnd, data.Length) - start);
        if (found.IPEnd > data.Length && record.CapturedLength < record.OriginalLength)
            _seen = isIPv4 ? _seen with { IPv4 = Math.Min(_seen.IPv4, held) } : _seen with { IPv6 = Math.Min(_seen.IPv6, held) };

        // A sender that leaves the checksum to its network card is captured with a wrong one.
        ReadOnlySpan<byte> body = data.Slice(start, Math.Min(held, isIPv4 ? depths.IPv4 : depths.IPv6));
        (int checksum, int checksumLength) = ChecksumOf(found.Protocol);
        checksum = Math.Min(checksum + Math.Max(0, found.Transport - start), body.Length);
        int rest = Math.Min(checksum + checksumLength, body.Length);
        ulong hash = Add(Mix(Mix(source, destination), header), body[..checksum]);
        if (body.Length - rest < LongBodies.Shortest)
            hash = Add(hash, body[rest..]);
        else
            _longBodies.Add(index, record.DataStart + start + rest, body.Length - rest);
        sighting.Hash = hash;

        bool isReversed = source != destination ? source > destination : found.SourcePort > found.DestinationPort;
        sighting.Hosts = HostsOf(source, destination, isReversed);
        if (_keys is { } keys)
            keys[index] = ConversationKey.Of(data, found, out sighting.IsReversed);
    }

    /// <summary>Leaves out the link header and VLAN tags where it knows them, and zeros at the end, which can be padding.</summary>
    private ulong HashFrame(PacketView packet)
    {
        ReadOnlySpan<byte> data = packet.Data;
        (int start, int typeOffset) = packet.Interface.LinkType switch
        {
            LinkType.Ethernet => (14, 12),
            LinkType.LinuxSll => (16, 14),
            LinkType.LinuxSll2 => (20, 0),
            LinkType.Sita => (5, -1),
            _ => (0, -1),
        };
        ushort type = 0;
        if (typeOffset >= 0 && data.Length >= start)
        {
            for (type = ByteOrder.BigEndian.ReadUInt16(data, typeOffset); type is 0x8100 or 0x88A8 or 0x9100 && data.Length >= start + 4; start += 4)
                type = ByteOrder.BigEndian.ReadUInt16(data, start + 2);
        }

        data = data[Math.Min(start, data.Length)..];
        if (packet.CapturedLength < packet.OriginalLength)
            _seen = _seen with { Other = Math.Min(_seen.Other, data.Length) };
        data = data[..Math.Min(data.Length, depths.Other)].TrimEnd((byte)0);

        // Below 0x600 the field is a length, which cooked captures replace.
        return Add(Mix(type < 0x600 ? 0UL : type, (ulong)data.Length), data);
    }
}
