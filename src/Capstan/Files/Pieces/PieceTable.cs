using System.Buffers.Binary;

namespace Capstan.Files.Pieces;

/// <summary>Where the pieces of a compressed file lie, in it and in its content.</summary>
/// <param name="headerLength">The bytes before the first piece.</param>
internal sealed class PieceTable(int headerLength)
{
    private const int EntryLength = 12;

    private readonly List<Entry> _entries = [];

    public int Count => _entries.Count;

    public long ContentEnd => _entries is [.., var last] ? last.ContentStart + last.ContentLength : 0;

    public long StoredEnd => _entries is [.., var last] ? last.StoredStart + last.StoredLength : headerLength;

    public Entry this[int index] => _entries[index];

    /// <exception cref="InvalidDataException">The bytes are no such table.</exception>
    public static PieceTable Decode(int headerLength, ReadOnlySpan<byte> bytes)
    {
        var table = new PieceTable(headerLength);
        table._entries.Capacity = bytes.Length / EntryLength;
        for (; bytes.Length >= EntryLength; bytes = bytes[EntryLength..])
        {
            (int content, int stored) = (BinaryPrimitives.ReadInt32LittleEndian(bytes), BinaryPrimitives.ReadInt32LittleEndian(bytes[4..]));
            if (content is <= 0 or > PieceCodec.MaxContentLength || stored is <= 0 or > PieceCodec.MaxStoredLength)
                break;
            table.Add(content, stored, BinaryPrimitives.ReadUInt32LittleEndian(bytes[8..]));
        }

        return bytes.IsEmpty ? table : throw new InvalidDataException("is damaged");
    }

    public void Add(int contentLength, int storedLength, uint checksum) => _entries.Add(new(ContentEnd, StoredEnd, contentLength, storedLength, checksum));

    /// <summary>The index of the piece that holds a byte of the content; <see cref="Count"/> if none does.</summary>
    public int Find(long position)
    {
        (int low, int high) = (0, _entries.Count);
        while (low < high)
        {
            int middle = (low + high) / 2;
            (low, high) = _entries[middle].ContentStart + _entries[middle].ContentLength > position ? (low, middle) : (middle + 1, high);
        }

        return low;
    }

    /// <summary>Forgets the pieces that do not lie wholly within so much content.</summary>
    public void CutTo(long contentLength)
    {
        int kept = Find(contentLength);
        _entries.RemoveRange(kept, _entries.Count - kept);
    }

    public byte[] Encode()
    {
        byte[] bytes = new byte[_entries.Count * EntryLength];
        Span<byte> rest = bytes;
        foreach (Entry entry in _entries)
        {
            BinaryPrimitives.WriteInt32LittleEndian(rest, entry.ContentLength);
            BinaryPrimitives.WriteInt32LittleEndian(rest[4..], entry.StoredLength);
            BinaryPrimitives.WriteUInt32LittleEndian(rest[8..], entry.Checksum);
            rest = rest[EntryLength..];
        }

        return bytes;
    }

    /// <summary>One piece. The checksum is that of its stored bytes.</summary>
    internal readonly record struct Entry(long ContentStart, long StoredStart, int ContentLength, int StoredLength, uint Checksum);
}
