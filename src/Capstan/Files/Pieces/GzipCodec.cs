using System.Buffers.Binary;
using System.IO.Compression;

namespace Capstan.Files.Pieces;

/// <summary>A piece is a gzip member (RFC 1952), with its length in an extra field.</summary>
internal sealed class GzipCodec : PieceCodec
{
    private const int PlainHeaderLength = 10;

    /// <summary>A header with the flag for extra fields, which are 8 bytes: the subfield "CP", of 4 bytes.</summary>
    private static ReadOnlySpan<byte> Prefix => [0x1F, 0x8B, 8, 4, 0, 0, 0, 0, 0, 255, 8, 0, (byte)'C', (byte)'P', 4, 0];

    public override int Pack(ReadOnlySpan<byte> content, ArraySegment<byte> piece)
    {
        // The library's header lands under the end of ours.
        const int Start = MaxPrefixLength - PlainHeaderLength;
        using var member = new MemoryStream(piece.Array!, piece.Offset + Start, piece.Count - Start);
        using (var compressor = new GZipStream(member, new ZLibCompressionOptions { CompressionLevel = 2 }, leaveOpen: true))
            compressor.Write(content);
        int length = Start + (int)member.Position;
        Prefix.CopyTo(piece);
        BinaryPrimitives.WriteInt32LittleEndian(piece.AsSpan(Prefix.Length), length);
        return length;
    }

    public override long LengthOf(ReadOnlySpan<byte> prefix) =>
        prefix.Length >= MaxPrefixLength && prefix.StartsWith(Prefix) ? BinaryPrimitives.ReadUInt32LittleEndian(prefix[Prefix.Length..]) : 0;

    public override int Unpack(ArraySegment<byte> piece, Span<byte> content)
    {
        try
        {
            using var member = new GZipStream(new MemoryStream(piece.Array!, piece.Offset, piece.Count), CompressionMode.Decompress);
            int length = member.ReadAtLeast(content, content.Length, throwOnEndOfStream: false);

            // The library ends quietly on a member that is cut.
            return piece.Count > MaxPrefixLength && length == BinaryPrimitives.ReadInt32LittleEndian(piece.AsSpan()[^sizeof(int)..]) ? length : 0;
        }
        catch (InvalidDataException)
        {
            return 0;
        }
    }
}
