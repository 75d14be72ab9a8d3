using Capstan.Files;
using Capstan.Files.Pieces;
using Capstan.Live.Store.Folder;
using Capstan.Reading.Indexing;
using Microsoft.Win32.SafeHandles;

namespace Capstan.Live.Store.Writing;

/// <summary>
/// The file that is being written, as a stream that takes pcapng. It parses what it is given, so that the index and the entry describe the very
/// bytes that are stored. A compressed file always has its frame's end, which the next pieces overwrite, so it is valid between any two writes.
/// </summary>
internal sealed class ActiveFile : WriteOnlyStream
{
    private readonly Disk _disk;
    private readonly SafeFileHandle _file;
    private readonly PiecePacker? _packer;
    private readonly PiecePacker.Receiver _receiver;
    private readonly CaptureParser _parser;
    private long _nextCut = IndexBuilder.GranuleLength;

    /// <summary>Where the file is until its first write, since an empty one is an error to whoever reads the folder.</summary>
    private string? _hiddenPath;

    public ActiveFile(Disk disk, FileName name, long expectedLength, PiecePacker? packer, InputBuffer input)
    {
        (_disk, Name, _packer, _receiver) = (disk, name, packer, WritePieces);
        (Tally, Index, Pieces) = (new(name), new(expectedLength), packer is null ? null : new(packer.Codec.Header.Length));
        input.Reset(0);
        _parser = new CaptureParser(input, new() { MaxRecordLength = 1 << 30, MaxInterfaces = int.MaxValue }, new WarningLog(null));
        _file = disk.Create(_hiddenPath = disk.Folder.StateFile($"{name}.partial"), FileMode.Create);
    }

    public FileName Name { get; }

    public FileTally Tally { get; }

    public IndexBuilder Index { get; }

    /// <summary>Null for a plain file.</summary>
    public PieceTable? Pieces { get; }

    /// <summary>The length of the file.</summary>
    public long StoredLength { get; private set; }

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        if (_packer is null)
        {
            _disk.Write(_file, buffer, StoredLength);
            StoredLength += buffer.Length;
            Reveal();
        }

        while (!buffer.IsEmpty)
        {
            Span<byte> room = _parser.Input.MakeRoom(_parser.Needed).Span;
            int count = Math.Min(room.Length, buffer.Length);
            buffer[..count].CopyTo(room);
            _parser.Input.End += count;
            buffer = buffer[count..];
            while (_parser.Parse(hasEnded: false))
                Take(_parser.Batch);
            if (_parser.Error is { } error)
                throw error;
        }
    }

    public override void Flush() => _packer?.Flush(_receiver);

    /// <summary>After a failed write, goes back to a length that the file had when it was flushed.</summary>
    public void CutBack(long storedLength)
    {
        RandomAccess.SetLength(_file, storedLength);
        if (_hiddenPath is not null)
            File.Delete(_hiddenPath);
        if (_packer is not null)
            RandomAccess.Write(_file, _packer.Codec.End, storedLength - _packer.Codec.End.Length);
    }

    protected override void Dispose(bool disposing)
    {
        if (disposing)
            _file.Dispose();
        base.Dispose(disposing);
    }

    private void Reveal()
    {
        if (_hiddenPath is null || StoredLength == 0)
            return;
        File.Move(_hiddenPath, _disk.Folder.PathOf(Name));
        _hiddenPath = null;
    }

    private void Take(PacketBatch batch)
    {
        Tally.Add(batch);
        Index.Add(batch);
        if (_packer is not null)
            CutIntoPieces(batch, _packer);
    }

    /// <summary>Pieces end where the index's granules do, so that a query unpacks one piece for each granule that it wants.</summary>
    private void CutIntoPieces(PacketBatch batch, PiecePacker packer)
    {
        int start = batch.Source.Start.Value;
        foreach (ref readonly PacketRecord record in batch.Records)
        {
            int end = record.Start + record.Length + sizeof(uint);
            if (end - start > PieceCodec.MaxContentLength - packer.OpenLength)
                EndPieceAt(record.Start);
            if (batch.BufferOffset + end < _nextCut)
                continue;
            EndPieceAt(end);
            _nextCut = (((batch.BufferOffset + end) / IndexBuilder.GranuleLength) + 1) * IndexBuilder.GranuleLength;
        }

        packer.Add(batch.Buffer.AsSpan(start..batch.Source.End), _receiver);

        void EndPieceAt(int position)
        {
            packer.Add(batch.Buffer.AsSpan(start..position), _receiver);
            packer.EndPiece(_receiver);
            start = position;
        }
    }

    private void WritePieces(ReadOnlySpan<byte> stored, ReadOnlySpan<PieceTable.Entry> pieces)
    {
        if (Pieces!.Count == 0)
            _disk.Write(_file, _packer!.Codec.Header, 0);
        _disk.Write(_file, stored, Pieces.StoredEnd);
        StoredLength = Pieces.StoredEnd + stored.Length;
        foreach (PieceTable.Entry piece in pieces)
            Pieces.Add(piece.ContentLength, piece.StoredLength, piece.Checksum);
        Reveal();
    }
}
