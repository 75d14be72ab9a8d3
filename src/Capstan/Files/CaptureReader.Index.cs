using Capstan.Files.Index;

namespace Capstan;

// An index lists only runs of sound packets. All else is still read, so headers, metadata, warnings and damage come as they do without it.
public sealed partial class CaptureReader
{
    /// <summary>A reader with an index is likely to jump, so it wants little more than the header at first.</summary>
    private const int FirstReadWithIndex = 4096;

    /// <summary>Null until the index is first needed; empty if there is none to use.</summary>
    private Stretch[]? _stretches;
    private bool _mayListZeros;

    /// <summary>The file, if this reads the whole of a plain one whose path is known.</summary>
    internal FileStream? IndexableFile => IsSeekable && _origin == 0 && _stream is FileStream file && Path.IsPathRooted(file.Name) ? file : null;

    internal Stretch[] Stretches => _stretches ?? UseIndex(static index => index.Stretches);

    /// <summary>The stretches that end after <see cref="Offset"/>.</summary>
    internal ReadOnlySpan<Stretch> StretchesAhead
    {
        get
        {
            Stretch[] all = Stretches;
            (int low, int high) = (0, all.Length);
            while (low < high)
            {
                int middle = (low + high) / 2;
                (low, high) = all[middle].End > Offset ? (low, middle) : (middle + 1, high);
            }

            return all.AsSpan(low);
        }
    }

    /// <summary>The layout of a pcap file's records is told from the first of them, which must therefore be read.</summary>
    private bool IsAtFirstPcapRecord =>
        Section is { Format: CaptureFormat.Pcap } section && Offset - section.Offset < PcapHeader.StandardLength + PcapHeader.RecordLength;

    /// <summary>Looks up keys in the index. What they need is worked out only if there is one.</summary>
    /// <inheritdoc cref="KeySearch.FindHoles" path="/param"/>
    internal Hole[] FindHoles(Lazy<KeyNeed?> need, bool readsOnAllCores) =>
        _stretches is [] || need is { IsValueCreated: true, Value: null } ? [] : UseIndex(index => need.Value is { } keys ? index.FindHoles(keys, readsOnAllCores) : []);

    /// <summary>Jumps over the unwanted packets that come next, if the reader is in a stretch.</summary>
    /// <param name="isUnwanted">Whether the whole of a stretch is.</param>
    /// <param name="findHole">For any other stretch, gives the next hole that ends after an offset.</param>
    internal void SkipStretches(Func<Stretch, bool> isUnwanted, Func<Stretch, long, Hole?>? findHole = null)
    {
        if (Stretches.Length == 0 || _isAtStart || IsWithinBatch || _parser.Error is not null || IsAtFirstPcapRecord)
            return;

        ReadOnlySpan<Stretch> ahead = StretchesAhead;
        (int passed, long reached, Landing? landing) = (0, Offset, null);
        for (; passed < ahead.Length && ahead[passed].Start <= reached && CanSkip(ahead[passed]); reached = ahead[passed++].End)
        {
            if (isUnwanted(ahead[passed]))
                continue;
            if (findHole?.Invoke(ahead[passed], reached) is not { } hole || hole.Start > reached)
                break;
            if (hole.End < ahead[passed].End)
            {
                landing = hole.Next;
                break;
            }
        }

        if (passed == 0 && landing is null)
            return;

        bool startsWell = PacketsParsed >= ahead[0].PacketsBefore && PacketsParsed < ahead[0].LastNumber;
        if (!startsWell || !(landing is { } within ? TryJumpInto(ahead[passed], within) : TryJumpPast(ahead[passed - 1])))
            IgnoreIndex("does not match the file");
    }

    internal bool CanSkip(Stretch stretch) => stretch.LongestRecord <= _options.MaxRecordLength && !(_mayListZeros && stretch.Earliest == default);

    /// <summary>Lets a read end at the offset of the next jump.</summary>
    internal void ReadNoFurtherThan(long offset)
    {
        // What follows the last jump is often a block or two, and then the end, which takes one more byte to find.
        _input.NextReadEnd = Math.Min(offset, Length.GetValueOrDefault() + 1);
        if (offset <= Offset || offset >= _input.Origin + _input.End)
            return;

        // What was read beyond it is not worth parsing and filtering.
        _stream.Position = offset;
        (_input.End, _source.BytesRead, _source.HasEnded, _hasEnded) = ((int)(offset - _input.Origin), offset, false, false);
    }

    internal void ForgetIndex() => _stretches = null;

    private static bool MayHaveIndex(Stream stream, CaptureReaderOptions options) => options is { UseIndex: true, Strict: false, Follow: false }
        && (options.Index is not null || (stream is FileStream { CanSeek: true } file && File.Exists(IndexFormat.PathFor(file.Name))));

    private bool TryJumpPast(Stretch stretch) =>
        TryJump(stretch.End, stretch.LastNumber, Fingerprint.LandingLength, stretch.LandingChecksum, uint.MaxValue);

    private bool TryJumpInto(Stretch stretch, Landing landing) =>
        landing.PacketsBefore > Math.Max(PacketsParsed, stretch.PacketsBefore) && landing.PacketsBefore < stretch.LastNumber
        && TryJump(landing.Offset, landing.PacketsBefore, Landing.CheckedLength, landing.Checksum, ushort.MaxValue);

    private bool TryJump(long offset, long packetsBefore, int checkedLength, uint checksum, uint checkedBits)
    {
        // Compressed pieces have checksums of their own.
        if (_options.Index is not { Pieces.IsEmpty: false })
        {
            uint found = Fingerprint.OfLanding(_stream, offset, checkedLength);
            _stream.Position = _source.BytesRead;
            if ((found & checkedBits) != checksum)
                return false;
        }

        if (offset < _input.Origin + _input.End)
        {
            (_input.Start, _parser.PacketsParsed) = ((int)(offset - _input.Origin), packetsBefore);
            return true;
        }

        // Reads go on at the offsets that they would have had. Then so do the batches, by which a filter samples packets for its advice.
        JumpTo(offset, packetsBefore);
        _input.EndsNextReadInStep = true;
        return true;
    }

    /// <summary>Takes something from the index, if there is one to use. It is open no longer than that, as a merge has many readers at once.</summary>
    private T[] UseIndex<T>(Func<IndexFile, T[]> take)
    {
        _stretches = [];
        if (!_options.UseIndex || _options.Strict || !IsSeekable || _origin != 0)
            return [];
        try
        {
            using IndexFile? own = _options.Index is null && IndexableFile is { } file ? IndexFile.Open(file.Name, file.SafeFileHandle) : null;
            if ((own ?? _options.Index) is not { } index)
                return [];
            (_stretches, _mayListZeros) = (index.Stretches, index.MayListZeros && Format == CaptureFormat.Pcap);
            return take(index);
        }
        catch (Exception error) when (error is InvalidDataException or IOException or UnauthorizedAccessException)
        {
            IgnoreIndex(error is InvalidDataException ? error.Message : "cannot be read");
            return [];
        }
    }

    private void IgnoreIndex(string fault)
    {
        _stretches = [];
        string name = Path.GetFileName(_options.Index?.Path ?? IndexFormat.PathFor(((FileStream)_stream).Name));
        _parser.Warnings.Add(CaptureWarningKind.IndexIgnored, $"the index {name} {fault} and is ignored; index the file again, or delete the index");
    }
}
