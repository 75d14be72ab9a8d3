using System.Buffers.Binary;
using Capstan.Printing;

namespace Capstan.Analysis;

/// <summary>
/// Joins Parquet files of one row group each into one file. Parquet.Net encodes a file's groups one after another,
/// so this is what lets several cores encode. The result is what it would have written itself.
/// </summary>
internal sealed class JoinedFile(Stream stream)
{
    /// <summary>Fields of the format's FileMetaData.</summary>
    private const int RowCountField = 3, RowGroupsField = 4;
    private const int MagicLength = 4, TrailerLength = sizeof(int) + MagicLength;

    private readonly TextBuffer _groups = new();
    private int _groupCount;
    private long _rows, _pageBytes;

    public Stream Stream => stream;

    private static ReadOnlySpan<byte> Magic => "PAR1"u8;

    /// <summary>Adds the row group of a whole file.</summary>
    public async Task AddAsync(ReadOnlyMemory<byte> file, int rows)
    {
        int footer = FindFooter(file.Span);
        NoteGroup(file.Span[footer..^TrailerLength]);
        await stream.WriteAsync(file[(_groupCount == 0 ? 0 : MagicLength)..footer]).ConfigureAwait(false);
        _groupCount++;
        _rows += rows;
        _pageBytes += footer - MagicLength;
    }

    /// <summary>Writes the footer, with the schema of a file that has no rows.</summary>
    public async Task EndAsync(ReadOnlyMemory<byte> emptyFile)
    {
        await stream.WriteAsync(_groupCount == 0 ? emptyFile : MakeFooter(emptyFile.Span)).ConfigureAwait(false);
        await stream.FlushAsync().ConfigureAwait(false);
    }

    private static int FindFooter(ReadOnlySpan<byte> file) => file.Length - TrailerLength - BinaryPrimitives.ReadInt32LittleEndian(file[^TrailerLength..]);

    private void NoteGroup(ReadOnlySpan<byte> footer)
    {
        int end = _groups.Length;
        var copier = new ThriftCopier(footer, _groups);
        copier.CopyUpTo(RowGroupsField);
        copier.ReplaceListHeader(1);

        // Only the group itself is kept.
        _groups.Length = end;
        copier.CopyRowGroup(_pageBytes);
    }

    private ReadOnlyMemory<byte> MakeFooter(ReadOnlySpan<byte> emptyFile)
    {
        var footer = new TextBuffer();
        var copier = new ThriftCopier(emptyFile[FindFooter(emptyFile)..^TrailerLength], footer);
        copier.CopyUpTo(RowCountField);
        copier.ReplaceNumber(_rows);
        copier.CopyUpTo(RowGroupsField);
        copier.ReplaceListHeader(_groupCount);
        footer.Append(_groups.Written).Append(copier.Rest);

        BinaryPrimitives.WriteInt32LittleEndian(footer.Reserve(sizeof(int)), footer.Length);
        footer.Length += sizeof(int);
        return footer.Append(Magic).Memory;
    }
}
