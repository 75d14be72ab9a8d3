using Capstan.PcapNg;

namespace Capstan.Files.Pcap;

/// <summary>Tells the zeros that a crash leaves in a pcap file from empty packets of time 0, which have the same bytes.</summary>
internal static class ZeroRuns
{
    /// <summary>A disk loses whole sectors. A run as long as one is damage, whatever follows it.</summary>
    public const int SectorLength = 512;

    /// <summary>With this many bytes, <see cref="IsDamage"/> always has an answer.</summary>
    public const int SampleLength = SectorLength + PcapHeader.SuseRecordLength;

    public const string Reason = "zeros stand where a record should start, as a crash or a file made at its full size leaves them";

    public static bool StartsWithZeroRecord(ReadOnlySpan<byte> bytes) => !bytes[..PcapHeader.RecordLength].ContainsAnyExcept((byte)0);

    /// <summary>Judges bytes that start with a record of zeros. Null if more must be seen first.</summary>
    public static bool? IsDamage(PcapHeader header, ReadOnlySpan<byte> bytes, bool hasEnded)
    {
        bytes = bytes[..Math.Min(bytes.Length, SampleLength)];
        int zeros = bytes.IndexOfAnyExcept((byte)0) is >= 0 and int first ? first : bytes.Length;
        if (zeros >= SectorLength)
            return true;
        if (zeros == bytes.Length)
            return hasEnded ? zeros > header.RecordHeaderLength : null;

        int count = zeros / header.RecordHeaderLength;
        ReadOnlySpan<byte> next = bytes[(count * header.RecordHeaderLength)..];
        if (count == 0)
            return false;
        if (next.Length < PcapHeader.RecordLength)
            return hasEnded ? count > 1 : null;
        if (PcapHeader.StartsJoinedFile(next, header.Order) || header.Order.ReadUInt32(next) == (uint)BlockType.SectionHeader)
            return count > 1;

        // One such record is a packet unless nonsense follows. Several are only if a sound record starts exactly where they end.
        (uint captured, uint original) = (header.Order.ReadUInt32(next, 8), header.Order.ReadUInt32(next, 12));
        return count == 1
            ? captured > PcapHeader.UsualMaxSnapLength && captured != original
            : !header.IsOrdinaryRecord(next) || (captured != original && captured != header.SnapLength);
    }
}
