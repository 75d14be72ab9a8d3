using Capstan.Files.Index;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Capstan.Live.Store.Folder;

[Flags]
internal enum FileTraits
{
    None = 0,

    /// <summary>It was recorded by this machine's clock. Otherwise its packets' times are the only clock.</summary>
    Live = 1,

    /// <summary>It began where the file before it ended, with nothing lost between them.</summary>
    Continues = 2,

    /// <summary>It was closed with all that was meant for it.</summary>
    Whole = 4,
}

/// <summary>What a query must know of a store's file without opening it. All of it can be found again by reading the file.</summary>
internal sealed record FileEntry(long Number, uint NameChecksum)
{
    public const int Length = 128;

    private const ushort Version = 1;
    private const int WordsStart = 8;
    private const long StrayTime = 15 * Period.Second;

    public FileTraits Traits { get; init; }

    /// <summary>The bytes of whole blocks, before compression.</summary>
    public long ContentLength { get; init; }

    /// <summary>The length of the file that holds them.</summary>
    public long StoredLength { get; init; }

    public long Packets { get; init; }

    /// <summary>The packets that the cut-off left out.</summary>
    public long CutOff { get; init; }

    /// <summary>The times of its packets.</summary>
    public Period Times { get; init; } = Period.None;

    /// <summary>The most that a packet's time is below that of one before it.</summary>
    public long Disorder { get; init; }

    /// <summary>No earlier file has a packet from after its start, and all packets up to its end are in this file or before it. The end can lag the start.</summary>
    public Period Recorded { get; init; } = Period.None;

    /// <summary>The times of the gaps, drops and cut-off packets that it tells of.</summary>
    public Period Noted { get; init; } = Period.None;

    /// <summary>Tells files of the same <see cref="Scope"/>.</summary>
    public uint ScopeChecksum { get; init; }

    /// <summary>In the head only: the files up to this number are on the disk.</summary>
    public long Synced { get; init; }

    /// <summary>All the time that it knows anything of, but for gaps before it.</summary>
    public Period Extent => Has(FileTraits.Live) ? Times.Join(Recorded.From).Join(Recorded.To) : Times.Join(Recorded);

    /// <summary>Whether some of its packets are dated far from when they were recorded. Less than this can be a backlog, or an agent's silence.</summary>
    public bool HasStrayTimes => Has(FileTraits.Live) && !Times.IsEmpty
        && (Period.Minus(Recorded.From, Times.From) > StrayTime || Period.Minus(Times.To, Math.Max(Recorded.From, Recorded.To)) > StrayTime);

    /// <summary>Null if the bytes are damaged, or from a newer version.</summary>
    public static FileEntry? Decode(ReadOnlySpan<byte> bytes)
    {
        if (bytes.Length < Length || ReadUInt32LittleEndian(bytes) != Fingerprint.Checksum(bytes[sizeof(uint)..Length]) || ReadUInt16LittleEndian(bytes[4..]) != Version)
            return null;

        Span<long> words = stackalloc long[(Length - WordsStart) / sizeof(long)];
        for (int index = 0; index < words.Length; index++)
            words[index] = ReadInt64LittleEndian(bytes[(WordsStart + (index * sizeof(long)))..]);
        return new(words[0], (uint)words[1])
        {
            Traits = (FileTraits)ReadUInt16LittleEndian(bytes[6..]),
            ContentLength = words[2],
            StoredLength = words[3],
            Packets = words[4],
            CutOff = words[5],
            Times = new(words[6], words[7]),
            Disorder = words[8],
            Recorded = new(words[9], words[10]),
            Noted = new(words[11], words[12]),
            Synced = words[13],
            ScopeChecksum = (uint)words[14],
        };
    }

    public static uint ChecksumOf(string name)
    {
        Span<byte> ascii = stackalloc byte[name.Length];
        System.Text.Ascii.FromUtf16(name, ascii, out int length);
        return Fingerprint.Checksum(ascii[..length]);
    }

    public bool Has(FileTraits traits) => (Traits & traits) == traits;

    /// <summary>Whether nothing was lost between another file and this one.</summary>
    public bool Follows(FileEntry? other) => Has(FileTraits.Continues) && other?.Number == Number - 1 && other.Has(FileTraits.Whole);

    public byte[] Encode()
    {
        ReadOnlySpan<long> words =
        [
            Number, NameChecksum, ContentLength, StoredLength, Packets, CutOff, Times.From, Times.To, Disorder,
            Recorded.From, Recorded.To, Noted.From, Noted.To, Synced, ScopeChecksum,
        ];
        byte[] bytes = new byte[Length];
        WriteUInt16LittleEndian(bytes.AsSpan(4), Version);
        WriteUInt16LittleEndian(bytes.AsSpan(6), (ushort)Traits);
        for (int index = 0; index < words.Length; index++)
            WriteInt64LittleEndian(bytes.AsSpan(WordsStart + (index * sizeof(long))), words[index]);
        WriteUInt32LittleEndian(bytes, Fingerprint.Checksum(bytes.AsSpan(sizeof(uint))));
        return bytes;
    }
}
