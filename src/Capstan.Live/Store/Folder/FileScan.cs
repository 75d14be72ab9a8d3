using Capstan.Files.Pieces;
using Capstan.Reading.Indexing;
using Microsoft.Win32.SafeHandles;

namespace Capstan.Live.Store.Folder;

/// <summary>Reads a store's file from its start, as far as it is sound.</summary>
internal sealed class FileScan
{
    private FileScan(FileName name, IndexBuilder? index) => (Tally, Index) = (new(name), index);

    public FileTally Tally { get; }

    public IndexBuilder? Index { get; }

    /// <summary>Null for a plain file.</summary>
    public PieceTable? Pieces { get; private set; }

    /// <summary>Where the sound part ends in the file.</summary>
    public long StoredEnd => Pieces?.StoredEnd ?? Tally.ContentLength;

    /// <param name="file">The file.</param>
    /// <param name="name">Its name.</param>
    /// <param name="indexes">Whether to build its index too.</param>
    /// <param name="limit">The most content to read.</param>
    public static FileScan Run(SafeFileHandle file, FileName name, bool indexes, long limit = long.MaxValue)
    {
        long length = RandomAccess.GetLength(file);
        bool isPlain = name.Compression == CaptureCompression.None;
        while (true)
        {
            var scan = new FileScan(name, indexes ? new IndexBuilder(length) : null);
            using var view = new ContentView(file, PieceCodec.For(name.Compression)) { Limit = isPlain ? Math.Min(limit, length) : limit };
            scan.Read(view);
            if (isPlain)
                return scan;

            // A file can only be cut between pieces, so the blocks before the damage in the same piece go with it.
            (scan.Pieces = view.Table).CutTo(scan.Tally.ContentLength);
            if (scan.Pieces.ContentEnd == scan.Tally.ContentLength)
                return scan;
            limit = scan.Pieces.ContentEnd;
        }
    }

    private void Read(ContentView view)
    {
        try
        {
            using var reader = CaptureReader.Open(view, new() { LeaveOpen = true, UseIndex = false });
            while (reader.ReadBatch() is { } batch)
            {
                Tally.Add(batch);
                if (Tally.Label is null)
                    return;
                Index?.Add(batch);
            }
        }
        catch (Exception error) when (error is CaptureFormatException or InvalidDataException)
        {
            // The tally ends with the last sound block.
        }
    }
}
