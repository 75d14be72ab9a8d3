using static System.Buffers.Binary.BinaryPrimitives;

namespace Capstan.Files.Index;

/// <summary>All of an index but the pages of its keys.</summary>
/// <param name="Capture">The file as it is stored.</param>
/// <param name="ContentLength">Its length once it is unpacked, in which all offsets count.</param>
/// <param name="Pieces">The table of its compressed pieces; empty if it is plain.</param>
/// <param name="Stretches">What can be jumped over.</param>
/// <param name="Directory">Null if there are no keys to use.</param>
internal sealed record IndexHead(Fingerprint Capture, long ContentLength, ReadOnlyMemory<byte> Pieces, Stretch[] Stretches, KeyDirectory? Directory);

/// <summary>The bytes of an index file, which the manual describes field by field.</summary>
internal static class IndexFormat
{
    /// <summary>Release 0.1.0 ignores a longer index.</summary>
    public const int MaxLength = 16 << 20;

    public const int HeaderLength = 16, ChunkHeaderLength = 8, StretchLength = 72, ChecksumLength = 4;

    private const ushort MajorVersion = 1, MinorVersion = 1;
    private const int FingerprintLength = 20;

    /// <summary>A Simple Packet Block or a pcap record, with no data.</summary>
    private const int ShortestRecord = 16;

    /// <summary>The last chunk of the head. It ends with the checksum of all before.</summary>
    public static ReadOnlySpan<byte> DirectoryTag => "dirs"u8;

    private static ReadOnlySpan<byte> Magic => [0x89, (byte)'C', (byte)'A', (byte)'P', (byte)'I', (byte)'D', (byte)'X', (byte)'\n'];

    public static string PathFor(string capturePath) => capturePath + ".capidx";

    public static byte[] Encode(IndexHead head, ReadOnlySpan<byte> pages)
    {
        // No revision is 0.
        byte[] directory = head.Directory is null ? new byte[sizeof(uint)] : DirectoryFormat.Encode(head.Directory);
        int piecesLength = head.Pieces.IsEmpty ? 0 : ChunkHeaderLength + sizeof(long) + head.Pieces.Length;
        int runsLength = sizeof(uint) + (head.Stretches.Length * StretchLength);
        int fixedLength = HeaderLength + (4 * ChunkHeaderLength) + FingerprintLength + (2 * ChecksumLength);
        byte[] bytes = new byte[fixedLength + piecesLength + runsLength + directory.Length + pages.Length];
        Magic.CopyTo(bytes);
        WriteUInt16LittleEndian(bytes.AsSpan(8), MajorVersion);
        WriteUInt16LittleEndian(bytes.AsSpan(10), MinorVersion);
        WriteInt32LittleEndian(bytes.AsSpan(12), bytes.Length);

        Span<byte> rest = bytes.AsSpan(HeaderLength), body = AddChunk(ref rest, "FILE"u8, FingerprintLength);
        WriteInt64LittleEndian(body, head.Capture.Length);
        WriteInt64LittleEndian(body[8..], head.Capture.Modified);
        WriteUInt32LittleEndian(body[16..], head.Capture.Samples);
        if (!head.Pieces.IsEmpty)
        {
            body = AddChunk(ref rest, "zips"u8, piecesLength - ChunkHeaderLength);
            WriteInt64LittleEndian(body, head.ContentLength);
            head.Pieces.Span.CopyTo(body[sizeof(long)..]);
        }

        body = AddChunk(ref rest, "RUNS"u8, runsLength);
        WriteInt32LittleEndian(body, StretchLength);
        for (int i = 0; i < head.Stretches.Length; i++)
            WriteStretch(body[(sizeof(uint) + (i * StretchLength))..], head.Stretches[i]);

        directory.CopyTo(AddChunk(ref rest, DirectoryTag, directory.Length + ChecksumLength));
        WriteUInt32LittleEndian(bytes.AsSpan(^(rest.Length + ChecksumLength)), ChecksumOfHead(bytes.AsSpan(..^(rest.Length + ChecksumLength))));
        pages.CopyTo(AddChunk(ref rest, "keys"u8, pages.Length));
        WriteUInt32LittleEndian(rest, Fingerprint.Checksum(bytes.AsSpan(..^ChecksumLength)));
        return bytes;
    }

    /// <summary>It leaves out the length of the index, so that a chunk can be added at the end.</summary>
    public static uint ChecksumOfHead(ReadOnlySpan<byte> head) => Fingerprint.Checksum(head[HeaderLength..], Fingerprint.Checksum(head[..12]));

    /// <summary>Checks the header against the length of its file, and returns that.</summary>
    /// <exception cref="InvalidDataException">The index cannot be used. The message completes "the index ...".</exception>
    public static int ReadHeader(ReadOnlySpan<byte> header, long fileLength)
    {
        Require(header.StartsWith(Magic));
        if (ReadUInt16LittleEndian(header[8..]) > MajorVersion)
            throw Newer();
        int length = ReadInt32LittleEndian(header[12..]);
        Require(ReadUInt16LittleEndian(header[8..]) == MajorVersion && length == fileLength && length <= MaxLength);
        return length;
    }

    /// <summary>Reads whole chunks, and checks all that can be checked without the capture.</summary>
    /// <inheritdoc cref="ReadHeader" path="/exception"/>
    public static IndexHead ReadHead(ReadOnlySpan<byte> chunks)
    {
        Fingerprint? capture = null;
        Stretch[]? stretches = null;
        KeyDirectory? directory = null;
        (long contentLength, byte[] pieces) = (0, []);
        while (!chunks.IsEmpty)
        {
            ReadOnlySpan<byte> body = chunks.Slice(ChunkHeaderLength, ReadInt32LittleEndian(chunks[4..]));
            if (chunks.StartsWith("FILE"u8))
            {
                Require(capture is null && body.Length >= FingerprintLength);
                contentLength = ReadInt64LittleEndian(body);
                capture = new Fingerprint(contentLength, ReadInt64LittleEndian(body[8..]), ReadUInt32LittleEndian(body[16..]));
            }
            else if (chunks.StartsWith("zips"u8))
            {
                Require(capture is not null && stretches is null && body.Length > sizeof(long));
                (contentLength, pieces) = (ReadInt64LittleEndian(body), body[sizeof(long)..].ToArray());
            }
            else if (chunks.StartsWith("RUNS"u8))
            {
                Require(capture is not null && stretches is null);
                stretches = ReadStretches(body, contentLength);
            }
            else if (chunks.StartsWith(DirectoryTag))
            {
                Require(body.Length >= ChecksumLength);
                directory = DirectoryFormat.Read(body[..^ChecksumLength], contentLength);
            }
            else if (!char.IsAsciiLetterLower((char)chunks[0]))
            {
                throw Newer();
            }

            chunks = chunks[(ChunkHeaderLength + body.Length)..];
        }

        return new IndexHead(capture ?? throw Damaged(), contentLength, pieces, stretches ?? throw Damaged(), directory);
    }

    public static void Require(bool isSound)
    {
        if (!isSound)
            throw Damaged();
    }

    private static Stretch[] ReadStretches(ReadOnlySpan<byte> body, long captureLength)
    {
        Require(body.Length >= sizeof(uint));
        int entryLength = ReadInt32LittleEndian(body);
        body = body[sizeof(uint)..];
        Require(entryLength >= StretchLength && body.Length % entryLength == 0);

        var stretches = new Stretch[body.Length / entryLength];
        Stretch previous = default;
        for (int i = 0; i < stretches.Length; i++)
        {
            Stretch next = ReadStretch(body[(i * entryLength)..]);
            Require(next.Start >= previous.End && next.End > next.Start && next.End <= captureLength);
            Require(next.Packets <= (next.End - next.Start) / ShortestRecord && Math.BigMul(next.Packets, (long)next.LongestRecord) >= next.End - next.Start);
            Require(next.PacketsBefore >= previous.LastNumber && next.PacketsBefore - previous.LastNumber <= (next.Start - previous.End) / ShortestRecord);
            stretches[i] = previous = next;
        }

        return stretches;
    }

    private static Stretch ReadStretch(ReadOnlySpan<byte> entry) => new(
        ReadInt64LittleEndian(entry),
        ReadInt64LittleEndian(entry[8..]),
        ReadInt64LittleEndian(entry[16..]),
        ReadInt64LittleEndian(entry[24..]),
        new Timestamp(ReadInt128LittleEndian(entry[32..])),
        new Timestamp(ReadInt128LittleEndian(entry[48..])),
        ReadUInt32LittleEndian(entry[64..]),
        ReadUInt32LittleEndian(entry[68..]));

    private static void WriteStretch(Span<byte> entry, Stretch stretch)
    {
        WriteInt64LittleEndian(entry, stretch.Start);
        WriteInt64LittleEndian(entry[8..], stretch.End);
        WriteInt64LittleEndian(entry[16..], stretch.PacketsBefore);
        WriteInt64LittleEndian(entry[24..], stretch.Packets);
        WriteInt128LittleEndian(entry[32..], stretch.Earliest.UnixNanoseconds);
        WriteInt128LittleEndian(entry[48..], stretch.Latest.UnixNanoseconds);
        WriteUInt32LittleEndian(entry[64..], stretch.LongestRecord);
        WriteUInt32LittleEndian(entry[68..], stretch.LandingChecksum);
    }

    private static Span<byte> AddChunk(ref Span<byte> rest, ReadOnlySpan<byte> tag, int length)
    {
        tag.CopyTo(rest);
        WriteInt32LittleEndian(rest[4..], length);
        Span<byte> body = rest.Slice(ChunkHeaderLength, length);
        rest = rest[(ChunkHeaderLength + length)..];
        return body;
    }

    private static InvalidDataException Damaged() => new("is damaged");

    private static InvalidDataException Newer() => new("is from a newer version of Capstan");
}
