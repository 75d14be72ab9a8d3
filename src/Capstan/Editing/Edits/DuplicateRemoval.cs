using Capstan.Decoding;

namespace Capstan.Editing.Edits;

/// <summary>Removes duplicates. Each packet is reduced to a key, without what may differ, and keys are compared whole.</summary>
internal sealed class DuplicateRemoval(DuplicateRule rule, WarningLog warnings)
{
    /// <summary>A key starts with the link type and the original length.</summary>
    private const int PrefixLength = 8, TagLength = 4;

    private readonly RecentPackets _recent = new(rule, warnings);
    private readonly ulong _seed = (ulong)Random.Shared.NextInt64(), _salt = (ulong)Random.Shared.NextInt64();
    private Int128 _time;

    public long Removed { get; private set; }

    public void Apply(PacketBatch batch, ReadOnlySpan<InterfaceEdit> interfaces)
    {
        int kept = 0;
        bool isTimed = rule.Nanoseconds is not null;
        foreach (ref readonly PacketRecord record in batch.Records)
        {
            if (isTimed && record.Kind != RecordKind.Simple)
                _time = batch.Interfaces[record.Interface].ToTimestamp(record.Ticks).UnixNanoseconds;

            var packet = new PacketView(interfaces[record.Interface].Result, batch.Buffer.AsSpan(record.Start, record.Length), record, 0, -1);
            Span<byte> key = WriteKey(packet, _recent.Reserve(PrefixLength + record.CapturedLength, _time));
            if (!_recent.Add(key.Length, Hash(key), _time))
                batch.RecordArray[kept++] = record;
        }

        Removed += batch.Count - kept;
        batch.Count = kept;
    }

    private Span<byte> WriteKey(in PacketView packet, Span<byte> key)
    {
        LinkType linkType = LinkTypes.Normalize(packet.Interface.LinkType);
        Span<byte> data = key[PrefixLength..];
        packet.Data.CopyTo(data);
        uint original = packet.OriginalLength;
        if (rule.Ignore != DuplicateDifferences.None)
        {
            Landmarks found = packet.Decode().Found;
            if (found.IP >= 0 && found.IPEnd > found.IP && found.IPEnd <= data.Length)
            {
                data = data[..found.IPEnd];
                original = (uint)found.IPEnd;
            }

            if (found.IP >= 0 && (rule.Ignore & DuplicateDifferences.Ttl) != 0)
                ClearTtl(data[found.IP..]);
            int removed = ClearLinkLayer(linkType, data);
            data = data[..^removed];
            original -= (uint)removed;
        }

        ByteOrder.LittleEndian.WriteUInt32(key, 0, (uint)linkType);
        ByteOrder.LittleEndian.WriteUInt32(key, 4, original);
        return key[..(PrefixLength + data.Length)];
    }

    private static void ClearTtl(Span<byte> ip)
    {
        if (ip.Length >= 12 && ip[0] >> 4 == 4)
            ip[8] = ip[10] = ip[11] = 0;
        else if (ip.Length >= 8 && ip[0] >> 4 == 6)
            ip[7] = 0;
    }

    /// <summary>Clears addresses and closes up tags, as the rule says. Returns by how much the packet got shorter.</summary>
    private int ClearLinkLayer(LinkType linkType, Span<byte> data)
    {
        (int length, int typeOffset, Range addresses) = linkType switch
        {
            LinkType.Ethernet => (14, 12, ..12),
            LinkType.LinuxSll => (16, 14, ..14),
            LinkType.LinuxSll2 => (20, 0, 2..20),
            _ => (int.MaxValue, 0, default),
        };
        if (data.Length < length)
            return 0;
        if ((rule.Ignore & DuplicateDifferences.Mac) != 0)
            data[addresses].Clear();
        if ((rule.Ignore & DuplicateDifferences.Vlan) == 0)
            return 0;

        int end = length;
        for (; data.Length - end >= TagLength && ByteOrder.BigEndian.ReadUInt16(data, typeOffset) is 0x8100 or 0x88A8 or 0x9100; end += TagLength)
            data.Slice(end + 2, 2).CopyTo(data[typeOffset..]);
        if (end > length)
            data[end..].CopyTo(data[length..]);
        return end - length;
    }

    /// <summary>Only speed depends on it. The random seeds keep a capture from being made to collide.</summary>
    private uint Hash(ReadOnlySpan<byte> key)
    {
        ulong hash = _seed + (ulong)key.Length;
        for (int start = 0; start < key.Length; start += 16)
        {
            // The last step overlaps the one before it. A key has at least the 8 bytes of its prefix.
            ulong first = ByteOrder.LittleEndian.ReadUInt64(key, Math.Min(start, key.Length - 8)), second = ByteOrder.LittleEndian.ReadUInt64(key, Math.Min(start + 8, key.Length - 8));
            UInt128 product = Math.BigMul(first ^ hash, second ^ _salt);
            hash = (ulong)product ^ (ulong)(product >> 64);
        }

        return (uint)(hash ^ (hash >> 32));
    }
}
