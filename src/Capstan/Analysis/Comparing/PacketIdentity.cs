using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using Capstan.Decoding;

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
}

/// <summary>How many bytes after the IP or link header every cut packet still has.</summary>
internal readonly record struct Depths(int IPv4, int IPv6, int Other)
{
    public static Depths Whole => new(int.MaxValue, int.MaxValue, int.MaxValue);

    public Depths Least(Depths other) => new(Math.Min(IPv4, other.IPv4), Math.Min(IPv6, other.IPv6), Math.Min(Other, other.Other));
}

/// <summary>Hashes what a hop leaves alone, as deep as both captures go.</summary>
internal sealed class PacketIdentity(Depths depths, string name)
{
    private const ulong Seed = 0x9E3779B97F4A7C15, Salt = 0xD1B54A32D192ED03;

    /// <summary>In the year 2116. Differences of times up to here fit a long.</summary>
    private const long LatestTime = 1L << 62;

    private readonly ulong[] _flowKeys = new ulong[PacketBatch.Capacity];
    private Depths _seen = Depths.Whole;

    /// <summary>The depths of the packets so far.</summary>
    public Depths Seen => _seen;

    /// <summary>Fills a sighting for each packet of the batch, with its flow if there is a table.</summary>
    public void Describe(PacketBatch batch, Span<Sighting> sightings, FlowNumbers.Cache? flows)
    {
        sightings = sightings[..batch.Count];
        for (int start = 0, end; start < batch.Count; start = end)
        {
            end = batch.EndOfRun(start);
            DescribeRun(batch, start, sightings[start..end]);
        }

        flows?.Number(batch, _flowKeys, sightings);
    }

    /// <summary>The per-packet loop, for packets of one interface.</summary>
    private void DescribeRun(PacketBatch batch, int start, Span<Sighting> sightings)
    {
        ReadOnlySpan<PacketRecord> records = batch.Records.Slice(start, sightings.Length);
        Span<ulong> flowKeys = _flowKeys.AsSpan(start, sightings.Length);
        CaptureInterface source = batch.Interfaces[records[0].Interface];
        ulong tick = source.NanosecondsPerTick, mostPlainTicks = tick > 0 && source.TimeOffsetSeconds == 0 ? LatestTime / tick : 0;
        bool isEthernet = source.LinkType == LinkType.Ethernet;
        for (int i = 0; i < sightings.Length; i++)
        {
            ref readonly PacketRecord record = ref records[i];
            ref Sighting sighting = ref sightings[i];
            sighting.Time = record.Ticks < mostPlainTicks && record.Kind != RecordKind.Simple ? (long)(record.Ticks * tick) : TimeOf(batch, start + i);
            if (!isEthernet || !TryDescribeEveryday(batch.Buffer, record, ref sighting, ref flowKeys[i]))
                flowKeys[i] = DescribeAny(batch, start + i, ref sighting);
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private long TimeOf(PacketBatch batch, int index) => batch[index] is { HasTimestamp: true } packet
        ? (long)Int128.Clamp(packet.Timestamp.UnixNanoseconds, 0, LatestTime)
        : throw new NotSupportedException($"packet {batch[index].Number} of {name} has no time, and a comparison needs times");

    /// <summary>Apart from the loop and from the general decoder, so that the compiler keeps the packet's fields in registers and chooses without branches.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private bool TryDescribeEveryday(byte[] buffer, in PacketRecord record, ref Sighting sighting, ref ulong flowKey)
    {
        var data = new ReadOnlySpan<byte>(buffer, record.DataStart, record.CapturedLength);
        if (!EverydayPacket.TryDecode(data, null, out DecodedPacket decoded))
            return false;
        flowKey = DescribeIP(data, record.CapturedLength < record.OriginalLength, decoded.Found, ref sighting);
        return true;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private ulong DescribeAny(PacketBatch batch, int index, ref Sighting sighting)
    {
        PacketView packet = batch[index];
        DecodedPacket decoded = packet.Decode();
        if (decoded.IPVersion != 0)
            return DescribeIP(packet.Data, packet.CapturedLength < packet.OriginalLength, decoded.Found, ref sighting);
        (sighting.Hash, sighting.Hosts, sighting.Ttl) = (HashFrame(packet), 0, 0);
        return 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Mix(ulong first, ulong second)
    {
        // A native build does a 128-bit product in software, which is slower than these three.
        second = (second ^ Salt) * Seed;
        first = (first ^ ((second ^ (second >> 32)) * Salt)) * Seed;
        return first ^ (first >> 32);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Word(ReadOnlySpan<byte> bytes, int start) => BinaryPrimitives.ReadUInt64LittleEndian(bytes.Slice(start, 8));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Hash(ulong hash, ReadOnlySpan<byte> bytes)
    {
        if (bytes.Length is >= 4 and < 8)
            return Mix(hash, ((ulong)BinaryPrimitives.ReadUInt32LittleEndian(bytes) << 32) | BinaryPrimitives.ReadUInt32LittleEndian(bytes[^4..]));
        if (bytes.Length < 4)
        {
            ulong word = 1;
            foreach (byte value in bytes)
                word = (word << 8) | value;
            return Mix(hash, word);
        }

        // The last step overlaps the one before it.
        int start = 0;
        for (; start + 16 < bytes.Length; start += 16)
            hash = Mix(hash ^ Word(bytes, start), Word(bytes, start + 8));
        return Mix(hash ^ Word(bytes, Math.Min(start, bytes.Length - 8)), Word(bytes, bytes.Length - 8));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (int Offset, int Length) ChecksumOf(byte protocol)
    {
        const int Icmp = 1, IcmpV6 = 58, Sctp = 132, UdpLite = 136;
        if (protocol == IPProtocols.Tcp)
            return (16, 2);
        return protocol == IPProtocols.Udp ? (6, 2) : protocol switch { UdpLite => (6, 2), Icmp or IcmpV6 => (2, 2), Sctp => (8, 4), _ => (0, 0) };
    }

    /// <summary>Returns a hash of the packet's flow.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ulong DescribeIP(ReadOnlySpan<byte> data, bool isCut, Landmarks found, ref Sighting sighting)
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
        if (isCut && found.IPEnd > data.Length)
            _seen = isIPv4 ? _seen with { IPv4 = Math.Min(_seen.IPv4, held) } : _seen with { IPv6 = Math.Min(_seen.IPv6, held) };

        // A sender that leaves the checksum to its network card is captured with a wrong one.
        ReadOnlySpan<byte> body = data.Slice(start, Math.Min(held, isIPv4 ? depths.IPv4 : depths.IPv6));
        (int checksum, int checksumLength) = ChecksumOf(found.Protocol);
        checksum = Math.Min(checksum + Math.Max(0, found.Transport - start), body.Length);
        ulong addresses = Mix(source, destination);
        sighting.Hash = Hash(Hash(Mix(addresses, header), body[..checksum]), body[Math.Min(checksum + checksumLength, body.Length)..]);

        bool isReversed = source != destination ? source > destination : found.SourcePort > found.DestinationPort;
        sighting.Hosts = ((uint)Mix(source + destination, source ^ destination) << 1) | (isReversed ? 1u : 0);
        return Mix(addresses, ((ulong)found.SourcePort << 32) | ((ulong)found.DestinationPort << 16) | ((ulong)found.Protocol << 8) | (found.HasPorts ? 1UL : 0));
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
        return Hash(Mix(type < 0x600 ? 0UL : type, (ulong)data.Length), data);
    }
}
