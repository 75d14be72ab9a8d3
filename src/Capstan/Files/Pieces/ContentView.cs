using System.Buffers;
using Capstan.Files.Index;
using Microsoft.Win32.SafeHandles;

namespace Capstan.Files.Pieces;

/// <summary>
/// The content of a file up to a limit that can be raised, as a stream that can seek. If the file is compressed in pieces, only those
/// that are read get unpacked. Pieces that the table lacks are found by walking, and added to it.
/// </summary>
/// <param name="file">The file, which stays open.</param>
/// <param name="codec">Null if the file is plain. It is disposed with the view.</param>
/// <param name="table">The pieces that are known.</param>
internal sealed class ContentView(SafeFileHandle file, PieceCodec? codec, PieceTable? table = null) : ReadOnlyStream
{
    private byte[] _stored = [], _content = [];
    private int _unpacked = -1;

    public PieceTable Table { get; } = table ?? new(codec?.Header.Length ?? 0);

    /// <summary>Where the stream ends, whatever more the file has.</summary>
    public long Limit { get; set; }

    /// <summary>The bytes that were read from the file.</summary>
    public long StoredBytesRead { get; private set; }

    public override bool CanSeek => true;

    public override long Length => Limit;

    public override long Position { get; set; }

    public override long Seek(long offset, SeekOrigin origin) =>
        Position = offset + origin switch { SeekOrigin.Begin => 0, SeekOrigin.Current => Position, _ => Limit };

    /// <exception cref="InvalidDataException">A piece is damaged.</exception>
    public override int Read(Span<byte> buffer)
    {
        buffer = buffer[..(int)Math.Clamp(Limit - Position, 0, buffer.Length)];
        int count = buffer.IsEmpty ? 0 : codec is null ? ReadStored(buffer, Position) : ReadPiece(codec, buffer);
        Position += count;
        return count;
    }

    protected override void Dispose(bool disposing)
    {
        if (disposing && _stored.Length > 0)
        {
            ArrayPool<byte>.Shared.Return(_stored);
            ArrayPool<byte>.Shared.Return(_content);
            (_stored, _content, Limit) = ([], [], 0);
        }

        if (disposing)
            codec?.Dispose();
        base.Dispose(disposing);
    }

    private static InvalidDataException Damaged(long offset) => new($"the compressed data is damaged near byte {offset}");

    /// <summary>It stops at the piece's end, so that the next is unpacked only if it is wanted.</summary>
    private int ReadPiece(PieceCodec format, Span<byte> buffer)
    {
        if (_stored.Length == 0)
            (_stored, _content) = (ArrayPool<byte>.Shared.Rent(PieceCodec.MaxStoredLength), ArrayPool<byte>.Shared.Rent(PieceCodec.MaxContentLength));
        while (Table.ContentEnd <= Position)
        {
            if (!TryFindNext(format))
                return 0;
        }

        int index = Table.Find(Position);
        PieceTable.Entry piece = Table[index];
        if (_unpacked != index)
        {
            var stored = new ArraySegment<byte>(_stored, 0, piece.StoredLength);
            if (ReadStored(stored, piece.StoredStart) < stored.Count || Fingerprint.Checksum(stored) != piece.Checksum || Unpack(format, stored) != piece.ContentLength)
                throw Damaged(piece.StoredStart);
            _unpacked = index;
        }

        ReadOnlySpan<byte> rest = _content.AsSpan((int)(Position - piece.ContentStart)..piece.ContentLength);
        int count = Math.Min(rest.Length, buffer.Length);
        rest[..count].CopyTo(buffer);
        return count;
    }

    /// <summary>False at the end of the pieces, and at one that is cut.</summary>
    private bool TryFindNext(PieceCodec format)
    {
        long start = Table.StoredEnd;
        long length = format.LengthOf(_stored.AsSpan(0, ReadStored(_stored.AsSpan(0, PieceCodec.MaxPrefixLength), start)));
        var stored = new ArraySegment<byte>(_stored, 0, length <= PieceCodec.MaxStoredLength ? (int)length : throw Damaged(start));
        if (length == 0 || ReadStored(stored, start) < length)
            return false;

        Table.Add(Unpack(format, stored) is > 0 and int content ? content : throw Damaged(start), stored.Count, Fingerprint.Checksum(stored));
        _unpacked = Table.Count - 1;
        return true;
    }

    private int Unpack(PieceCodec format, ArraySegment<byte> stored)
    {
        _unpacked = -1;
        return format.Unpack(stored, _content.AsSpan(0, PieceCodec.MaxContentLength));
    }

    private int ReadStored(Span<byte> bytes, long offset)
    {
        int count = RandomAccess.Read(file, bytes, offset);
        StoredBytesRead += count;
        return count;
    }
}
