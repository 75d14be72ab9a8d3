using Capstan.Live.Store.Folder;
using Capstan.PcapNg;
using Capstan.Reading.Gaps;

namespace Capstan.Live.Store.Querying;

/// <summary>Collects what a query learns of the packets that its window lacks.</summary>
internal sealed class CoverageLedger(string name, QueryWindow window, bool follows)
{
    /// <summary>How far the end of a store that is being recorded can be behind the clock.</summary>
    private const long Lag = 5 * Period.Second;

    /// <summary>A notice is rounded to its interface's tick, and can be written a moment after the gap that it states has ended.</summary>
    private const long Rounding = Period.Second / 1000, Overlap = Period.Second;

    private readonly List<FileEntry> _files = [];
    private readonly Dictionary<long, FileNotes> _notes = [];
    private readonly List<StatedGap> _closed = [];
    private readonly List<CaptureGap> _unread = [];
    private long _cutOff, _askedAt;
    private bool _isBeingRecorded;

    public Dictionary<CaptureInterface, long> Drops { get; } = [];

    /// <summary>What the recorder was told to record, for each such choice in the window.</summary>
    public List<string> Scopes { get; } = [];

    /// <summary>Whether a file could not be read.</summary>
    public bool HasFailed { get; private set; }

    /// <summary>Changes whenever the gaps or the drops may have.</summary>
    public long Version { get; private set; }

    /// <summary>Takes the next file, or a later state of the last.</summary>
    public void Add(FileEntry file)
    {
        if (_files is [.., var last] && last.Number == file.Number)
            _files.RemoveAt(_files.Count - 1);
        else
            Version++;
        _files.Add(file);
    }

    /// <summary>Notes that a window with no end asks for all up to this moment.</summary>
    public void Ask(bool isBeingRecorded) => (_askedAt, _isBeingRecorded) = (Period.Of(Timestamp.Now), isBeingRecorded);

    /// <summary>Whether a file may tell of a loss in the window. A gap that it leaves open lasts to its end.</summary>
    public bool Needs(FileEntry file) => !file.Noted.IsEmpty && window.Period.Touches(file.Noted.Join(file.Recorded.To));

    /// <summary>Takes the notes among a file's blocks. Those that it has had before are passed over.</summary>
    public void Add(FileEntry file, IEnumerable<PcapNgBlock> blocks)
    {
        foreach (InterfaceStatisticsBlock block in blocks.OfType<InterfaceStatisticsBlock>())
        {
            (StatedGap? gap, Note? note) = (StatedGap.Read(block), Note.Read(block));
            if ((gap is null && note is null or { Kind: NoteKind.Closed }) || block.Interface is not { } source)
                continue;
            if (!_notes.TryGetValue(file.Number, out FileNotes? notes))
                _notes[file.Number] = notes = new();
            if (block.Offset < notes.Offset)
                continue;

            notes.Offset = block.Offset + 1;
            if (gap is not null)
                Add(notes, gap);
            else if (note is not null)
                Add(notes, note, source);
        }
    }

    /// <summary>Takes a time whose packets the store had, and the answer has not.</summary>
    public void AddUnread(Period period, string reason, bool isFailure)
    {
        if (!window.Period.Touches(period))
            return;
        Version++;
        HasFailed |= isFailure;

        // A slow query can lose many files in a row.
        if (_unread is [.., var last] && last.Reason == reason)
            _unread[^1] = Gap(null, period.Join(new Period(Period.Of(last.From), Period.Of(last.To))), reason);
        else
            _unread.Add(Gap(null, period, reason));
    }

    public StoreCoverage Resolve(long packets)
    {
        Period reach = Reach.Of(_files);
        bool isLive = _files is [.., var last] && last.Has(FileTraits.Live);
        List<CaptureGap> gaps = [.. Gaps().OrderBy(static gap => gap.From).Take(GapLedger.MaxGaps)];

        // "The last ten minutes" has no end, and still asks for more than a recorder that died has.
        long upToNow = _isBeingRecorded && isLive && !_files[^1].Has(FileTraits.Whole) ? _askedAt - Lag : _askedAt;
        long asked = window.To is not null ? window.Period.To : isLive && (window.From is not null || follows) ? upToNow : long.MinValue;
        return new StoreCoverage(name, gaps, [.. Scopes])
        {
            Packets = packets,
            FirstTime = reach.IsEmpty ? null : new(reach.From),
            LastTime = reach.IsEmpty ? null : new(reach.To),
            From = window.From,
            To = window.To,
            StartsBeforeStore = reach.IsEmpty || (window.From is not null ? window.Period.From : window.Period.To) < reach.From,
            EndsAfterStore = reach.IsEmpty || asked > reach.To || (window.Period.From > reach.To && !(follows && _isBeingRecorded)),
            HasStrayTimes = window.Period != Period.Always && _files.Exists(file => file.HasStrayTimes && window.Period.Touches(file.Extent)),
            Dropped = Drops.Values.Aggregate(0L, static (sum, count) => Period.Minus(sum, -count)),
            CutOff = _cutOff + _files.Where(Needs).Sum(UnnotedCutOff),
            HasFailed = HasFailed,
        };
    }

    /// <summary>No name would mean the whole store.</summary>
    public static string NameOf(CaptureInterface source) => source.Name ?? "unnamed";

    private static CaptureGap Gap(string? source, Period period, string reason, bool isOpen = false) => new(source, new(period.From), new(period.To), reason, isOpen);

    private static Period PeriodOf(StatedGap gap) => new(Period.Of(gap.From), Period.Of(gap.To));

    private void Add(FileNotes notes, StatedGap gap)
    {
        Version++;
        string key = GapLedger.KeyOf(gap.Source);
        Timestamp from = notes.Open.Remove(key, out StatedGap? open) && open.From < gap.From ? open.From : gap.From;
        if (!gap.IsOpen)
        {
            notes.BackAt[key] = Period.Of(gap.To);
            if (window.Meets(PeriodOf(gap with { From = from })) && _closed.Count < 4 * GapLedger.MaxGaps)
                _closed.Add(gap with { From = from });
        }
        else if (!(notes.BackAt.TryGetValue(key, out long back) && Period.Of(gap.From) < back - Overlap && Period.Of(gap.To) < back + Overlap))
        {
            notes.Open[key] = gap with { From = from, Reason = open?.Reason ?? gap.Reason };
        }
    }

    private void Add(FileNotes notes, Note note, CaptureInterface source)
    {
        long count = window.Period.Touches(note.Period) ? note.Count : 0;
        if (note.Kind == NoteKind.CutOff)
        {
            (notes.CutOff, notes.CutOffTo, _cutOff) = (notes.CutOff + note.Count, note.Period.To, _cutOff + count);
        }
        else if (count > 0)
        {
            Drops[source] = Period.Minus(Drops.GetValueOrDefault(source), -count);
            Version++;
        }
    }

    /// <summary>The cut-off is noted in a file every few seconds, and in its entry at once.</summary>
    private long UnnotedCutOff(FileEntry file)
    {
        FileNotes notes = _notes.GetValueOrDefault(file.Number) ?? new();
        return window.Period.Touches(new Period(Math.Max(notes.CutOffTo, file.Extent.From), file.Noted.To).Join(file.Noted.To)) ? Math.Max(0, file.CutOff - notes.CutOff) : 0;
    }

    private IEnumerable<CaptureGap> Gaps()
    {
        IEnumerable<StatedGap> open =
            from file in _files
            where !file.Noted.IsEmpty && _notes.ContainsKey(file.Number)
            from gap in _notes[file.Number].Open.Values
            select gap with { To = new(Math.Max(Period.Of(gap.To), file.Recorded.To)), Kind = file.Number == _files[^1].Number ? GapKind.Open : GapKind.Closed };
        List<StatedGap> stated = [.. _closed.Concat(open).GroupBy(static gap => GapLedger.KeyOf(gap.Source)).SelectMany(GapJoiner.Join)];

        // The recorder states its own outage for each interface, which the answer needs only once.
        List<CaptureGap> whole = [];
        foreach (Period hole in Reach.HolesIn(_files).Where(window.Meets).Take(GapLedger.MaxGaps))
        {
            bool IsSame(StatedGap gap) => PeriodOf(gap).From >= hole.From - Rounding && PeriodOf(gap).To <= hole.To + Rounding && PeriodOf(gap).To >= hole.To;
            whole.Add(Gap(null, hole, stated.Find(IsSame)?.Reason ?? "no file of the store covers this time"));
            stated.RemoveAll(IsSame);
        }

        return [.. whole, .. _unread, .. stated.Where(gap => window.Meets(PeriodOf(gap))).Select(static gap => Gap(NameOf(gap.Source), PeriodOf(gap), gap.Reason, gap.IsOpen))];
    }

    private sealed class FileNotes
    {
        /// <summary>Its blocks before this offset were taken.</summary>
        public long Offset { get; set; }

        public long CutOff { get; set; }

        public long CutOffTo { get; set; } = long.MinValue;

        public Dictionary<string, StatedGap> Open { get; } = [];

        public Dictionary<string, long> BackAt { get; } = [];
    }
}
