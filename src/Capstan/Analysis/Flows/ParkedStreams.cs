using System.Runtime.InteropServices;
using Capstan.Files;
using Capstan.Printing;

namespace Capstan.Analysis.Flows;

/// <summary>Keeps bytes in a temporary file until it is known whether their flow is selected. A stream's pieces are linked in the file, so they take no memory.</summary>
internal sealed class ParkedStreams(string folder) : IDisposable
{
    private const int HeaderLength = 4 * sizeof(long);

    private readonly ScratchFile _file = new(folder);
    private readonly TextBuffer _record = new();

    /// <summary>Parks the bytes that wait in a stream's pages.</summary>
    public void Add(GatheredStream stream, PagePool pool)
    {
        int length = stream.Pages.Length;
        Span<byte> record = _record.Reserve(HeaderLength + length)[..(HeaderLength + length)];
        MemoryMarshal.Write(record, new Piece(stream.LastParked, stream.FileStart, stream.FileLength, length));
        pool.CopyTo(stream.Pages, record[HeaderLength..]);
        stream.LastParked = _file.Length;
        _file.Append(record);
    }

    /// <summary>Passes on all that a stream has parked, in order.</summary>
    public void Release(GatheredStream stream, Func<GatheredStream, long, long, int, Span<byte>> startWrite)
    {
        Stack<long> positions = [];
        for (; stream.LastParked >= 0; stream.LastParked = PieceAt(stream.LastParked).Previous)
            positions.Push(stream.LastParked);
        foreach (long position in positions)
        {
            Piece piece = PieceAt(position);
            _file.ReadExactly(startWrite(stream, piece.FileStart, piece.Position, (int)piece.Length), position + HeaderLength);
        }
    }

    public void Dispose() => _file.Dispose();

    private Piece PieceAt(long position)
    {
        Span<byte> header = stackalloc byte[HeaderLength];
        _file.ReadExactly(header, position);
        return MemoryMarshal.Read<Piece>(header);
    }

    private readonly record struct Piece(long Previous, long FileStart, long Position, long Length);
}
