using Capstan.Editing.Merging;
using Capstan.Files;
using Capstan.Files.Index;
using Capstan.Files.Pieces;
using Capstan.Live.Store.Folder;
using Capstan.PcapNg;

namespace Capstan.Live.Store.Querying;

/// <summary>Reads one of a store's files as far as its entry says, and later on from there. Once it is open, retention cannot take the file from it.</summary>
internal sealed class StoredFileReader : IDisposable
{
    private readonly FileStream _file;
    private readonly WarningLog _warnings;
    private readonly InputTranslator _translator;
    private IndexFile? _index;
    private ContentView? _view;
    private CaptureReader? _reader;

    public StoredFileReader(StoreFolder folder, StoredFile stored, MergedSection section, WarningLog warnings)
    {
        (Stored, _warnings) = (stored, warnings);
        _translator = new InputTranslator(new MergeInput(stored.Name.Text), section, joins: true, warnings);
        _file = InputFile.Open(folder.PathOf(stored.Name));
    }

    /// <summary>It can be replaced by a later state of the same file.</summary>
    public StoredFile Stored { get; set; }

    /// <summary>Whether an error is the file's, and leaves the other files readable.</summary>
    public static bool IsUnreadable(Exception error) => error is IOException or InvalidDataException or UnauthorizedAccessException;

    /// <summary>The selected packets that are new, with the merged section's interfaces, in the caller's batch.</summary>
    /// <exception cref="FilterException">The filter fits none of the file's interfaces.</exception>
    public IEnumerable<PacketBatch> Read(PacketSelector selector, PacketBatch target, bool usesOneCore)
    {
        CaptureReader reader = Resume();
        foreach (PacketBatch batch in usesOneCore ? new PacketPipeline(selector) { UsesStripes = false }.Read(reader) : selector.Read(reader))
            yield return Translate(batch, target);
        if (!selector.HasStoppedEarly)
            ThrowIfShort(reader);
    }

    /// <summary>The same for the blocks alone, with the packets jumped over where there is an index.</summary>
    public IEnumerable<PacketBatch> ReadBlocks(PacketBatch target)
    {
        CaptureReader reader = Resume();
        for (; reader.ReadBatch() is { } batch; reader.SkipStretches(static _ => true))
        {
            batch.Count = 0;
            yield return Translate(batch, target);
        }

        ThrowIfShort(reader);
    }

    public string? ReadScope() => Scope.Read(Resume().Section?.Options ?? OptionList.Empty);

    /// <summary>The last state of a file that is no longer in the store.</summary>
    public StoredFile Rescan() => new(Stored.Name, FileScan.Run(_file.SafeFileHandle, Stored.Name, indexes: false).Tally.ToEntry(_file.Length), IsClosed: true);

    public void Dispose()
    {
        _reader?.Dispose();
        _view?.Dispose();
        _index?.Dispose();
        _file.Dispose();
    }

    private PacketBatch Translate(PacketBatch batch, PacketBatch target)
    {
        // The header is the store's own, and would keep the interfaces of different files apart.
        batch.BlockList.RemoveAll(static block => block is SectionHeaderBlock);
        target.Clear();
        _translator.Translate(batch, target);
        return target;
    }

    private void ThrowIfShort(CaptureReader reader)
    {
        if (reader.Offset < Stored.Entry.ContentLength)
            throw new InvalidDataException($"it ends after {reader.Offset} of its {Stored.Entry.ContentLength} bytes");
    }

    private CaptureReader Resume()
    {
        _view?.Limit = Stored.Entry.ContentLength;
        if (_reader is not null)
        {
            _reader.JumpTo(_reader.Offset, _reader.PacketsParsed);
            return _reader;
        }

        var options = new CaptureReaderOptions { LeaveOpen = true, MaxRecordLength = 1 << 30, OnWarning = Warn };
        if (Stored is { IsClosed: true, Name.Compression: CaptureCompression.None } && _file.Length == Stored.Entry.ContentLength)
            return Start(CaptureReader.Open(_file, options));

        PieceCodec? codec = PieceCodec.For(Stored.Name.Compression);
        _view = new ContentView(_file.SafeFileHandle, codec, codec is not null && Stored.IsClosed ? LoadPieces(codec) : null) { Limit = Stored.Entry.ContentLength };
        return Start(CaptureReader.Open(_view, options with { Index = _index }));
    }

    private CaptureReader Start(CaptureReader reader)
    {
        _reader = reader;
        return FileLabel.Read(reader.Section?.Options ?? OptionList.Empty)?.Name == Stored.Name.Text ? reader : throw new InvalidDataException("another file has replaced it");
    }

    private PieceTable? LoadPieces(PieceCodec codec)
    {
        try
        {
            _index = IndexFile.Open(_file.Name, _file.SafeFileHandle);
            return _index is null ? null : PieceTable.Decode(codec.Header.Length, _index.Pieces.Span);
        }
        catch (Exception error) when (IsUnreadable(error))
        {
            _index?.Dispose();
            _index = null;
            Warn(new(CaptureWarningKind.IndexIgnored, ""));
            return null;
        }
    }

    /// <summary>One warning stands for all the indexes that cannot be used.</summary>
    private void Warn(CaptureWarning warning)
    {
        if (warning.Kind == CaptureWarningKind.IndexIgnored)
            _warnings.Add(warning.Kind, $"{Stored.Name} is read whole, as its index is damaged or out of date; a recorder mends such indexes when it starts", "index");
        else
            _warnings.Add(warning.Kind, $"{Stored.Name}: {warning.Message}", $"{warning.Kind}");
    }
}
