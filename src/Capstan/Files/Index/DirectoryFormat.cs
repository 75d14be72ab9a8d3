using static System.Buffers.Binary.BinaryPrimitives;

namespace Capstan.Files.Index;

/// <summary>The bytes of a <see cref="KeyDirectory"/>.</summary>
internal static class DirectoryFormat
{
    public const int SegmentLength = 8 + ((Keys.Kinds + 1) * TableLength);

    private const int HeaderLength = 16, TableLength = 14, MostGranuleShift = 38;

    public static byte[] Encode(KeyDirectory directory)
    {
        byte[] bytes = new byte[HeaderLength + (directory.Segments.Count * SegmentLength)];
        WriteUInt32LittleEndian(bytes, Keys.Revision);
        WriteInt32LittleEndian(bytes.AsSpan(4), directory.GranuleShift);
        WriteInt64LittleEndian(bytes.AsSpan(8), directory.KeyedLength);
        Span<byte> rest = bytes.AsSpan(HeaderLength);
        foreach (Segment segment in directory.Segments)
        {
            WriteInt32LittleEndian(rest, segment.FirstGranule);
            WriteInt32LittleEndian(rest[4..], segment.Granules);
            rest = rest[8..];
            foreach (NumberTable table in segment.Tables)
            {
                WriteInt32LittleEndian(rest, table.Offset);
                WriteInt32LittleEndian(rest[4..], table.Pages);
                WriteUInt32LittleEndian(rest[8..], table.Checksum);
                (rest[12], rest[13]) = (table.KeyShift, table.PlaceShift);
                rest = rest[TableLength..];
            }
        }

        return bytes;
    }

    /// <summary>Null if its keys are of another revision.</summary>
    /// <exception cref="InvalidDataException">It is damaged.</exception>
    public static KeyDirectory? Read(ReadOnlySpan<byte> bytes, long contentLength)
    {
        IndexFormat.Require(bytes.Length >= sizeof(uint));
        if (ReadUInt32LittleEndian(bytes) != Keys.Revision)
            return null;

        IndexFormat.Require(bytes.Length >= HeaderLength && (bytes.Length - HeaderLength) % SegmentLength == 0);
        (int shift, long keyedLength) = (ReadInt32LittleEndian(bytes[4..]), ReadInt64LittleEndian(bytes[8..]));
        IndexFormat.Require(shift is >= 0 and <= MostGranuleShift && keyedLength >= 0 && keyedLength <= contentLength);

        var segments = new Segment[(bytes.Length - HeaderLength) / SegmentLength];
        long lastGranule = 0, granules = Math.Min((keyedLength >> shift) + 1, 1 << Segment.GranuleBits);
        for (int index = 0; index < segments.Length; index++)
        {
            Segment segment = segments[index] = ReadSegment(bytes[(HeaderLength + (index * SegmentLength))..]);
            IndexFormat.Require(segment.FirstGranule >= lastGranule && segment.Granules > 0 && segment.Granules <= granules - segment.FirstGranule);
            lastGranule = segment.FirstGranule + segment.Granules - 1;
        }

        return new KeyDirectory(shift, keyedLength, segments);
    }

    private static Segment ReadSegment(ReadOnlySpan<byte> bytes)
    {
        var tables = new NumberTable[Keys.Kinds + 1];
        for (int index = 0; index < tables.Length; index++)
        {
            ReadOnlySpan<byte> table = bytes[(8 + (index * TableLength))..];
            IndexFormat.Require(table[12] < 128 && table[13] <= Segment.GranuleBits);
            tables[index] = new(ReadInt32LittleEndian(table), ReadInt32LittleEndian(table[4..]), ReadUInt32LittleEndian(table[8..]), table[12], table[13]);
        }

        return new Segment(ReadInt32LittleEndian(bytes), ReadInt32LittleEndian(bytes[4..]), tables);
    }
}
