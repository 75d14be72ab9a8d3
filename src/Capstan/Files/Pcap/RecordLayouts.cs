namespace Capstan.Files.Pcap;

/// <summary>Tells the variants of pcap that reuse a magic, and differ only in the length of a record's header, by their first records.</summary>
internal static class RecordLayouts
{
    private const int SampleRecords = 8;

    /// <summary>The header with the layout that its records have; null if more bytes must be seen first.</summary>
    /// <param name="header">The header as its magic describes it.</param>
    /// <param name="records">The bytes after the header, as far as they have arrived.</param>
    /// <param name="hasEnded">Whether no more will come.</param>
    public static PcapHeader? Choose(PcapHeader header, ReadOnlySpan<byte> records, bool hasEnded)
    {
        if (header is not { IsNanosecond: false, IsIxia: false, Version: { Major: 2, Minor: 4 } })
            return header;
        if (records.Length < PcapHeader.RecordLength)
            return hasEnded ? header : null;
        uint captured = header.Order.ReadUInt32(records, 8);
        if (captured > PcapHeader.UsualMaxSnapLength || PcapHeader.StartsJoinedFile(records, header.Order))
            return header;

        ReadOnlySpan<int> rivals = header.IsModified ? [PcapHeader.SuseRecordLength] : [PcapHeader.NokiaRecordLength, PcapHeader.ModifiedRecordLength];
        int best = header.RecordHeaderLength;
        (int bestSound, _, bool usualFits) = Walk(header, best, records);
        foreach (int rival in rivals)
        {
            // A header or two in the right place can be chance, or bytes inserted in the first packet.
            (int sound, int seen, bool fits) = Walk(header, rival, records);
            if (sound > Math.Max(usualFits && !fits ? 3 : 1, bestSound) && sound * 4 >= seen * 3)
                (best, bestSound) = (rival, sound);
        }

        return bestSound > 1 || records.Length >= rivals[^1] + captured + PcapHeader.RecordLength
            ? header with { RecordHeaderLength = best }
            : ChooseByFirstPacket(header, rivals, records, (int)captured, hasEnded);
    }

    /// <summary>With no second header to go by, an ordinary stream must still get its first packet without waiting.</summary>
    private static PcapHeader? ChooseByFirstPacket(PcapHeader header, ReadOnlySpan<int> rivals, ReadOnlySpan<byte> records, int captured, bool hasEnded)
    {
        int end = header.RecordHeaderLength + captured;
        if (records.Length < end)
            return hasEnded ? header : null;
        if (IsIP(header, records[header.RecordHeaderLength..end]))
            return header;
        foreach (int rival in rivals)
        {
            if (!IsIP(header, records[Math.Min(rival, records.Length)..Math.Min(rival + captured, records.Length)]))
                continue;
            if (!hasEnded)
                return null;
            if (records.Length == rival + captured)
                return header with { RecordHeaderLength = rival };
        }

        bool goesOnOddly = records.Length >= end + 4 && !IsNear(header.Order.ReadUInt32(records, end), header.Order.ReadUInt32(records));
        return goesOnOddly && !hasEnded && records.Length < end + PcapHeader.RecordLength ? null : header;
    }

    /// <summary>Counts the first headers, and tells whether their records end exactly with the bytes.</summary>
    private static (int Sound, int Seen, bool Fits) Walk(PcapHeader header, int headerLength, ReadOnlySpan<byte> records)
    {
        (int sound, int seen, int position) = (0, 0, 0);
        while (seen < SampleRecords && position + PcapHeader.RecordLength <= records.Length)
        {
            ReadOnlySpan<byte> record = records[position..];
            (uint captured, uint original) = (header.Order.ReadUInt32(record, 8), header.Order.ReadUInt32(record, 12));
            if (position > 0 && (PcapHeader.StartsJoinedFile(record, header.Order) || ZeroRuns.StartsWithZeroRecord(record)))
                break;
            seen++;
            if (captured > PcapHeader.UsualMaxSnapLength)
                break;
            bool fitsFirst = captured == original || IsNear(header.Order.ReadUInt32(record), header.Order.ReadUInt32(records));
            sound += fitsFirst && header.IsOrdinaryRecord(record) ? 1 : 0;
            position += headerLength + (int)captured;
        }

        return (sound, seen, position == records.Length);
    }

    private static bool IsNear(uint seconds, uint other) => Math.Abs((long)seconds - other) <= 86_400;

    private static bool IsIP(PcapHeader header, ReadOnlySpan<byte> data) =>
        new DecodedPacket(data, (uint)data.Length, header.LinkType, header.Order, tunnels: null).IPVersion != 0;
}
