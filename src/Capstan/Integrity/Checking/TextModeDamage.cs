using Capstan.Integrity.Conformance;

namespace Capstan.Integrity.Checking;

/// <summary>
/// Tells whether rewritten line endings explain a damaged pcap file, whose magic, unlike pcapng's, survives them.
/// The file must have only one kind of line ending, and its records must be out of step in a way that those account for.
/// </summary>
internal static class TextModeDamage
{
    public const int SampleLength = 1 << 20;

    public static void Check(ReadOnlySpan<byte> file, FindingLog log)
    {
        (int feeds, int pairs) = (file.Count((byte)'\n'), file.Count("\r\n"u8));
        var header = PcapHeader.Parse(file);
        if (feeds == 0 || header.IsModified)
            return;

        (int packets, int last, int end) = Walk(file, header);
        bool isExpanded = feeds == pairs && (IsShifted(file, header, last, end, 1) || (end != file.Length && IsMendedByUndoing(file, header, packets)));

        // CR CR LF loses only one of its CRs, so a few pairs can remain.
        bool isShrunk = pairs <= feeds / 1000 && IsShifted(file, header, last, end, -1);
        if (!isExpanded && !isShrunk)
            return;
        log.Place = (last, Math.Max(1, packets));
        log.Add(Rules.TextMode)?.Message = $"a text-mode transfer seems to have turned {(isExpanded ? "LF into CR LF" : "CR LF into LF")}; copy the file again in binary mode";
    }

    /// <summary>Follows plausible records: how many there are, where the last starts, and where it claims to end.</summary>
    private static (int Packets, int Last, int End) Walk(ReadOnlySpan<byte> file, PcapHeader header)
    {
        (int packets, int last, int end) = (0, header.Length, header.Length);
        while (IsRecord(file, header, end, last))
            (packets, last, end) = (packets + 1, end, end + PcapHeader.RecordLength + (int)header.Order.ReadUInt32(file, end + 8));
        return (packets, last, end);
    }

    private static bool IsRecord(ReadOnlySpan<byte> file, PcapHeader header, int start, int previous)
    {
        const int Month = 31 * 86_400;
        if (start > file.Length - PcapHeader.RecordLength)
            return false;
        ByteOrder order = header.Order;
        (uint captured, uint original) = (order.ReadUInt32(file, start + 8), order.ReadUInt32(file, start + 12));
        return captured > 0 && captured <= original && original <= PcapHeader.UsualMaxSnapLength
            && order.ReadUInt32(file, start + 4) < (header.IsNanosecond ? 1_000_000_000 : 1_000_000)
            && Math.Abs((long)order.ReadUInt32(file, start) - order.ReadUInt32(file, previous)) < Month;
    }

    /// <summary>Whether the next record is off its place by no more than a byte for each line ending in the last one.</summary>
    private static bool IsShifted(ReadOnlySpan<byte> file, PcapHeader header, int last, int end, int direction)
    {
        int endings = 0;
        for (int position = last; position < Math.Min(file.Length, end + (direction > 0 ? endings + 1 : 0)); position++)
            endings += file[position] == '\n' ? 1 : 0;
        for (int shift = 1; shift <= endings; shift++)
        {
            int start = end + (direction * shift);
            if (start > last && (IsRecord(file, header, start, last) || (direction > 0 && start == file.Length)))
                return true;
        }

        return false;
    }

    /// <summary>This also finds a carriage return that was put into a header.</summary>
    private static bool IsMendedByUndoing(ReadOnlySpan<byte> file, PcapHeader header, int packets)
    {
        List<byte> undone = new(file.Length);
        for (int position = 0; position < file.Length; position++)
        {
            if (!file[position..].StartsWith("\r\n"u8))
                undone.Add(file[position]);
        }

        return Walk([.. undone], header) is var mended && (mended.Packets > packets || mended.End == undone.Count);
    }
}
