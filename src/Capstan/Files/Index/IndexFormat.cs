using static System.Buffers.Binary.BinaryPrimitives;

namespace Capstan.Files.Index;

/// <summary>The bytes of an index file, which the manual describes field by field.</summary>
internal static class IndexFormat
{
    private const int HeaderLength = 16, MaxLength = 16 << 20;
    private const ushort MajorVersion = 1;
    private const int ChunkHeaderLength = 8, FingerprintLength = 20, StretchLength = 72, ChecksumLength = 4;

    /// <summary>A Simple Packet Block or a pcap record, with no data.</summary>
    private const int ShortestRecord = 16;

    private static ReadOnlySpan<byte> Magic => [0x89, (byte)'C', (byte)'A', (byte)'P', (byte)'I', (byte)'D', (byte)'X', (byte)'\n'];

    public static string PathFor(string capturePath) => capturePath + ".capidx";

    public static byte[] Encode(Fingerprint capture, IReadOnlyList<Stretch> stretches, long contentLength, ReadOnlySpan<byte> pieces)
    {
        int piecesLength = pieces.IsEmpty ? 0 : ChunkHeaderLength + sizeof(long) + pieces.Length;
        int tableLength = sizeof(uint) + (stretches.Count * StretchLength);
        byte[] bytes = new byte[HeaderLength + (2 * ChunkHeaderLength) + FingerprintLength + piecesLength + tableLength + ChecksumLength];
        Magic.CopyTo(bytes);
        WriteUInt16LittleEndian(bytes.AsSpan(8), MajorVersion);
        WriteInt32LittleEndian(bytes.AsSpan(12), bytes.Length);

        Span<byte> rest = StartChunk(bytes.AsSpan(HeaderLength), "FILE"u8, FingerprintLength);
        WriteInt64LittleEndian(rest, capture.Length);
        WriteInt64LittleEndian(rest[8..], capture.Modified);
        WriteUInt32LittleEndian(rest[16..], capture.Samples);

        rest = rest[FingerprintLength..];
        if (!pieces.IsEmpty)
        {
            WriteInt64LittleEndian(StartChunk(rest, "zips"u8, piecesLength - ChunkHeaderLength), contentLength);
            pieces.CopyTo(rest[(ChunkHeaderLength + sizeof(long))..]);
        }

        rest = StartChunk(rest[piecesLength..], "RUNS"u8, tableLength);
        WriteInt32LittleEndian(rest, StretchLength);
        for (int i = 0; i < stretches.Count; i++)
            WriteStretch(rest[(sizeof(uint) + (i * StretchLength))..], stretches[i]);

        WriteUInt32LittleEndian(rest[tableLength..], Fingerprint.Checksum(bytes.AsSpan(..^ChecksumLength)));
        return bytes;
    }

    /// <summary>Reads an index and checks all that can be checked without its capture.</summary>
    /// <exception cref="InvalidDataException">It cannot be used. The message completes "the index ...".</exception>
    public static (Fingerprint Capture, Stretch[] Stretches, long ContentLength, byte[] Pieces) Read(string path)
    {
        (long contentLength, byte[] pieces) = (0, []);
        Fingerprint? capture = null;
        Stretch[]? stretches = null;
        for (ReadOnlySpan<byte> rest = ReadChunks(path); !rest.IsEmpty;)
        {
            Require(rest.Length >= ChunkHeaderLength && ReadUInt32LittleEndian(rest[4..]) <= rest.Length - ChunkHeaderLength);
            ReadOnlySpan<byte> body = rest.Slice(ChunkHeaderLength, ReadInt32LittleEndian(rest[4..]));
            if (rest.StartsWith("FILE"u8))
            {
                Require(capture is null && body.Length >= FingerprintLength);
                capture = new Fingerprint(ReadInt64LittleEndian(body), ReadInt64LittleEndian(body[8..]), ReadUInt32LittleEndian(body[16..]));
                contentLength = capture.Value.Length;
            }
            else if (rest.StartsWith("zips"u8))
            {
                Require(body.Length >= sizeof(long));
                (contentLength, pieces) = (ReadInt64LittleEndian(body), body[sizeof(long)..].ToArray());
            }
            else if (rest.StartsWith("RUNS"u8))
            {
                Require(capture is not null && stretches is null);
                stretches = ReadStretches(body, contentLength);
            }
            else if (!char.IsAsciiLetterLower((char)rest[0]))
            {
                throw Newer();
            }

            rest = rest[(ChunkHeaderLength + body.Length)..];
        }

        return (capture ?? throw Damaged(), stretches ?? throw Damaged(), contentLength, pieces);
    }

    private static ReadOnlySpan<byte> ReadChunks(string path)
    {
        // Asked before opening, which would wait for ever on a FIFO.
        Require(FilePaths.LengthOf(path) >= HeaderLength + ChecksumLength);

        using FileStream file = InputFile.Open(path);
        Span<byte> header = stackalloc byte[HeaderLength];
        file.ReadExactly(header);
        Require(header.StartsWith(Magic));
        if (ReadUInt16LittleEndian(header[8..]) > MajorVersion)
            throw Newer();
        int length = ReadInt32LittleEndian(header[12..]);
        Require(ReadUInt16LittleEndian(header[8..]) == MajorVersion && length == file.Length && length is >= HeaderLength + ChecksumLength and <= MaxLength);

        Span<byte> rest = new byte[length - HeaderLength];
        file.ReadExactly(rest);
        Require(Fingerprint.Checksum(rest[..^ChecksumLength], Fingerprint.Checksum(header)) == ReadUInt32LittleEndian(rest[^ChecksumLength..]));
        return rest[..^ChecksumLength];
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

    private static Span<byte> StartChunk(Span<byte> bytes, ReadOnlySpan<byte> tag, int length)
    {
        tag.CopyTo(bytes);
        WriteInt32LittleEndian(bytes[4..], length);
        return bytes[ChunkHeaderLength..];
    }

    private static void Require(bool isSound)
    {
        if (!isSound)
            throw Damaged();
    }

    private static InvalidDataException Damaged() => new("is damaged");

    private static InvalidDataException Newer() => new("is from a newer version of Capstan");
}
