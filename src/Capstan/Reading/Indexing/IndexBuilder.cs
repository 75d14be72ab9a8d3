using Capstan.Files.Index;

namespace Capstan.Reading.Indexing;

/// <summary>Makes the index of one file from its batches.</summary>
internal sealed class IndexBuilder(long expectedLength, long? stretchLength = null)
{
    /// <summary>The finest part that can be skipped ends with the first record that reaches a multiple of this.</summary>
    public const int GranuleLength = 64 << 10;

    private const long UsualStretchLength = 1 << 20, UsualMostStretches = 4096;

    private readonly StretchFinder _stretches = new(stretchLength ?? StretchLengthFor(expectedLength));
    private readonly BatchExtent _extent = new();

    public static long StretchLengthFor(long captureLength) => Math.Max(UsualStretchLength, captureLength / UsualMostStretches);

    /// <summary>Takes every batch of the file in order, as its parser gave it.</summary>
    public void Add(PacketBatch batch)
    {
        _extent.Measure(batch);
        Add(batch, _extent);
    }

    /// <summary>Takes a batch that another core has measured.</summary>
    public void Add(PacketBatch batch, BatchExtent extent) => _stretches.Add(batch, extent, batch.BufferOffset + batch.Source.End.Value);

    /// <summary>The bytes of the index file. Nothing can be added afterwards.</summary>
    /// <param name="capture">The file as it is stored.</param>
    /// <param name="contentLength">Its length once it is unpacked.</param>
    /// <param name="content">The file, for the checksums of landings; null if it is compressed in pieces.</param>
    /// <param name="pieces">The table of those pieces.</param>
    public byte[] Encode(Fingerprint capture, long contentLength, Stream? content, ReadOnlySpan<byte> pieces = default)
    {
        List<Stretch> stretches = _stretches.Finish();
        if (content is not null)
            stretches = stretches.ConvertAll(stretch => stretch with { LandingChecksum = Fingerprint.OfLanding(content, stretch.End) });
        return IndexFormat.Encode(capture, stretches, contentLength, pieces);
    }
}
