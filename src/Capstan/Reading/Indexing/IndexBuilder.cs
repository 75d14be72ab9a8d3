using Capstan.Files.Index;

namespace Capstan.Reading.Indexing;

/// <summary>Makes the index of one file from its batches, in bounded memory.</summary>
internal sealed class IndexBuilder(IndexPlan plan)
{
    /// <summary>The finest part that can be skipped ends with the first record that reaches a multiple of this. Over 4 GiB, it is a multiple of this.</summary>
    public const int GranuleLength = 64 << 10;

    private readonly StretchFinder _stretches = new(plan.StretchLength);
    private readonly SegmentBuilder _segment = new(plan.GranuleShift, plan.SegmentEntries);
    private readonly List<Segment> _segments = [];
    private readonly PageWriter _pages = new();
    private BatchKeys? _ownKeys;

    /// <summary>Where keys were given up, as the file is far longer than expected.</summary>
    private long? _keyedLength;

    public IndexBuilder(long expectedLength)
        : this(IndexPlan.For(expectedLength))
    {
    }

    private int KeyBytes => _pages.Written.Length + (_segments.Count * DirectoryFormat.SegmentLength);

    public BatchKeys CreatePart() => new(plan.GranuleShift);

    /// <summary>Takes every batch of the file in order, as its parser gave it.</summary>
    public void Add(PacketBatch batch)
    {
        _ownKeys ??= CreatePart();
        _ownKeys.Measure(batch);
        Add(batch, _ownKeys);
    }

    /// <summary>Takes a batch that another core has measured.</summary>
    public void Add(PacketBatch batch, BatchKeys keys)
    {
        if (batch.Count == 0)
            return;

        long start = keys.Landings[0].Offset, end = batch.BufferOffset + batch.Source.End.Value;
        _stretches.Add(batch, keys.Extent, end);
        if (!_segment.HasRoomFor(keys.Keys))
            WriteSegment(start);
        if (KeyBytes >= IndexPlan.MostKeyBytes || end >> plan.GranuleShift >= 1 << Segment.GranuleBits)
            _keyedLength ??= start;
        if (_keyedLength is null)
            _segment.Add(keys);
    }

    /// <summary>The bytes of the index file. Nothing can be added afterwards.</summary>
    /// <param name="capture">The file as it is stored.</param>
    /// <param name="contentLength">Its length once it is unpacked.</param>
    /// <param name="content">The file, for the checksums of landings; null if it is compressed in pieces.</param>
    /// <param name="pieces">The table of those pieces.</param>
    public byte[] Encode(Fingerprint capture, long contentLength, Stream? content, ReadOnlySpan<byte> pieces = default)
    {
        const int Framing = 256;
        if (!_segment.IsEmpty)
            WriteSegment(contentLength);

        int room = IndexFormat.MaxLength - Framing - pieces.Length;
        List<Stretch> found = _stretches.Finish();
        bool hasKeys = found.Count > 0 && KeyBytes < room;
        Stretch[] stretches = Longest(found, (room - (hasKeys ? KeyBytes : 0)) / IndexFormat.StretchLength);
        for (int i = 0; content is not null && i < stretches.Length; i++)
            stretches[i] = stretches[i] with { LandingChecksum = Fingerprint.OfLanding(content, stretches[i].End) };

        KeyDirectory? directory = hasKeys ? new(plan.GranuleShift, _keyedLength ?? contentLength, _segments) : null;
        return IndexFormat.Encode(new IndexHead(capture, contentLength, pieces.ToArray(), stretches, directory), hasKeys ? _pages.Written : []);
    }

    /// <summary>A file that is full of other blocks, or far longer than expected, can have more than fit.</summary>
    private static Stretch[] Longest(List<Stretch> all, int count) =>
        all.Count <= count ? [.. all] : [.. all.OrderBy(static each => each.Start - each.End).Take(count).OrderBy(static each => each.Start)];

    /// <summary>A segment may use what earlier ones have left of their share.</summary>
    private void WriteSegment(long end)
    {
        int allowed = (int)Math.Min(IndexPlan.MostKeyBytes, plan.KeyAllowance + (end * plan.KeyShare));
        _segments.Add(_segment.Write(_pages, allowed - KeyBytes - DirectoryFormat.SegmentLength));
    }
}
