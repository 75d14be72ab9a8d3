using Capstan.PcapNg;
using Capstan.Reading.Gaps;

namespace Capstan.Live.Store.Folder;

/// <summary>Works out a file's entry from its batches, in the same way while it is written and when it is read again.</summary>
internal sealed class FileTally(FileName name)
{
    /// <summary>What can have been on its way to the file, from before the last packet that reached it.</summary>
    private const long Margin = Period.Second;

    private Period _times = Period.None, _noted = Period.None, _cutTimes = Period.None;
    private Period? _closed;
    private long _packets, _cutOff, _disorder;
    private uint _scope;

    /// <summary>Null unless the header says that this is a store's file of this name.</summary>
    public FileLabel? Label { get; private set; }

    public long ContentLength { get; private set; }

    public void Add(PacketBatch batch)
    {
        foreach (PcapNgBlock block in batch.BlockList)
            Add(block);

        (long earliest, long latest, long disorder) = (_times.From, _times.To, _disorder);
        foreach (ref readonly PacketRecord record in batch.Records)
        {
            if (Period.Of(batch, record) is not { } time)
                continue;
            earliest = Math.Min(earliest, time);
            if (time >= latest)
                latest = time;
            else
                disorder = Math.Max(disorder, Period.Minus(latest, time));
        }

        (_times, _disorder, _packets) = (new(earliest, latest), disorder, _packets + batch.Count);
        ContentLength = batch.BufferOffset + batch.Source.End.Value;
    }

    /// <param name="storedLength">The length of the file.</param>
    /// <param name="recordedTo">For a live file that is not closed: up to when it has every packet. If null, its last packet tells.</param>
    /// <param name="unnoted">The packets that were cut off since the last note of them.</param>
    public FileEntry ToEntry(long storedLength, long? recordedTo = null, Note? unnoted = null)
    {
        Period cutTimes = _cutTimes.Join(unnoted?.Period ?? Period.None);
        return new(name.Number, FileEntry.ChecksumOf(name.Text))
        {
            Traits = (Label?.Traits ?? 0) | (_closed is null ? 0 : FileTraits.Whole),
            ContentLength = ContentLength,
            StoredLength = storedLength,
            ScopeChecksum = _scope,
            Packets = _packets,
            CutOff = _cutOff + (unnoted?.Count ?? 0),
            Times = _times,
            Disorder = _disorder,
            Recorded = Label?.LiveFrom is { } from
                ? _closed ?? new(from, recordedTo ?? Math.Max(Label.Continues ? from - Margin : from, Period.Minus(_times.To, Margin)))
                : _times.Join(cutTimes),
            Noted = _noted.Join(cutTimes),
        };
    }

    private void Add(PcapNgBlock block)
    {
        if (block is SectionHeaderBlock { Offset: 0 } && FileLabel.Read(block.Options) is { } label && label.Name == name.Text)
            (Label, _scope) = (label, Scope.ChecksumOf(Scope.Read(block.Options)));
        else if (StatedGap.Read(block) is { } gap)
            _noted = _noted.Join(Period.Of(gap.From)).Join(Period.Of(gap.To));
        else if (Note.Read(block) is { } note)
            Add(note);
    }

    private void Add(Note note)
    {
        if (note.Kind == NoteKind.Closed)
            _closed = note.Period;
        else if (note.Kind == NoteKind.CutOff)
            (_cutTimes, _cutOff) = (_cutTimes.Join(note.Period), _cutOff + note.Count);
        else
            _noted = _noted.Join(note.Period);
    }
}
